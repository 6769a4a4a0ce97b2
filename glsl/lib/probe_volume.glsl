// Adaptive probe volumes: diffuse light at any point, from the eight probes around it.
//
// `brickChildren` is the index: for each brick, the finer brick in each of its 27 cells, or -1.
// `brickPool` holds three texels for each probe, packed by renderer/gpu/volume_pool.py:
//   word 0      band 0, as RGB9E5
//   words 1-8   the other coefficients over twice band 0, 10 bits a channel; the spare bits of
//               words 1 and 2 are the layer masks, and that of word 3 marks a buried probe
//   words 9-11  three planes, the walls near the probe, behind which it gives no light
#include "ambient_probe.glsl"

#ifdef VOLUME_COUNT
uniform isampler2D brickChildren;
uniform usampler3D brickPool;

struct BrickPlace {
    int brick;
    vec3 cells;  // the point, 0 to 3
    float spacing;
};

BrickPlace FindBrick(int volume, vec3 positionWS) {
    vec4 low = uVolumes.low[volume], high = uVolumes.high[volume];
    ivec4 roots = uVolumes.roots[volume];
    vec3 inRoots = max(positionWS - low.xyz, 0.0) / (3.0 * high.w);
    ivec3 root = min(ivec3(inRoots), roots.xyz - 1);
    BrickPlace place = BrickPlace(roots.w + root.x + roots.x * (root.y + roots.y * root.z),
                                  3.0 * min(inRoots - vec3(root), 1.0), high.w);
    bool finer;
    do {
        ivec3 cell = min(ivec3(place.cells), 2);
        int slot = 27 * place.brick + cell.x + 3 * cell.y + 9 * cell.z;
        int child = texelFetch(brickChildren, TableTexel(slot), 0).r;
        finer = child >= 0;
        if (finer) place = BrickPlace(child, 3.0 * (place.cells - vec3(cell)), place.spacing / 3.0);
    } while (finer && place.spacing > 2.0 * low.w);
    return place;
}

vec3 UnpackBand0(uint word) {
    float unit = uintBitsToFloat(((word >> 27) + 103u) << 23);  // 2^(exponent - 24)
    return vec3(uvec3(word, word >> 9, word >> 18) & 511u) * unit;
}

vec3 UnpackCoefficient(uint word) { return vec3(ivec3(word) << ivec3(22, 12, 2) >> 22); }

vec3 ProbeLight(uvec4 a, uvec4 b, uint c, vec3 N) {
    vec3 shape =
        UnpackCoefficient(a.y) * N.y + UnpackCoefficient(a.z) * N.z + UnpackCoefficient(a.w) * N.x
        + UnpackCoefficient(b.x) * (N.x * N.y) + UnpackCoefficient(b.y) * (N.y * N.z)
        + UnpackCoefficient(b.z) * (3.0 * N.z * N.z - 1.0) + UnpackCoefficient(b.w) * (N.x * N.z)
        + UnpackCoefficient(c) * (N.x * N.x - N.y * N.y);
    return UnpackBand0(a.x) * (1.0 + shape * (2.0 / 511.0));
}

// 127 times too large, which spares unpackSnorm4x8's scaling and clamping of every number.
vec4 UnpackPlane(uint word) { return vec4(ivec4(word) << ivec4(24, 16, 8, 0) >> 24); }

// How far in front of all of a probe's planes a point is, in spacings. A plane that faces the same
// way as the surface is given some slack, since it may be only a bump on that same surface.
float Clearance(uvec3 planes, vec3 fromProbe, vec3 N) {
    vec4 a = UnpackPlane(planes.x), b = UnpackPlane(planes.y), c = UnpackPlane(planes.z);
    vec3 slack = SIGHT_SLACK * max(N * mat3(a.xyz, b.xyz, c.xyz), 0.0);
    return Min3(vec4(fromProbe, PLANE_RANGE) * mat3x4(a, b, c) + slack) / 127.0;
}

float ProbeTrust(uvec4 a, float clearance, uint masks) {
    float power = min(clearance - SIGHT_MARGIN, 0.0) * SIGHT_FALLOFF;
    power += float(a.w >> 31) * LOG_BURIED;
    power = max(power, LOG_FAINTEST);
#ifdef LAYER_MASKS
    // Far below the rest, but not nothing: if no probe is on the surface's layers, all count.
    power -= ((a.y >> 30 | a.z >> 30 << 2) & masks) == 0u ? 12.0 : 0.0;
#endif
    return exp2(power);
}

// A point among eight probes, and what is asked of them.
struct CellQuery {
    ivec3 texel;  // of the first probe
    vec3 inCell;  // 0 to 1
    vec3 normalWS;
    uint masks;
};

