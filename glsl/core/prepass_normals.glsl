// What the pre-pass can write beside the depth. Each is a whole number that a float holds exactly.
//   g  the surface's key: a coarse mesh normal, and the low bits of its instance
//   b  the mesh normal
//   a  the normal with its map
#include "math.glsl"
#include "octahedral.glsl"

const int kNormalBits = 12, kKeyNormalBits = 7;  // for each axis of the octahedron

// One code is left unused, so that the six axes are exact.
float EncodePrepassNormal(vec3 normal, int bits) {
    vec2 code = round(OctahedralFromDirection(normal) * float((1 << bits) - 2));
    return code.x + code.y * float(1 << bits);
}

vec3 DecodePrepassNormal(float code, int bits) {
    ivec2 axes = ivec2(int(code), int(code) >> bits) & (1 << bits) - 1;
    return DirectionFromOctahedral(vec2(axes) * (1.0 / float((1 << bits) - 2)));
}

float SurfaceKey(vec3 meshNormal, int instance) {
    return EncodePrepassNormal(meshNormal, kKeyNormalBits)
           + float((instance & 127) << 2 * kKeyNormalBits);
}

// What a transparent surface adds to the instance in a key. A float's 24 bits hold 14 layers.
float CoverKey(vec3 meshNormal, int instance) {
    int facing = int(dot(round(meshNormal), vec3(1.0, 3.0, 9.0)));
    return float(((instance + facing & 63) + 1) << 2 * kKeyNormalBits);
}

int InstanceOfKey(float key) { return int(key) >> 2 * kKeyNormalBits; }
