// Order-2 spherical harmonics, in Unity's packing: SHAr, SHAg, SHAb, SHBr, SHBg, SHBb and SHC.
// They give irradiance over π for a normal. renderer/indirect/harmonics.py projects and packs them.
// Ramamoorthi and Hanrahan, "An Efficient Representation for Irradiance Environment Maps", 2001.
#include "../core/math.glsl"

vec3 SHEvalLinearL0L1(vec3 N, vec4 shAr, vec4 shAg, vec4 shAb) {
    return vec4(N, 1.0) * mat3x4(shAr, shAg, shAb);
}

vec3 SHEvalLinearL2(vec3 N, vec4 shBr, vec4 shBg, vec4 shBb, vec4 shC) {
    return (N.xyzz * N.yzzx) * mat3x4(shBr, shBg, shBb) + shC.rgb * (N.x * N.x - N.y * N.y);
}

vec3 SampleSH9(vec4 sh[7], vec3 N) {
    vec3 sum =
        SHEvalLinearL0L1(N, sh[0], sh[1], sh[2]) + SHEvalLinearL2(N, sh[3], sh[4], sh[5], sh[6]);
    return max(sum, 0.0);
}
