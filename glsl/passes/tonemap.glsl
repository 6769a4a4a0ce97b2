// Tone curves: exposed linear light in, linear 0 to 1 out.
#include "../core/math.glsl"

// Khronos PBR Neutral, 2024.
vec3 Neutral(vec3 color) {
    const float kKnee = 0.76, kDesaturation = 0.15;
    float darkest = Min3(color);
    color -= darkest < 0.08 ? darkest - 6.25 * darkest * darkest : 0.04;
    float peak = max(Max3(color), kKnee);
    float newPeak = 1.0 - Sq(1.0 - kKnee) / (peak + 1.0 - 2.0 * kKnee);
    return mix(vec3(newPeak), color * (newPeak / peak),
               1.0 / (kDesaturation * (peak - newPeak) + 1.0));
}

// Stephen Hill's fit of the ACES reference and sRGB output transforms.
vec3 Aces(vec3 color) {
    const mat3 kIn =
        mat3(0.59719, 0.07600, 0.02840, 0.35458, 0.90834, 0.13383, 0.04823, 0.01566, 0.83777);
    const mat3 kOut =
        mat3(1.60475, -0.10208, -0.00327, -0.53108, 1.10813, -0.07276, -0.07367, -0.00605, 1.07602);
    vec3 v = kIn * color / 0.6;  // the fit is darker than the other curves
    return kOut
           * ((v * (v + 0.0245786) - 0.000090537) / (v * (0.983729 * v + 0.4329510) + 0.238081));
}

// Troy Sobotka's AgX, with the polynomial of Wrensch, "Minimal AgX Implementation", 2023.
vec3 Agx(vec3 color) {
    const mat3 kInset = mat3(0.842479, 0.042328, 0.042376, 0.078434, 0.878469, 0.078434, 0.079224,
                             0.079166, 0.879143);
    vec3 x = saturate((log2(max(kInset * color, 1e-10)) + 12.47393) / 16.5);
    x = (((((15.5 * x - 40.14) * x + 31.96) * x - 6.868) * x + 0.4298) * x + 0.1191) * x - 0.00232;
    return pow(max(inverse(kInset) * x, 0.0), vec3(2.2));
}

vec3 Tonemap(vec3 color) {
#if defined(TONEMAP_NEUTRAL)
    color = Neutral(color);
#elif defined(TONEMAP_ACES)
    color = Aces(color);
#elif defined(TONEMAP_AGX)
    color = Agx(color);
#endif
    return saturate(color);
}
