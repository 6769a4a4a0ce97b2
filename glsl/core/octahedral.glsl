// Unit vectors as points of a square, from 0 to 1.
// Cigolle et al., "A Survey of Efficient Representations for Independent Unit Vectors", 2014.
vec2 FoldOctahedron(vec2 p) {
    return (1.0 - abs(p.yx)) * vec2(p.x < 0.0 ? -1.0 : 1.0, p.y < 0.0 ? -1.0 : 1.0);
}

vec2 OctahedralFromDirection(vec3 d) {
    vec2 p = d.xz / max(abs(d.x) + abs(d.y) + abs(d.z), 1e-20);
    return 0.5 + 0.5 * (d.y < 0.0 ? FoldOctahedron(p) : p);
}

vec3 DirectionFromOctahedral(vec2 uv) {
    vec2 p = 2.0 * uv - 1.0;
    float y = 1.0 - abs(p.x) - abs(p.y);
    p = y < 0.0 ? FoldOctahedron(p) : p;
    return normalize(vec3(p.x, y, p.y));
}
