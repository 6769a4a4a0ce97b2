// The whole of URP Lit, and glTF's layers on top of it. Change a Surface and hand it to
// UniversalFragmentPBR to light it as usual.
#include "anisotropy.glsl"
#include "global_illumination.glsl"
#include "ltc.glsl"
#include "transmission.glsl"

vec3 LightingLambert(vec3 lightColor, vec3 lightDirectionWS, vec3 normalWS) {
    return lightColor * saturate(dot(normalWS, lightDirectionWS));
}

vec3 LightingPhysicallyBased(BRDFData brdf, Light light, vec3 normalWS, vec3 viewDirectionWS) {
    float strength = light.distanceAttenuation * light.shadowAttenuation
                     * saturate(dot(normalWS, light.direction));
    float highlight = DirectBRDFSpecular(brdf, normalWS, light.direction, viewDirectionWS);
    vec3 color = HighlightColor(brdf, light.direction, viewDirectionWS);
#ifdef GAMMA_SPACE
    highlight = sqrt(highlight);
#endif
#ifdef NO_SPECULAR_HIGHLIGHTS
    highlight = 0.0;
#endif
    return (brdf.diffuse + color * highlight) * (light.color * strength);
}

// Separate sums for the base and its clear coat. They are combined once, after all the lights.
struct LayeredLight {
    vec3 base;
    vec3 coat;
};

void AddLight(inout LayeredLight sum, Light light, Surface s, BRDFData base, BRDFData coat) {
    light.color = TO_LIGHTING_SPACE(light.color);
    vec3 arriving = light.color * (light.distanceAttenuation * light.shadowAttenuation);
#ifdef ANISOTROPY
    vec3 color = HighlightColor(base, light.direction, s.viewDirWS);
    sum.base += (base.diffuse + color * AnisotropicHighlight(s, base, light.direction))
                * LightingLambert(arriving, light.direction, s.normalWS);
#else
    sum.base += LightingPhysicallyBased(base, light, s.normalWS, s.viewDirWS);
#endif
#ifdef SHEEN
    sum.base += arriving * DirectSheen(s, light.direction);
#endif
#ifdef FROSTED
    sum.base += arriving * DirectTransmission(s, base, light.direction);
#endif
#ifdef CLEAR_COAT
    sum.coat += LightingPhysicallyBased(coat, light, s.clearCoatNormalWS, s.viewDirWS);
#endif
}

#ifdef AREA_LIGHTS
// AddLight's terms, each integrated over the light.
void AddAreaLights(inout LayeredLight sum, Surface s, BRDFData base, BRDFData coat) {
    vec3 P = s.positionWS, N = s.normalWS, V = s.viewDirWS;
#ifndef ANISOTROPY
    Ltc lobe = HighlightLtc(base.roughness, N, V);
#endif
#ifdef FROSTED
    Ltc glow = MirroredLtc(HighlightLtc(TransmissionLobe(s).roughness, N, V));
#endif
#ifdef CLEAR_COAT
    Ltc coatLobe = HighlightLtc(coat.roughness, s.clearCoatNormalWS, V);
#endif
    FOR_EACH_TILE_ENTRY(uTiles.areaBlock, entry)
        AreaLight source = LoadAreaLight(entry - FirstAreaEntry());
        Light light = FilteredEntry(AreaRadiance(source, P), entry, P);
        vec3 radiance =
            TO_LIGHTING_SPACE(light.color * light.distanceAttenuation) * light.shadowAttenuation;
#ifdef ANISOTROPY
        float highlight = AnisotropicAreaHighlight(s, base, source);
#else
        float highlight = IntegrateLtc(lobe, source, P);
#endif
        sum.base +=
            radiance * (base.diffuse * FormFactor(source, P, N) + HighlightColor(base) * highlight);
#ifdef SHEEN
        vec3 mean = VectorFormFactor(source, P);  // its lobe is wide enough for one direction
        sum.base += radiance * length(mean) * DirectSheen(s, SafeNormalize(mean));
#endif
#ifdef FROSTED
        sum.base += radiance * base.transmitted * IntegrateLtc(glow, source, P);
#endif
#ifdef CLEAR_COAT
        sum.coat += radiance * HighlightColor(coat) * IntegrateLtc(coatLobe, source, P);
#endif
    END_TILE_ENTRIES
}
#endif

