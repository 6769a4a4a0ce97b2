// The current fragment's geometric normal and view direction, which library functions share.
#include "math.glsl"
#include "varyings.glsl"

// The mesh's own normal, without any normal map, on the side that is seen. ReadSurface sets it,
// because derivatives are undefined in the branches and loops that lights are sampled from.
vec3 gMeshNormal;
vec3 gMeshPositionWS;             // the point that is lit, whatever a shader does to its Surface
vec4 gBakedLight = vec4(0.0);     // the last sample of a volume or lightmap, with 1 in alpha
vec3 gBakedGradient = vec3(0.0);  // of the last sample of a baked lightmap

// The fragment's pixel in the depth pre-pass, and in all that is made from that. The small view of
// screen-space reflections has every Nth of those pixels.
ivec2 PrepassPixel() {
#ifdef RECORDS_REFLECTION
    return ivec2(gl_FragCoord.xy * uView.pixelStride);
#else
    return ivec2(gl_FragCoord.xy);
#endif
}

vec3 ComputeMeshNormal() {
#if !defined(HAS_NORMAL) && defined(NO_FACES)
    return -uView.forward;
#elif !defined(HAS_NORMAL)
    vec3 dx = SafeNormalize(dFdx(vCenterWS));  // first, or a tiny model's product would underflow
    return SafeNormalize(cross(dx, SafeNormalize(dFdy(vCenterWS))));
#elif defined(DOUBLE_SIDED)
    return SafeNormalize(gl_FrontFacing ? vNormalWS : -vNormalWS);
#else
    return SafeNormalize(vNormalWS);
#endif
}
