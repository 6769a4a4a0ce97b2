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
