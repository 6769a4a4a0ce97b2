// Indirect light, under the names and in the argument order of URP's GlobalIllumination.hlsl.
#include "ambient_probe.glsl"
#include "brdf.glsl"
#include "lightmap.glsl"
#include "probe_volume.glsl"
#include "proxy_volume.glsl"
#include "realtime_lights.glsl"
#include "reflections.glsl"

uniform sampler2D lightmap;

// A mirror's picture or what was traced on the screen, if the scene has those. Otherwise the
// reflection probes and the environment, blended and projected as the scene's settings say.
vec3 GlossyEnvironmentReflection(vec3 reflectVector, vec3 positionWS, float perceptualRoughness,
                                 float occlusion, vec2 normalizedScreenSpaceUV) {
    vec3 probes = CalculateIrradianceFromReflectionProbes(
        reflectVector, positionWS, perceptualRoughness, normalizedScreenSpaceUV);
    return occlusion
           * WithViewReflections(probes, reflectVector, positionWS, perceptualRoughness, 1.0);
}

// The object's first-ranked probe alone, or the environment, with no projection.
vec3 GlossyEnvironmentReflection(vec3 reflectVector, float perceptualRoughness, float occlusion) {
    float level = PerceptualRoughnessToMipmapLevel(perceptualRoughness);
    float scale = occlusion * uLighting.specularScale;
#if REFLECTION_PROBES > 0 && !defined(PROBES_OFF)
    if (vReflectionProbes.x >= 0)
        return scale * SampleProbe(LoadReflectionProbe(vReflectionProbes.x), reflectVector, level);
#endif
    return scale * SampleEnvironment(reflectVector, level);
}

// Harmonics are always evaluated per pixel, so this is 0, as in URP's per-pixel mode.
vec3 SampleSHVertex(vec3 normalWS) { return vec3(0.0); }
vec3 SampleSHPixel(vec3 vertexTerm, vec3 normalWS) { return vertexTerm + SampleSH(normalWS); }

vec3 SampleProbeVolumePixel(vec3 vertexValue, vec3 positionWS, vec3 normalWS, vec3 viewDir,
                            vec2 positionSS) {
    vec3 light;
    EvaluateAdaptiveProbeVolume(positionWS, normalWS, viewDir, positionSS, vLayers, light);
    return vertexValue + light;
}

// Black if the object has none. A baked lightmap uses only the normal, and a supplied one the UV.
vec3 SampleLightmap(vec2 lightmapUV, vec3 normalWS) {
#if defined(BAKED_LIGHTMAP)
#ifdef CUSTOM_VERTEX
    vec3 light = SampleBakedLightmap(gMeshPositionWS - vMovedWS, normalWS);
#else
    vec3 light = SampleBakedLightmap(gMeshPositionWS, normalWS);
#endif
    gBakedLight = vec4(light, 1.0);
    return light * uLighting.diffuseScale;
#elif defined(LIGHTMAP)
    return texture(lightmap, lightmapUV).rgb * uMaterial.lightmapIntensity * uLighting.diffuseScale;
#else
    return vec3(0.0);
#endif
}

// The object's lightmap if it has one, and otherwise the source that its `light_probes` names.
vec3 SampleBakedGI(Surface s) {
#if defined(LIGHTMAP) || defined(BAKED_LIGHTMAP)
    return SampleLightmap(s.lightmapUV, s.normalWS);
#else
    return ShadeSHPerPixel(s.normalWS, vec3(0.0), s.positionWS);
#endif
}

// Takes out of a lightmap the sunlight that a live shadow keeps from it.
vec3 SubtractDirectMainLightFromLightmap(Light mainLight, vec3 normalWS, vec3 bakedGI) {
    vec3 sunlight = uLighting.sunColors[0].rgb * saturate(dot(normalWS, mainLight.direction));
    vec3 shadowed = max(bakedGI - sunlight * (1.0 - mainLight.shadowAttenuation),
                        uLighting.subtractiveShadowColor);
    return min(bakedGI, mix(bakedGI, shadowed, uLighting.sunColors[0].a));
}

void MixRealtimeAndBakedGI(inout Light light, vec3 normalWS, inout vec3 bakedGI) {
#if defined(LIGHTMAP) && defined(SUBTRACTIVE)
    bakedGI = SubtractDirectMainLightFromLightmap(light, normalWS, bakedGI);
    light.distanceAttenuation = 0.0;  // the lightmap has this light already
#endif
}

vec3 GlobalIllumination(BRDFData brdfData, vec3 bakedGI, float occlusion, vec3 positionWS,
                        vec3 normalWS, vec3 viewDirectionWS, vec2 normalizedScreenSpaceUV) {
    vec3 reflection = SurfaceReflection(positionWS, normalWS, viewDirectionWS,
                                        brdfData.perceptualRoughness, normalizedScreenSpaceUV);
    return EnvironmentBRDF(brdfData, bakedGI, reflection, FresnelTerm(normalWS, viewDirectionWS))
           * occlusion;
}

vec3 GlobalIllumination(BRDFData brdfData, vec3 bakedGI, float occlusion, vec3 positionWS,
                        vec3 normalWS, vec3 viewDirectionWS) {
    return GlobalIllumination(brdfData, bakedGI, occlusion, positionWS, normalWS, viewDirectionWS,
                              gl_FragCoord.xy / uView.size);
}

vec3 GlobalIllumination(BRDFData brdfData, BRDFData brdfDataClearCoat, float clearCoatMask,
                        vec3 bakedGI, float occlusion, vec3 positionWS, vec3 normalWS,
                        vec3 viewDirectionWS, vec2 normalizedScreenSpaceUV) {
    vec3 base = GlobalIllumination(brdfData, bakedGI, occlusion, positionWS, normalWS,
                                   viewDirectionWS, normalizedScreenSpaceUV);
    if (clearCoatMask <= 0.0) return base;
    vec3 coat = GlobalIllumination(brdfDataClearCoat, vec3(0.0), occlusion, positionWS, normalWS,
                                   viewDirectionWS, normalizedScreenSpaceUV);
    return ApplyClearCoat(base, coat, clearCoatMask, FresnelTerm(normalWS, viewDirectionWS));
}

// With no position, and so with the first-ranked reflection probe alone.
vec3 GlobalIllumination(BRDFData brdfData, vec3 bakedGI, float occlusion, vec3 normalWS,
                        vec3 viewDirectionWS) {
    vec3 reflection = GlossyEnvironmentReflection(reflect(-viewDirectionWS, normalWS),
                                                  brdfData.perceptualRoughness, 1.0);
    return EnvironmentBRDF(brdfData, bakedGI, reflection, FresnelTerm(normalWS, viewDirectionWS))
           * occlusion;
}

#ifdef CUSTOM_SHADER
#include "../core/urp_overloads.glsl"
#endif
