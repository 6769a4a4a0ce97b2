// The material's Shade, and what its alpha means, for the passes that draw meshes.
#include "read_surface.glsl"
#ifdef TRANSMISSION
#include "../lib/transmission.glsl"
#endif
#ifdef DEBUG_VIEW
#include "debug_views.glsl"
#else
#ifdef CUSTOM_SHADER
#include "../lib/transforms.glsl"
#endif
#include <material>
#endif

// The share of the pixel that the surface covers. A cut-out's edge is a ramp one pixel wide, after
// Golus, "Anti-aliased Alpha Test", 2017.
float CoverageFromAlpha(float alpha) {
#if defined(ALPHA_MASK)
    float slope = length(vec2(dFdx(alpha), dFdy(alpha))), above = alpha - uMaterial.alphaCutoff;
    return slope > 1e-5 ? saturate(above / slope + 0.5) : step(0.0, above);
#elif defined(ALPHA_CLIP)
    return saturate(alpha) * step(uMaterial.alphaCutoff, alpha);
#elif defined(ALPHA_BLEND) || defined(ADDITIVE)
    return saturate(alpha);
#else
    return 1.0;
#endif
}

#ifdef ALPHA_MASK
// How many of a pixel's samples a cut-out covers.
int CutOutSamples(float alpha, int samples) {
    float covered = samples > 1 ? CoverageFromAlpha(alpha) : step(uMaterial.alphaCutoff, alpha);
#ifdef MEAN_COVERAGE
    // Where the mip levels have no pattern left, the coverage is dithered.
    vec2 dx = dFdx(BASE_COLOR_UV), dy = dFdy(BASE_COLOR_UV);
    if (max(dot(dx, dx), dot(dy, dy)) > Sq(uMaterial.meanCoverage.y) && vColor.a > 0.5)
        return int(uMaterial.meanCoverage.x * samples + InterleavedGradientNoise(gl_FragCoord.xy));
#endif
    return int(covered * samples + 0.5);
}
#endif

#ifdef TRANSMISSION
// The share of the light behind the pixel that comes through it. Call Shade first.
vec3 SeenThrough(float coverage) {
    return mix(vec3(1.0), saturate(gTransmission.transmittance), coverage);
}
#endif
