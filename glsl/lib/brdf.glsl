// URP Lit's reflectance, or with PHYSICAL_BRDF glTF's. There is no 1/π: a white matte surface
// facing a light of 1 reads 1.
#include "../core/fragment.glsl"
#include "ggx.glsl"
#include "iridescence.glsl"
#include "sheen.glsl"
#include "surface.glsl"

struct BRDFData {
    vec3 albedo;
    vec3 diffuse;
    vec3 specular;  // F0
    float reflectivity;
    float perceptualRoughness;
    float roughness;  // α
    float roughness2;
    float specularScale;  // the constant factors of DirectBRDFSpecular
    float grazingTerm;    // F90
#ifdef PHYSICAL_BRDF
    GgxAlbedo ggx;  // towards the eye
#endif
#ifdef TRANSMISSION
    vec3 transmitted;  // what passes through, of the light that is not reflected
#endif
};

const float kCoatReflectance = 0.04;
const float kMinBrdfRoughness = 0.0078125;  // 2⁻⁷: a light's highlight stays within half floats

#ifdef PHYSICAL_BRDF
// The gain from light that bounces between facets more than once.
// Turquin, "Practical Multiple Scattering Compensation for Microfacet Models", 2019.
vec3 MultipleScattering(vec3 f0, GgxAlbedo ggx) { return 1.0 + f0 * (1.0 / ggx.single - 1.0); }

vec3 SpecularAlbedo(vec3 f0, float f90, GgxAlbedo ggx) {
    return mix(f0, vec3(f90), ggx.schlick) * ggx.single * MultipleScattering(f0, ggx);
}
#endif

// `specular` scales the non-metal's F90, which depends on its reflectance before any tint.
// Only the physical BRDF depends on N·V.
BRDFData CreateBRDFData(vec3 albedo, float metallic, float smoothness, float reflectance,
                        float untinted, float specular, float NoV) {
    BRDFData brdf;
    brdf.albedo = albedo;
    brdf.specular = mix(vec3(reflectance), albedo, metallic);
    brdf.reflectivity = 1.0 - (1.0 - reflectance) * (1.0 - metallic);
    brdf.perceptualRoughness = 1.0 - smoothness;
    brdf.roughness = max(Sq(brdf.perceptualRoughness), kMinBrdfRoughness);
    brdf.roughness2 = Sq(brdf.roughness);
#ifdef PHYSICAL_BRDF
    float f90 = min(50.0 * untinted, 1.0) * specular;  // so that a reflectance of 0 is Lambert
    brdf.specularScale = brdf.roughness2;
    brdf.grazingTerm = mix(f90, 1.0, metallic);
    brdf.ggx = LookUpGgxAlbedo(NoV, Sq(brdf.perceptualRoughness));
    float reflected = SpecularAlbedo(vec3(reflectance), f90, brdf.ggx).r;
#else
    brdf.specularScale = brdf.roughness2 / (4.0 * brdf.roughness + 2.0);
    brdf.grazingTerm = saturate(smoothness + brdf.reflectivity) * mix(specular, 1.0, metallic);
    float reflected = reflectance;
#endif
    brdf.diffuse = albedo * ((1.0 - reflected) * (1.0 - metallic));
#ifdef TRANSMISSION
    brdf.transmitted = vec3(0.0);
#endif
    return brdf;
}

BRDFData CreateBRDFData(vec3 albedo, float metallic, float smoothness, float reflectance,
                        float specular, float NoV) {
    return CreateBRDFData(albedo, metallic, smoothness, reflectance, reflectance, specular, NoV);
}

BRDFData CreateBRDFData(vec3 albedo, float metallic, float smoothness, float reflectance) {
    float NoV = dot(gMeshNormal, ViewDirection(gMeshPositionWS));
    return CreateBRDFData(albedo, metallic, smoothness, reflectance, 1.0, NoV);
}

// The base layer. With none of the defines below, it is URP's.
BRDFData CreateBRDFData(Surface s) {
    vec3 f0 = vec3(s.reflectance);
    float specular = 1.0, NoV = dot(s.normalWS, s.viewDirWS);
#ifdef SPECULAR
    specular = s.specular;
    f0 = min(f0 * s.specularColor, 1.0) * s.specular;
#endif
#ifdef IRIDESCENCE
    f0 = mix(f0, IridescentF0(s, f0), s.iridescence);
#endif
    float untinted = max(s.reflectance, Max3(f0));
    BRDFData brdf =
        CreateBRDFData(s.baseColor, s.metallic, s.smoothness, Max3(f0), untinted, specular, NoV);
#if defined(IRIDESCENCE)
    vec3 metal = mix(s.baseColor, IridescentF0(s, s.baseColor), s.iridescence);
    brdf.specular = mix(f0, metal, s.metallic);
#elif defined(SPECULAR)
    brdf.specular = mix(f0, s.baseColor, s.metallic);
#endif
#ifdef TRANSMISSION
    // Beer and Lambert's law.
    vec3 unabsorbed =
        pow(clamp(s.attenuationColor, 1e-9, 1.0), vec3(s.thickness / s.attenuationDistance));
    brdf.transmitted = s.baseColor * unabsorbed * (s.transmission * (1.0 - s.metallic));
    brdf.diffuse *= 1.0 - s.transmission;
    brdf.grazingTerm *=
        saturate(200.0 * mix(untinted, 1.0, s.metallic));  // an ior of 1 reflects nothing
#endif
#ifdef SHEEN
    float underFibres = saturate(1.0 - Max3(s.sheenColor) * SheenAlbedo(s));
    brdf.diffuse *= underFibres;
    brdf.specular *= underFibres;
    brdf.grazingTerm *= underFibres;
#endif
#if defined(SHEEN) && defined(TRANSMISSION)
    brdf.transmitted *= underFibres;
#endif
    return brdf;
}

