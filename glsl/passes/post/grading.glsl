// The vignette and colour grading, with URP's controls. renderer/passes/post/grading.py sets them.
#include "grading_tonemap.glsl"

#ifdef VIGNETTE
uniform vec4 vignetteShape;  // its centre, and its scale across and up
uniform vec4 vignetteColor;  // w: an exponent

vec3 Vignette(vec2 uv) {
    vec2 away = (uv - vignetteShape.xy) * vignetteShape.zw;
    return mix(vignetteColor.rgb, vec3(1.0), pow(saturate(1.0 - dot(away, away)), vignetteColor.w));
}
#else
vec3 Vignette(vec2 uv) { return vec3(1.0); }
#endif

#ifdef GRADING
uniform mat3 whiteBalance;
uniform vec3 colorFilter;
uniform float contrast;  // these two are factors
uniform float saturation;

// Contrast stretches a logarithmic encoding about its middle, which is a power in linear light.
vec3 Contrast(vec3 color) {
#if defined(TONEMAP_URP_ACES) && !defined(GRADES_LDR)
    vec3 aces = max(kAcesFromSrgb * color, 0.0);  // the encoding is ACEScc
    return inverse(kAcesFromSrgb) * (0.18 * pow(aces / 0.18 + 1e-9, vec3(contrast)));
#else
    const float kBlack = 0.008639, kMiddle = 0.2334;  // of ARRI's LogC at EI 1000
    return kMiddle * pow((max(color, 0.0) + kBlack) / kMiddle, vec3(contrast)) - kBlack;
#endif
}

vec3 Grade(vec3 color) {
    color = max(Contrast(whiteBalance * color) * colorFilter, 0.0);
    return max(mix(vec3(Luminance(color)), color, saturation), 0.0);
}
#else
vec3 Grade(vec3 color) { return color; }
#endif

vec3 GradeAndTonemap(vec3 color) {
#ifdef GRADES_LDR
    return Grade(Tonemap(color));
#else
    return Tonemap(Grade(color));
#endif
}
