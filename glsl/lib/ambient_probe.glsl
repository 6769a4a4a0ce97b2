// One probe's diffuse light for the whole object.
#include "../core/fragment.glsl"
#include "harmonics.glsl"

vec3 EnvironmentIrradiance(vec3 normalWS) {
#ifdef UNIFORM_AMBIENT
    return uLighting.ambientColor;
#else
    return SampleSH9(uLighting.ambientProbe, normalWS);
#endif
}

// The object's blended light probe, or the environment's if it has none.
vec3 EvaluateAmbientProbe(vec3 normalWS) {
#ifdef BLENDED_PROBE
    return SampleSH9(LoadBlendedProbe(vInstance).harmonics, normalWS) * uLighting.diffuseScale;
#else
    return EnvironmentIrradiance(normalWS) * uLighting.diffuseScale;
#endif
}

vec3 SampleSH(vec3 normalWS) { return EvaluateAmbientProbe(normalWS); }

#ifdef CUSTOM_SHADER
#include "../core/color_space.glsl"

// As sRGB numbers if the scene's `color_space` is gamma.
vec3 EvaluateAmbientProbeSRGB(vec3 normalWS) {
    return TO_LIGHTING_SPACE(EvaluateAmbientProbe(normalWS));
}

// Bands 0 and 1. As in Unity's packing, the constant holds a part of band 2.
vec3 EvaluateAmbientProbeL1(vec3 normalWS) {
#ifdef BLENDED_PROBE
    vec4 sh[7] = LoadBlendedProbe(vInstance).harmonics;
#else
    vec4 sh[7] = uLighting.ambientProbe;
#endif
    return SHEvalLinearL0L1(normalWS, sh[0], sh[1], sh[2]) * uLighting.diffuseScale;
}

vec3 EvaluateAmbientProbeL0() { return EvaluateAmbientProbeL1(vec3(0.0)); }

// Turns harmonics that were convolved with a cosine into those for its power 1 + diffusePower.
void ReconvolveAmbientProbeWithPower(float diffusePower, inout vec4 sh[7]) {
    float n = 1.0 + diffusePower;
    float band1 = 1.5 * (n + 1.0) / (n + 2.0), band2 = 4.0 * n / (n + 3.0);
    for (int channel = 0; channel < 3; channel++) {
        sh[channel].xyz *= band1;
        sh[channel].w += (1.0 - band2) * sh[3 + channel].z / 3.0;  // band 2's part of the constant
        sh[3 + channel] *= band2;
    }
    sh[6] *= band2;
}
#endif