BRDFData CreateClearCoatBRDFData(float smoothness) {
    return CreateBRDFData(vec3(0.0), 0.0, smoothness, kCoatReflectance);
}

// URP's metallic workflow, in which `specular` and `alpha` play no part.
void InitializeBRDFData(vec3 albedo, float metallic, vec3 specular, float smoothness, float alpha,
                        out BRDFData brdf) {
    brdf = CreateBRDFData(albedo, metallic, smoothness, 0.04);
}

#ifdef PHYSICAL_BRDF
// GGX's distribution times its visibility.
float DirectBRDFSpecular(BRDFData brdf, vec3 normalWS, vec3 lightDirectionWS,
                         vec3 viewDirectionWS) {
    vec3 H = SafeNormalize(lightDirectionWS + viewDirectionWS), NxH = cross(normalWS, H);
    float d = dot(NxH, NxH) + Sq(dot(normalWS, H)) * brdf.roughness2;  // 1 - (N·H)² would round
    return brdf.specularScale / max(d * d, 1e-12)
           * V_SmithGGX(brdf.roughness2, abs(dot(normalWS, viewDirectionWS)),
                        saturate(dot(normalWS, lightDirectionWS)));
}

// What multiplies DirectBRDFSpecular.
vec3 HighlightColor(BRDFData brdf, vec3 lightDirectionWS, vec3 viewDirectionWS) {
    float VoH = sqrt(saturate(0.5 + 0.5 * dot(lightDirectionWS, viewDirectionWS)));
    return mix(brdf.specular, vec3(brdf.grazingTerm), SchlickWeight(VoH))
           * MultipleScattering(brdf.specular, brdf.ggx);
}

// Its mean over the lobe, for a light that has an area.
vec3 HighlightColor(BRDFData brdf) {
    return SpecularAlbedo(brdf.specular, brdf.grazingTerm, brdf.ggx) / brdf.ggx.single;
}

float FresnelTerm(vec3 normalWS, vec3 viewDirectionWS) {
    return SchlickWeight(dot(normalWS, viewDirectionWS));
}

vec3 EnvironmentBRDFSpecular(BRDFData brdf, float fresnelTerm) {
    return SpecularAlbedo(brdf.specular, brdf.grazingTerm, brdf.ggx);
}
#else
// GGX with visibility and Fresnel folded into one term.
// Zioma, "Optimizing PBR for Mobile", 2015.
float DirectBRDFSpecular(BRDFData brdf, vec3 normalWS, vec3 lightDirectionWS,
                         vec3 viewDirectionWS) {
    // H is not normalised, to save a square root. Then (L·H)² = H2 / 4, and d has a factor of H2.
    vec3 H = lightDirectionWS + viewDirectionWS;
    float H2 = max(dot(H, H), 1e-8);
    float d = Sq(max(dot(normalWS, H), 0.0)) * (brdf.roughness2 - 1.0) + 1.00001 * H2;  // never 0
    return brdf.specularScale * H2 * H2 / (d * d * max(0.1, 0.25 * H2));
}

vec3 HighlightColor(BRDFData brdf, vec3 lightDirectionWS, vec3 viewDirectionWS) {
    return brdf.specular;
}
vec3 HighlightColor(BRDFData brdf) { return brdf.specular; }

float FresnelTerm(vec3 normalWS, vec3 viewDirectionWS) {
    return Sq(Sq(1.0 - saturate(dot(normalWS, viewDirectionWS))));
}

vec3 EnvironmentBRDFSpecular(BRDFData brdf, float fresnelTerm) {
    return mix(brdf.specular, vec3(brdf.grazingTerm), fresnelTerm) / (brdf.roughness2 + 1.0);
}
#endif

vec3 EnvironmentBRDF(BRDFData brdf, vec3 indirectDiffuse, vec3 indirectSpecular,
                     float fresnelTerm) {
    return indirectDiffuse * brdf.diffuse
           + indirectSpecular * EnvironmentBRDFSpecular(brdf, fresnelTerm);
}

// Adds the coat's reflection to the base's light, which the coat's Fresnel term dims.
vec3 ApplyClearCoat(vec3 base, vec3 coat, float mask, float fresnelTerm) {
    return base * (1.0 - mask * mix(kCoatReflectance, 1.0, fresnelTerm)) + coat * mask;
}