// One probe's light times its weight, and in w that weight.
vec4 SampleCorner(CellQuery query, ivec3 corner) {
    uvec4 a = texelFetch(brickPool, query.texel + corner, 0);
    uvec4 b = texelFetch(brickPool, query.texel + corner + ivec3(4, 0, 0), 0);
    uvec4 c = texelFetch(brickPool, query.texel + corner + ivec3(8, 0, 0), 0);
    vec3 fromProbe = query.inCell - vec3(corner);
    vec3 nearness = max(1.0 - abs(fromProbe), 1e-3);  // the only probe in sight must count
    float trust = ProbeTrust(a, Clearance(c.yzw, fromProbe, query.normalWS), query.masks);
    float weight = nearness.x * nearness.y * nearness.z * trust;
    return weight * vec4(ProbeLight(a, b, c.x, query.normalWS), 1.0);
}

// Written out, since Mesa will not unroll a loop this large and it costs a fifth of the lookup.
vec4 SampleFace(CellQuery query, int z) {
    return SampleCorner(query, ivec3(0, 0, z)) + SampleCorner(query, ivec3(1, 0, z))
           + SampleCorner(query, ivec3(0, 1, z)) + SampleCorner(query, ivec3(1, 1, z));
}

vec3 SampleVolume(int volume, vec3 positionWS, vec3 normalWS, uint renderingLayer) {
    BrickPlace place = FindBrick(volume, positionWS);
    ivec3 cell = min(ivec3(place.cells), 2);
    ivec3 inPool = ivec3(place.brick & 31, (place.brick >> 5) & 31, place.brick >> 10);
    uvec4 onMask = uvec4(notEqual(uVolumes.layerMasks[volume] & renderingLayer, uvec4(0u)));
    CellQuery query = CellQuery(inPool * ivec3(12, 4, 4) + cell, place.cells - vec3(cell), normalWS,
                                onMask.x | onMask.y << 1 | onMask.z << 2 | onMask.w << 3);
    vec4 sum = SampleFace(query, 0) + SampleFace(query, 1);
    return max(sum.rgb / sum.a, 0.0);
}

vec3 BiasedPosition(int volume, vec3 positionWS, vec3 normalWS, vec3 viewDir, vec2 positionSS) {
    vec3 bias = uVolumes.biases[volume].xyz;
    vec3 offset = normalWS * bias.x + viewDir * bias.y;
#ifdef VOLUME_NOISE
    vec2 noise =
        vec2(InterleavedGradientNoise(positionSS), InterleavedGradientNoise(positionSS.yx + 17.0));
    offset += BasisAround(normalWS) * vec3((noise - 0.5) * bias.z, 0.0);
#endif
    return positionWS + offset * uVolumes.low[volume].w;
}

// 1 inside, falling to 0 over the last spacing before a face.
float VolumeCoverage(int volume, vec3 positionWS) {
    vec4 low = uVolumes.low[volume];
    return saturate(Min3(min(positionWS - low.xyz, uVolumes.high[volume].xyz - positionWS))
                    / low.w);
}

// The finest volume from `first` on that holds a point, or else the last.
int FirstVolumeAt(vec3 positionWS, int first) {
    int found = VOLUME_COUNT - 1;
    for (int volume = VOLUME_COUNT - 2; volume >= 0; volume--) {
        if (volume >= first && VolumeCoverage(volume, positionWS) > 0.0) found = volume;
    }
    return found;
}
#endif

float gVolumeBrightness = 1e30;  // of the last evaluation, for ReflectionDimming

// Where volumes overlap the finest wins. Outside them all, the ambient probe takes over.
void EvaluateAdaptiveProbeVolume(vec3 posWS, vec3 normalWS, vec3 viewDir, vec2 positionSS,
                                 uint renderingLayer, out vec3 bakeDiffuseLighting) {
    vec3 light = vec3(0.0);
    float left = 1.0;
#ifdef VOLUME_COUNT
    int volume = -1;
    do {
        volume = FirstVolumeAt(posWS, volume + 1);
        float weight = left * VolumeCoverage(volume, posWS);
        vec3 biased = BiasedPosition(volume, posWS, normalWS, viewDir, positionSS);
        if (weight > 0.0) light += weight * SampleVolume(volume, biased, normalWS, renderingLayer);
        left -= weight;
    } while (left > 0.0 && volume < VOLUME_COUNT - 1);
#endif
    light += left * EnvironmentIrradiance(normalWS);
    gVolumeBrightness = Luminance(light);
    bakeDiffuseLighting = light * uLighting.diffuseScale;
}
