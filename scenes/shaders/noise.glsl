// Value noise from 0 to 1, with features about 1 across. The other shaders here include it.
float Hash(vec3 cell) {
    uvec3 bits = uvec3(ivec3(cell)) * uvec3(1597334677u, 3812015801u, 2798796415u);
    return float((bits.x ^ bits.y ^ bits.z) * 1597334677u) / 4294967295.0;
}

float Noise(vec3 position) {
    vec3 cell = floor(position), blend = smoothstep(0.0, 1.0, position - cell);
    float sum = 0.0;
    for (int i = 0; i < 8; i++) {
        vec3 corner = vec3(i & 1, i >> 1 & 1, i >> 2), weights = mix(1.0 - blend, blend, corner);
        sum += Hash(cell + corner) * weights.x * weights.y * weights.z;
    }
    return sum;
}
