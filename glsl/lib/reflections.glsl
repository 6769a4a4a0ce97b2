// What a surface reflects. Each source falls back on the next: a flat mirror's picture, rays traced
// on the screen, the reflection probes, and the environment.
#include "../core/color_space.glsl"
#include "../core/mirrors.glsl"
#include "../core/traced_reflections.glsl"
#include "ggx.glsl"
#include "reflection_probes.glsl"

#if defined(ADAPTIVE_VOLUME) || defined(BAKED_LIGHTMAP)
#define HAS_BAKED_LIGHT
#endif

#ifdef RECORDS_REFLECTION
// The smoothest reflection that the material asked for, which is the one to be traced.
struct ReflectionQuery {
    vec3 direction;
    float perceptualRoughness;
    float probeScale;
    vec4 probeShares;
};
ReflectionQuery gReflectionQuery = ReflectionQuery(vec3(0.0), 1.0, 0.0, vec4(0.0));
#endif

// Reflection normalisation: a factor below 1 where the baked light is darker than the reflection's
// own diffuse light, `captured`. Lazarov, "Getting More Physical in Call of Duty", 2013.
float ReflectionDimming(vec3 captured) {
#if defined(HAS_BAKED_LIGHT) && (defined(REFLECTION_DIMMING) || defined(REFLECTION_OCCLUSION))
    float ratio = Luminance(gBakedLight.rgb) / max(Luminance(captured), 1e-6);
#ifdef REFLECTION_OCCLUSION
    // What takes some of the diffuse light away is near, and hides more of a slanting reflection.
    ratio *= mix(0.55, 1.0, smoothstep(0.7, 1.0, ratio));
#else
    ratio *= 1.25;  // a tolerance, since the two are filtered differently and never quite agree
#endif
    return gBakedLight.a > 0.0 ? saturate(ratio) : 1.0;
#else
    return 1.0;
#endif
}

float ReflectionDimming(vec3 positionWS, vec3 normalWS, vec2 screenUV) {
    return ReflectionDimming(BlendReflectionProbes(normalWS, normalWS, positionWS, 1.0).diffuse);
}

// Puts the better sources over the probes' light. `probeScale` is the factor that is in that.
vec3 WithViewReflections(vec3 probes, vec3 reflectVector, vec3 positionWS,
                         float perceptualRoughness, float probeScale) {
#ifdef NO_ENVIRONMENT_REFLECTIONS
    return probes;
#endif
    vec3 R = SafeNormalize(reflectVector), light = probes;
#ifdef RECORDS_REFLECTION
    if (perceptualRoughness < gReflectionQuery.perceptualRoughness)
        gReflectionQuery = ReflectionQuery(R, perceptualRoughness, probeScale, gProbeShares);
#endif
#if defined(TRACED_REFLECTIONS) && !defined(TRANSPARENT)
    vec4 traced = UpsampleTraced(gl_FragCoord.xy, R, positionWS, perceptualRoughness);
    light = light * (1.0 - traced.a) + traced.rgb * uLighting.specularScale;
#endif
#if defined(MIRRORS) && defined(POLISHED)
    vec4 mirrored = SampleMirrors(R, positionWS, gMeshNormal, perceptualRoughness);
    light = mix(light, mirrored.rgb * uLighting.specularScale, mirrored.a);
#endif
    return light;
}

// What a rough lobe gathers of the baked light, over what a matte surface does. The lightmap's
// gradient splits that light into an even part, and a wide source on its brighter side. After
// O'Donnell, "Precomputed Global Illumination in Frostbite", 2018.
float RoughLobeGain(vec3 N, vec3 V, float perceptualRoughness) {
#if defined(BAKED_LIGHTMAP) && defined(PHYSICAL_BRDF)
    const float kLeastAlpha = 0.7;  // stands for the source's own width
    vec3 sideways = gBakedGradient - gMeshNormal * dot(gBakedGradient, gMeshNormal);
    // The source is 45° from the normal, or more if it has all the light.
    float share = min(length(sideways), 1.0);
    vec3 L = normalize(gMeshNormal + sideways / max(share, 1e-6)), H = SafeNormalize(L + V);
    float alpha = max(Sq(perceptualRoughness), kLeastAlpha), NoV = abs(dot(N, V));
    float facets = Sq(alpha / mix(1.0, Sq(alpha), Sq(dot(N, H))));
    float reflected = facets * V_SmithGGX(Sq(alpha), NoV, saturate(dot(N, L)))
                      * mix(kDielectricReflectance, 1.0, SchlickWeight(dot(V, H)));
    GgxAlbedo albedo = LookUpGgxAlbedo(NoV, alpha);
    return mix(1.0, reflected / albedo.single / mix(kDielectricReflectance, 1.0, albedo.schlick),
               share);
#else
    return 1.0;
#endif
}

// The reflection that GlobalIllumination uses.
vec3 SurfaceReflection(vec3 positionWS, vec3 N, vec3 V, float perceptualRoughness, vec2 screenUV) {
    vec3 R = reflect(-V, N), peak = R;
#ifdef PHYSICAL_BRDF
    // A rough lobe leans towards the normal. Lagarde and de Rousiers, "Moving Frostbite to
    // Physically Based Rendering", 2014.
    float alpha = Sq(saturate(perceptualRoughness));
    peak = normalize(mix(N, R, (1.0 - alpha) * (sqrt(1.0 - alpha) + alpha)));
#endif
    ProbeBlend blend = BlendReflectionProbes(peak, N, positionWS, perceptualRoughness);
    float scale = ReflectionDimming(blend.diffuse);
    vec3 probes = scale * blend.reflection;
#if defined(HAS_BAKED_LIGHT) && defined(REFLECTION_OCCLUSION)
    // A rough lobe is about as wide as the diffuse one, whose light is known at this very point.
    const vec2 kRough = vec2(0.4, 0.7);
    vec3 baked = gBakedLight.rgb * RoughLobeGain(N, V, perceptualRoughness);
    float matte = smoothstep(kRough.x, kRough.y, perceptualRoughness) * gBakedLight.a;
    probes = mix(probes, baked * uLighting.specularScale, matte);
#endif
    vec3 light = WithViewReflections(probes, R, positionWS, perceptualRoughness, scale);
    return TO_LIGHTING_SPACE(light);
}
