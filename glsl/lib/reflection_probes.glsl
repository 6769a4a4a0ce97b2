// Reflection probes: their weights, and their blend with the environment.
// Each is a ReflectionProbe record and a tile of the atlas. An object blends two, or with
// PROBES_PER_PIXEL a pixel blends all that its tile lists.
#include "../core/fragment.glsl"
#include "../core/probe_lookup.glsl"
#include "../core/tiles.glsl"

// Of the last blend: the first probe and its weight, and the second with the weight of all others.
vec4 gProbeShares;

// 0 on a face, rising to 1 at the blend distance, which is probeBoxMin.w, inside it.
float CalculateProbeWeight(vec3 positionWS, vec4 probeBoxMin, vec4 probeBoxMax) {
    float inside = Min3(min(positionWS - probeBoxMin.xyz, probeBoxMax.xyz - positionWS));
    return probeBoxMin.w > 0.0 ? saturate(inside / probeBoxMin.w) : step(-FACE_TOLERANCE, inside);
}

float ProbeFade(ReflectionProbe probe, vec3 positionWS) {
    vec3 inBox = (positionWS - probe.center) * WorldFromBox(probe);
    float fade = CalculateProbeWeight(inBox, vec4(-probe.extent, probe.blendDistance),
                                      vec4(probe.extent, 0.0));
#ifdef PADDED_PROBES
    // What is in the padding and faces outwards is the far side of a wall.
    vec3 outwards = sign(inBox) * (gMeshNormal * WorldFromBox(probe));
    vec3 beyond = saturate(11.0 - 10.0 * (probe.extent - abs(inBox)) / max(probe.padding, 1e-9));
    fade *= 1.0 - Max3(beyond * saturate(4.0 * outwards - 2.0)) * sign(probe.padding);
#endif
    return fade;
}

// Adds a probe's light to `sum`, and takes its weight from sum.w.
void AddProbe(inout vec4 sum, int index, float weight, vec3 reflectVector, vec3 positionWS,
              float level) {
    if (weight > 0.0) {
        vec3 light = SampleProjected(LoadReflectionProbe(index), reflectVector, positionWS, level);
        sum += weight * vec4(light, -1.0);
        if (gProbeShares.y == 0.0) gProbeShares.xy = vec2(index, weight);
        else
            gProbeShares.zw =
                vec2(gProbeShares.w == 0.0 ? index : gProbeShares.z, gProbeShares.w + weight);
    }
}

// Each of these three returns the probes' weighted sum, and in w the weight that is left.

vec4 BlendTileProbes(vec3 reflectVector, vec3 positionWS, float level) {
    vec4 sum = vec4(0.0, 0.0, 0.0, 1.0);
    FOR_EACH_TILE_ENTRY(uTiles.probeBlock, entry)
        int index = entry - uTiles.probeBlock * BLOCK_ENTRIES;
        float weight = min(ProbeFade(LoadReflectionProbe(index), positionWS), sum.w);
        AddProbe(sum, index, weight, reflectVector, positionWS, level);
    END_TILE_ENTRIES_WHILE(sum.w > 0.0)
    return sum;
}

vec4 BlendObjectProbes(vec3 reflectVector, vec3 positionWS, float level) {
    ReflectionProbe first = LoadReflectionProbe(max(vReflectionProbes.x, 0));
    ReflectionProbe second = LoadReflectionProbe(max(vReflectionProbes.y, 0));
    vec2 fade = vec2(ProbeFade(first, positionWS), ProbeFade(second, positionWS));
    fade *= vec2(greaterThanEqual(vReflectionProbes, ivec2(0)));
    vec2 weight = first.importance > second.importance ? vec2(fade.x, min(fade.y, 1.0 - fade.x))
                                                       : fade / max(fade.x + fade.y, 1.0);
#ifdef PROBES_WITHOUT_SKY
    weight.x += vReflectionProbes.x >= 0 ? 1e-4 : 0.0;  // outside both boxes, the first has it all
    weight /= max(weight.x + weight.y, 1e-4);
#endif
    vec4 sum = vec4(0.0, 0.0, 0.0, 1.0);
    AddProbe(sum, max(vReflectionProbes.x, 0), weight.x, reflectVector, positionWS, level);
#if REFLECTION_PROBES > 1
    AddProbe(sum, max(vReflectionProbes.y, 0), weight.y, reflectVector, positionWS, level);
#endif
    return sum;
}

vec4 FirstProbeAlone(vec3 reflectVector, vec3 positionWS, float level) {
    vec4 sum = vec4(0.0, 0.0, 0.0, 1.0);
    AddProbe(sum, vReflectionProbes.x, float(vReflectionProbes.x >= 0), reflectVector, positionWS,
             level);
    return sum;
}

// The tile is the fragment's own, whatever normalizedScreenSpaceUV says.
vec3 CalculateIrradianceFromReflectionProbes(vec3 reflectVector, vec3 positionWS,
                                             float perceptualRoughness,
                                             vec2 normalizedScreenSpaceUV) {
    float level = PerceptualRoughnessToMipmapLevel(perceptualRoughness);
    gProbeShares = vec4(0.0);
#ifdef NO_ENVIRONMENT_REFLECTIONS
    level = PerceptualRoughnessToMipmapLevel(1.0);
#endif
#if REFLECTION_PROBES == 0 || defined(PROBES_OFF) || defined(NO_ENVIRONMENT_REFLECTIONS)
    vec4 sum = vec4(0.0, 0.0, 0.0, 1.0);
#elif !defined(PROBE_BLENDING) || defined(PROBES_SIMPLE)
    vec4 sum = FirstProbeAlone(reflectVector, positionWS, level);
#elif defined(PROBES_PER_PIXEL) && !defined(PROBES_WITHOUT_SKY)
    vec4 sum = BlendTileProbes(reflectVector, positionWS, level);
#else
    vec4 sum = BlendObjectProbes(reflectVector, positionWS, level);
#endif
    if (sum.w > 0.0) sum.rgb += sum.w * SampleEnvironment(reflectVector, level);
    return sum.rgb * uLighting.specularScale;
}
