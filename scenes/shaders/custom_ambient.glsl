// Ambient light from reflections alone: the blurriest one along the normal serves as diffuse.
#include "global_illumination.glsl"

vec3 CustomAmbient(Surface s) {
    vec3 around = GlossyEnvironmentReflection(s.normalWS, s.positionWS, 1.0, 1.0, s.screenUV);
    vec3 mirrored = GlossyEnvironmentReflection(reflect(-s.viewDirWS, s.normalWS), s.positionWS,
                                                1.0 - s.smoothness, 1.0, s.screenUV);
    float grazing = pow(1.0 - saturate(dot(s.normalWS, s.viewDirWS)), 5.0);
    vec3 tint = mix(vec3(mix(s.reflectance, 1.0, grazing)), s.baseColor, s.metallic);
    return (around * s.baseColor * (1.0 - s.metallic) + mirrored * tint) * s.occlusion;
}

vec4 Shade(Surface s) { return vec4(CustomAmbient(s), s.alpha); }
