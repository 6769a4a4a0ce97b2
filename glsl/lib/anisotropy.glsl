// Anisotropy: the stretched highlights and reflections of brushed metal. The roughness along the
// direction is KHR_materials_anisotropy's, in the GGX of Burley, "Physically Based Shading at
// Disney", 2012.
#include "area_lights.glsl"
#include "global_illumination.glsl"
#ifdef ANISOTROPY

// GGX's α along the direction of anisotropy, and across it.
vec2 AnisotropicRoughness(Surface s, BRDFData brdf) {
    return vec2(mix(brdf.roughness, 1.0, Sq(s.anisotropyStrength)), brdf.roughness);
}

vec3 AnisotropicTangent(Surface s) {
    return SafeNormalize(cross(cross(s.normalWS, s.anisotropyDirectionWS), s.normalWS));
}

// The factors of DirectBRDFSpecular besides the distribution, for the mean roughness.
float AnisotropicVisibility(vec2 alpha, float NoV, float NoL, float VoH) {
#ifdef PHYSICAL_BRDF
    return V_SmithGGX(alpha.x * alpha.y, abs(NoV), saturate(NoL));
#else
    return 1.0 / (max(0.1, Sq(VoH)) * (2.0 * (alpha.x + alpha.y) + 2.0));
#endif
}

// DirectBRDFSpecular, with the anisotropic distribution in it.
float AnisotropicHighlight(Surface s, BRDFData brdf, vec3 toLight) {
    vec2 alpha = AnisotropicRoughness(s, brdf);
    vec3 H = SafeNormalize(toLight + s.viewDirWS), T = AnisotropicTangent(s);
    vec3 stretched = H * mat3(T, cross(s.normalWS, T), s.normalWS) / vec3(alpha, 1.0);
    float facets = 1.0 / (alpha.x * alpha.y * Sq(dot(stretched, stretched)) + 1e-9);
    return facets
           * AnisotropicVisibility(alpha, dot(s.normalWS, s.viewDirWS), dot(s.normalWS, toLight),
                                   dot(toLight, H));
}

#ifdef AREA_LIGHTS
// AnisotropicHighlight times N·L, over a light whose radiance is 1. The lobe is too bent for an
// LTC. But GGX's facets are a stretched cosine, so the outline's half vectors give their share, and
// the BRDF's smooth factors are taken at the mean of those.
float AnisotropicAreaHighlight(Surface s, BRDFData brdf, AreaLight source) {
    const int kPieces = 3;  // of an edge, whose half vectors lie on a curve
    vec3 N = s.normalWS, V = s.viewDirWS, T = AnisotropicTangent(s);
    vec3 alpha = vec3(AnisotropicRoughness(s, brdf), 1.0);
    mat3 frame = mat3(T, cross(N, T), N), rays = RayFromPlace(source, s.positionWS);
    Outline outline = OutlineOf(source, rays, reflect(-V, N));
    Clipper horizon = ClipperOf(N * rays);
    vec3 sum = vec3(0.0);
    do {
        vec2 from, to;
        NextClippedEdge(outline, horizon, from, to);
        vec3 start = (SafeNormalize(rays * vec3(from, 1.0)) + V) * frame / alpha;
        for (int i = 1; i <= kPieces; i++) {
            vec2 place = i == kPieces ? to : from + (to - from) * (float(i) / kPieces);
            vec3 end = (SafeNormalize(rays * vec3(place, 1.0)) + V) * frame / alpha;
            sum += EdgeIntegral(start, end - start);
            start = end;
        }
    } while (--outline.sides >= 0);
    vec3 H = SafeNormalize(frame * (sum * alpha));
    float VoH = saturate(dot(V, H)), NoH = max(dot(N, H), 1e-3);
    float NoL = saturate(2.0 * VoH * NoH - dot(N, V));
    float smoothFactors =
        4.0 * VoH * NoL / NoH * AnisotropicVisibility(alpha.xy, dot(N, V), NoL, VoH);
    return max(sum.z, 0.0) / (2.0 * kPi) * smoothFactors;
}
#endif

// The probes are prefiltered with round lobes, so the long lobe is made from a row of them, at
// evenly spaced quantiles of GGX's slope. After McAllister, "Spatial BRDFs", GPU Gems, 2004.
vec3 AnisotropicGlobalIllumination(Surface s, BRDFData brdf, vec3 bakedGI) {
    const int kTaps = 12;
    vec2 alpha = AnisotropicRoughness(s, brdf);
    float spread = sqrt(max(Sq(alpha.x) - Sq(alpha.y), 0.0));
    float tapRoughness = sqrt(max(alpha.y, 1.5 * spread / kTaps));  // so that neighbours overlap
    vec3 T = AnisotropicTangent(s);
    vec4 sum = vec4(0.0);
    for (int i = 0; i < kTaps; i++) {
        float quantile = (2.0 * i + 1.0) / kTaps - 1.0;
        vec3 facet = normalize(s.normalWS + T * (spread * quantile / sqrt(1.0 - Sq(quantile))));
        vec3 R = reflect(-s.viewDirWS, facet);
        vec3 seen =
            CalculateIrradianceFromReflectionProbes(R, s.positionWS, tapRoughness, s.screenUV);
        sum += vec4(seen, 1.0) * max(dot(R, s.normalWS), 1e-3);
    }
    brdf.roughness2 = 0.5 * dot(alpha, alpha);
    vec3 reflection = sum.rgb / sum.w * ReflectionDimming(s.positionWS, s.normalWS, s.screenUV);
    return s.occlusion
           * EnvironmentBRDF(brdf, bakedGI, reflection, FresnelTerm(s.normalWS, s.viewDirWS));
}
#endif
