// Tone curves: exposed linear light in, linear 0 to 1 out.
#include "../../core/math.glsl"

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

// Stephen Hill's fit of the ACES reference and sRGB output transforms: its curve, and its matrix
// from ACEScg to the display.
vec3 AcesCurve(vec3 v) {
    return (v * (v + 0.0245786) - 0.000090537) / (v * (0.983729 * v + 0.4329510) + 0.238081);
}
const mat3 kAcesOutput =
    mat3(1.60475, -0.10208, -0.00327, -0.53108, 1.10813, -0.07276, -0.07367, -0.00605, 1.07602);

vec3 Aces(vec3 color) {
    const mat3 kIn =
        mat3(0.59719, 0.07600, 0.02840, 0.35458, 0.90834, 0.13383, 0.04823, 0.01566, 0.83777);
    return kAcesOutput * AcesCurve(kIn * color / 0.6);  // the fit is darker than the other curves
}

// To ACES 2065-1, and from that to ACEScg.
const mat3 kAcesFromSrgb =
    mat3(0.439701, 0.089792, 0.017544, 0.382978, 0.813423, 0.111544, 0.177335, 0.096762, 0.870704);
const mat3 kAcescgFromAces = mat3(1.451439, -0.076554, 0.008316, -0.236511, 1.176230, -0.006032,
                                  -0.214929, -0.099676, 0.997716);

// The glow and the red modifier of the Academy's reference rendering transform, version 1.0.
// They lift saturated shadows, and tame bright reds.
vec3 AcesSweeteners(vec3 aces) {
    float saturation = (Max3(aces) - Min3(aces)) / max(Max3(aces), 1e-2);
    float chroma = sqrt(max(dot(aces, aces - aces.gbr), 0.0));
    float brightness = (aces.r + aces.g + aces.b + 1.75 * chroma) / 3.0;
    float x = (saturation - 0.4) / 0.4;
    float sigmoid = 0.5 + 0.5 * sign(x) * (1.0 - Sq(max(1.0 - abs(x), 0.0)));
    aces *= 1.0 + 0.05 * sigmoid * saturate(0.08 / max(brightness, 1e-6) - 0.5);
    float hue = atan(sqrt(3.0) * (aces.g - aces.b), 2.0 * aces.r - aces.g - aces.b + 1e-9);
    float redness = Sq(smoothstep(0.0, 1.0, 1.0 - abs(hue) / radians(67.5)));
    aces.r = mix(aces.r, 0.03, 0.18 * redness * saturation);
    return aces;
}

// ACES as URP has it: with the sweeteners, the gamma for a dim surround, and no gain.
vec3 UrpAces(vec3 color) {
    const vec3 kLuminance = vec3(0.272229, 0.674082, 0.053690);  // of ACEScg
    color = max(kAcescgFromAces * AcesSweeteners(kAcesFromSrgb * color), 0.0);
    color = AcesCurve(mix(vec3(dot(color, kLuminance)), color, 0.96));
    return kAcesOutput * color * pow(max(dot(color, kLuminance), 1e-6), 0.9811 - 1.0);
}

// Hable, "Uncharted 2: HDR Lighting", 2010, with URP's constants.
vec3 HableCurve(vec3 x) {
    const float A = 0.2, B = 0.29, C = 0.24, D = 0.272, E = 0.02, F = 0.3;
    return (x * (A * x + C * B) + D * E) / (x * (A * x + B) + D * F) - E / F;
}

vec3 UrpNeutral(vec3 color) {
    vec3 white = HableCurve(vec3(5.3));
    return HableCurve(color / white) / white;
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
#elif defined(TONEMAP_URP_ACES)
    color = UrpAces(color);
#elif defined(TONEMAP_URP_NEUTRAL)
    color = UrpNeutral(color);
#endif
    return saturate(color);
}
