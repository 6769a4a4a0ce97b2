// Reflection probes: their weights, and their blend with the environment.
// Each is a ReflectionProbe record and a tile of the atlas. An object blends two, or with
// PROBES_PER_PIXEL a pixel blends all that its tile lists.
#include "../core/fragment.glsl"
#include "../core/probe_lookup.glsl"
#include "../core/tiles.glsl"

// Of the last blend: the first probe and its weight, and the second with the weight of all others.
vec4 gProbeShares;

// 0 on a face, rising to 1 at the blend distance, which is probeBoxMax.w, inside it.
float CalculateProbeWeight(vec3 positionWS, vec4 probeBoxMin, vec4 probeBoxMax) {
    float inside = Min3(min(positionWS - probeBoxMin.xyz, probeBoxMax.xyz - positionWS));
    return probeBoxMax.w > 0.0 ? saturate(inside / probeBoxMax.w) : step(-FACE_TOLERANCE, inside);
}

float ProbeFade(ReflectionProbe probe, vec3 positionWS) {
    vec3 inBox = (positionWS - probe.center) * WorldFromBox(probe);
    float fade = CalculateProbeWeight(inBox, vec4(-probe.extent, 0.0),
                                      vec4(probe.extent, probe.blendDistance));
#ifdef PADDED_PROBES
    // What is in the padding and faces outwards is the far side of a wall.
    vec3 outwards = sign(inBox) * (gMeshNormal * WorldFromBox(probe));
    vec3 beyond = saturate(11.0 - 10.0 * (probe.extent - abs(inBox)) / max(probe.padding, 1e-9));
    fade *= 1.0 - Max3(beyond * saturate(4.0 * outwards - 2.0)) * sign(probe.padding);
#endif
    return fade;
}

// What is looked up in each probe. The compiler drops the half of a blend that is not read.
struct ProbeRays {
    vec3 positionWS;
    vec3 reflectVector;
    float level;
    vec3 normalWS;  // along which the roughest level is read, as diffuse light
};

struct ProbeBlend {
    vec3 reflection;
    vec3 diffuse;
    float left;  // the weight that no probe has taken
};

const ProbeBlend kNoProbes = ProbeBlend(vec3(0.0), vec3(0.0), 1.0);

void AddProbe(inout ProbeBlend sum, int index, float weight, ProbeRays rays) {
    if (weight > 0.0) {
        ReflectionProbe probe = LoadReflectionProbe(index);
        vec3 P = rays.positionWS;
        sum.reflection += weight * SampleProjected(probe, rays.reflectVector, P, rays.level);
        sum.diffuse += weight * SampleProjected(probe, rays.normalWS, P, 6.0);
        sum.left -= weight;
        if (gProbeShares.y == 0.0) gProbeShares.xy = vec2(index, weight);
        else
            gProbeShares.zw =
                vec2(gProbeShares.w == 0.0 ? index : gProbeShares.z, gProbeShares.w + weight);
    }
}

ProbeBlend BlendTileProbes(ProbeRays rays) {
    ProbeBlend sum = kNoProbes;
    FOR_EACH_TILE_ENTRY(uTiles.probeBlock, entry)
        int index = entry - uTiles.probeBlock * BLOCK_ENTRIES;
        float fade = ProbeFade(LoadReflectionProbe(index), rays.positionWS);
        AddProbe(sum, index, min(fade, sum.left), rays);
    END_TILE_ENTRIES_WHILE(sum.left > 0.0)
    return sum;
}

ProbeBlend BlendObjectProbes(ProbeRays rays) {
    ReflectionProbe first = LoadReflectionProbe(max(vReflectionProbes.x, 0));
    ReflectionProbe second = LoadReflectionProbe(max(vReflectionProbes.y, 0));
    vec2 fade = vec2(ProbeFade(first, rays.positionWS), ProbeFade(second, rays.positionWS));
    fade *= vec2(greaterThanEqual(vReflectionProbes, ivec2(0)));
    vec2 weight = first.importance > second.importance ? vec2(fade.x, min(fade.y, 1.0 - fade.x))
                                                       : fade / max(fade.x + fade.y, 1.0);
#ifdef PROBES_WITHOUT_SKY
    weight.x += vReflectionProbes.x >= 0 ? 1e-4 : 0.0;  // outside both boxes, the first has it all
    weight /= max(weight.x + weight.y, 1e-4);
#endif
    ProbeBlend sum = kNoProbes;
    AddProbe(sum, max(vReflectionProbes.x, 0), weight.x, rays);
#if REFLECTION_PROBES > 1
    AddProbe(sum, max(vReflectionProbes.y, 0), weight.y, rays);
#endif
    return sum;
}

ProbeBlend FirstProbeAlone(ProbeRays rays) {
    ProbeBlend sum = kNoProbes;
    AddProbe(sum, vReflectionProbes.x, float(vReflectionProbes.x >= 0), rays);
    return sum;
}

// The probes, and the environment where they leave off.
ProbeBlend BlendReflectionProbes(vec3 reflectVector, vec3 normalWS, vec3 positionWS,
                                 float perceptualRoughness) {
#ifdef NO_ENVIRONMENT_REFLECTIONS
    perceptualRoughness = 1.0;
#endif
    float level = PerceptualRoughnessToMipmapLevel(perceptualRoughness);
    ProbeRays rays = ProbeRays(positionWS, reflectVector, level, normalWS);
    gProbeShares = vec4(0.0);
#if REFLECTION_PROBES == 0 || defined(PROBES_OFF) || defined(NO_ENVIRONMENT_REFLECTIONS)
    ProbeBlend sum = kNoProbes;
#elif !defined(PROBE_BLENDING) || defined(PROBES_SIMPLE)
    ProbeBlend sum = FirstProbeAlone(rays);
#elif defined(PROBES_PER_PIXEL) && !defined(PROBES_WITHOUT_SKY)
    ProbeBlend sum = BlendTileProbes(rays);
#else
    ProbeBlend sum = BlendObjectProbes(rays);
#endif
    if (sum.left > 0.0) {
        sum.reflection += sum.left * SampleEnvironment(reflectVector, level);
        sum.diffuse += sum.left * SampleEnvironment(normalWS, 6.0);
    }
    float scale = uLighting.specularScale;
    return ProbeBlend(sum.reflection * scale, sum.diffuse * scale, 0.0);
}

// The tile is the fragment's own, whatever normalizedScreenSpaceUV says.
vec3 CalculateIrradianceFromReflectionProbes(vec3 reflectVector, vec3 positionWS,
                                             float perceptualRoughness,
                                             vec2 normalizedScreenSpaceUV) {
    return BlendReflectionProbes(reflectVector, reflectVector, positionWS, perceptualRoughness)
        .reflection;
}