// Visits the same lights as LIGHT_LOOP_BEGIN, but with a loop for each kind, so that unshadowed
// lights skip the shadow code.
void AddAdditionalLights(inout LayeredLight sum, Surface s, BRDFData base, BRDFData coat) {
    for (int sun = 1; sun < SUN_COUNT; sun++) {
        AddLight(sum, OtherDirectionalLight(sun, s.positionWS), s, base, coat);
    }
#ifdef UNSHADOWED_LIGHTS
    FOR_EACH_TILE_ENTRY(0, entry)
        Light light = UnshadowedLight(LoadLocalLight(entry), s.positionWS);
        AddLight(sum, FilteredEntry(light, entry, s.positionWS), s, base, coat);
    END_TILE_ENTRIES
#endif
#ifdef SHADOWED_LIGHTS
    FOR_EACH_TILE_ENTRY(uTiles.shadowedBlock, entry)
        Light light = ShadowedLight(LoadLocalLight(entry), s.positionWS);
        AddLight(sum, FilteredEntry(light, entry, s.positionWS), s, base, coat);
    END_TILE_ENTRIES
#endif
#ifdef AREA_LIGHTS
    AddAreaLights(sum, s, base, coat);
#endif
}

// A layer is drawn only if the material's own key for it, such as `clear_coat`, is above 0.
vec4 UniversalFragmentPBR(Surface s) {
    s.baseColor = TO_LIGHTING_SPACE(s.baseColor);
    s.specularColor = TO_LIGHTING_SPACE(s.specularColor);
    s.reflectance = TO_LIGHTING_SPACE(vec3(s.reflectance)).r;
    BRDFData base = CreateBRDFData(s);
#ifdef PRESERVE_SPECULAR
    base.diffuse *= saturate(s.alpha);
#endif
    BRDFData coat = CreateClearCoatBRDFData(s.clearCoatSmoothness);
    vec3 bakedGI = TO_LIGHTING_SPACE(SampleBakedGI(s));
    LayeredLight sum = LayeredLight(vec3(0.0), vec3(0.0));
#if SUN_COUNT > 0
    Light mainLight = GetMainLight(s.positionWS);
    MixRealtimeAndBakedGI(mainLight, s.normalWS, bakedGI);
    AddLight(sum, mainLight, s, base, coat);
#endif
    AddAdditionalLights(sum, s, base, coat);
#ifdef ANISOTROPY
    sum.base += AnisotropicGlobalIllumination(s, base, bakedGI);
#else
    sum.base += GlobalIllumination(base, bakedGI, s.occlusion, s.positionWS, s.normalWS,
                                   s.viewDirWS, s.screenUV);
#endif
#ifdef SHEEN
    sum.base += bakedGI * s.sheenColor * (SheenAlbedo(s) * s.occlusion);  // its lobe is that wide
#endif
#ifdef TRANSMISSION
    gTransmission = Transmit(s, base);
#endif
#ifdef HAS_FAR_FACE
    sum.base += FarFaceReflectance(s, base)
                * SurfaceReflection(s.positionWS, s.normalWS, s.viewDirWS, base.perceptualRoughness,
                                    s.screenUV);
#endif
    sum.base += TO_LIGHTING_SPACE(s.emission);
#ifdef CLEAR_COAT
    sum.coat += GlobalIllumination(coat, vec3(0.0), s.occlusion, s.positionWS, s.clearCoatNormalWS,
                                   s.viewDirWS, s.screenUV);
    float coatFresnel = FresnelTerm(s.clearCoatNormalWS, s.viewDirWS);
    sum.base = ApplyClearCoat(sum.base, sum.coat, s.clearCoatMask, coatFresnel);
#endif
#if defined(CLEAR_COAT) && defined(TRANSMISSION)
    gTransmission.transmittance =
        ApplyClearCoat(gTransmission.transmittance, vec3(0.0), s.clearCoatMask, coatFresnel);
#endif
    return vec4(FROM_LIGHTING_SPACE(sum.base), s.alpha);
}
