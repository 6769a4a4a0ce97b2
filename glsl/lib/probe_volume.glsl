// Adaptive probe volumes: diffuse light at any point, from the eight probes around it.
//
// A tree of bricks leads to the point's cell, and the cell's BSP to the region on the point's side
// of any walls. Each region names its own probes, so plain trilinear interpolation does not leak.
// That is all of a probe's visibility, and renderer/bake/volume/connectivity.py computes it. There
// is no weight from depth moments as in DDGI (Majercik et al., 2019). A cell holds at most 16
// walls. Points are in lattice space: finest spacings from the volume's low corner.
//
// renderer/gpu/lighting/volume_pool.py packs all volumes into one table. A node is the address of a
// split or of a region. In order:
//   bricks   a texel for each of 27 cells: in x, the number of the finer brick there, or else ~node
//   splits   two texels: the plane; then in x and y, the nodes behind it and in front
//   regions  two texels: the addresses of its eight probes
//   probes   two texels:
//              word 0     band 0, as RGB9E5
//              words 1-3  band 1, 10 bits a channel
//              words 4-7  band 2, as 15 bytes; then 4 bits of scale and 4 of layer masks
//            Bands 1 and 2 are multiples of band 0 times the scale.
#include "ambient_probe.glsl"

#ifdef VOLUME_COUNT
uniform usampler2D volumeData;

uvec4 VolumeData(int address) { return LOAD_TEXEL(volumeData, TableTexel(address)); }

vec3 LatticeFromWorld(int volume, vec3 positionWS) {
    return (positionWS - uVolumes.low[volume].xyz) / uVolumes.low[volume].w;
}

struct BrickLocation {
    vec3 inBrick;    // the point, 0 to 3
    float cellSize;  // in lattice space
    int node;        // the root of the cell's BSP
};

// Walks down the tree to the finest brick at a point.
BrickLocation FindBrick(int volume, vec3 point) {
    ivec4 roots = uVolumes.roots[volume];
    float cellSize = uVolumes.high[volume].w;
    vec3 inRoots = max(point, 0.0) / (3.0 * cellSize);
    ivec3 root = min(ivec3(inRoots), roots.xyz - 1);
    int brick = roots.w + root.x + roots.x * (root.y + roots.y * root.z);
    BrickLocation place = BrickLocation(3.0 * min(inRoots - vec3(root), 1.0), cellSize, -1);
    do {
        ivec3 cell = min(ivec3(place.inBrick), 2);
        place.node = ~int(VolumeData(27 * brick + cell.x + 3 * cell.y + 9 * cell.z).x);
        if (place.node < 0) {
            brick = ~place.node;
            place.inBrick = 3.0 * (place.inBrick - vec3(cell));
            place.cellSize /= 3.0;
        }
    } while (place.node < 0);
    return place;
}

// Walks a cell's BSP, and returns the address of the region on the point's side of its walls.
int FindRegion(int node, vec3 point) {
    int firstRegion = uVolumes.firstRegion;
    do {
        float height = dot(uintBitsToFloat(VolumeData(node)), vec4(point, 1.0));
        uvec2 children = VolumeData(node + 1).xy;
        if (node < firstRegion) node = int(height > 0.0 ? children.y : children.x);
    } while (node < firstRegion);
    return node;
}

vec3 UnpackBand0(uint word) {
    float unit = uintBitsToFloat(((word >> 27) + 103u) << 23);  // 2^(exponent - 24)
    return vec3(uvec3(word, word >> 9, word >> 18) & 511u) * unit;
}

vec3 SignedTenBits(uint word) { return vec3(ivec3(word) << ivec3(22, 12, 2) >> 22); }
vec3 SignedBytes(uint word) { return vec3(ivec3(word) << ivec3(24, 16, 8) >> 24); }

// A surface's normal as each band needs it, and the layer masks that the surface is on.
struct ProbeQuery {
    vec3 band1;
    vec4 band2;
    float lastOfBand2;
    uint masks;
};

// One probe's light times its weight, and in w that weight.
vec4 SampleVolumeProbe(uint address, float weight, ProbeQuery query) {
    uvec4 a = VolumeData(int(address)), b = VolumeData(int(address) + 1);
    vec3 shape = mat3(SignedTenBits(a.y), SignedTenBits(a.z), SignedTenBits(a.w)) * query.band1
                 + mat4x3(SignedBytes(b.x), SignedBytes(b.y), SignedBytes(b.z), SignedBytes(b.w))
                       * query.band2
                 + vec3(ivec3(b.xyz) >> 24) * query.lastOfBand2;
    float scale = uintBitsToFloat((((b.w >> 24) & 15u) + 119u) << 23);  // 2^(bits - 8)
#ifdef LAYER_MASKS
    weight *= ((b.w >> 28) & query.masks) == 0u ? OTHER_LAYER_WEIGHT : 1.0;
#endif
    return weight * vec4(UnpackBand0(a.x) * (1.0 + scale * shape), 1.0);
}

// Sums the four probes of one face of a cell. Mesa would not unroll this as a loop.
vec4 SampleFace(uvec4 probes, vec4 weights, ProbeQuery query) {
    return SampleVolumeProbe(probes.x, weights.x, query)
           + SampleVolumeProbe(probes.y, weights.y, query)
           + SampleVolumeProbe(probes.z, weights.z, query)
           + SampleVolumeProbe(probes.w, weights.w, query);
}

// `jitter` moves the point within its cell, and so never through a wall.
vec3 SampleVolume(int volume, vec3 point, vec3 jitter, vec3 N, uint renderingLayer) {
    BrickLocation place = FindBrick(volume, point);
    int region = FindRegion(place.node, point);
    vec3 t = saturate(place.inBrick - min(floor(place.inBrick), 2.0) + jitter / place.cellSize);
    vec4 weights = vec2(1.0 - t.x, t.x).xyxy * vec2(1.0 - t.y, t.y).xxyy;

    uvec4 onMask = uvec4(notEqual(uVolumes.layerMasks[volume] & renderingLayer, uvec4(0u)));
    ProbeQuery query = ProbeQuery(
        N.yzx / 511.0, vec4(2.0 * N.xyx * N.yzz, 1.5 * N.z * N.z - 0.5).xywz / 127.0,
        (N.x * N.x - N.y * N.y) / 127.0, onMask.x | onMask.y << 1 | onMask.z << 2 | onMask.w << 3);
    vec4 sum = SampleFace(VolumeData(region), weights * (1.0 - t.z), query)
               + SampleFace(VolumeData(region + 1), weights * t.z, query);
    return max(sum.rgb / sum.a, 0.0);
}

// Returns the point to sample, in lattice space and biased off its surface. A step along the normal
// can cross another surface, as at the foot of a vase, so the first part is a step towards the eye.
vec3 BiasedPoint(int volume, vec3 positionWS, vec3 normalWS, vec3 viewDir) {
    const float kHeightByView = 0.05;  // spacings
    const float kMinCosine = 0.25;     // keeps the step short at a grazing view
    vec4 biases = uVolumes.biases[volume];
    float normalBias = biases.x, viewBias = biases.y, minBias = biases.w;
    float NoV = saturate(dot(normalWS, viewDir));
    float byView = min(normalBias, max(kHeightByView, minBias));
    float alongView = byView / max(NoV, kMinCosine) + viewBias;
    // However grazing the view, the point clears the BSP's tolerance: a third of the minimum bias.
    float alongNormal = max(normalBias - byView, minBias / 3.0 - alongView * NoV);
    return LatticeFromWorld(volume, positionWS) + normalWS * alongNormal + viewDir * alongView;
}

vec3 SamplingNoise(int volume, vec3 normalWS, vec2 positionSS) {
#ifdef VOLUME_NOISE
    vec2 noise =
        vec2(InterleavedGradientNoise(positionSS), InterleavedGradientNoise(positionSS.yx + 17.0));
    return BasisAround(normalWS) * vec3((noise - 0.5) * uVolumes.biases[volume].z, 0.0);
#else
    return vec3(0.0);
#endif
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

// Where volumes overlap the finest wins. Outside them all, the ambient probe takes over.
vec3 AdaptiveVolumeIrradiance(vec3 posWS, vec3 normalWS, vec3 viewDir, vec2 positionSS,
                              uint renderingLayer) {
    vec3 light = vec3(0.0);
    float left = 1.0;
#ifdef VOLUME_COUNT
    int volume = -1;
    do {
        volume = FirstVolumeAt(posWS, volume + 1);
        float weight = left * VolumeCoverage(volume, posWS);
        vec3 point = BiasedPoint(volume, posWS, normalWS, viewDir);
        vec3 jitter = SamplingNoise(volume, normalWS, positionSS);
        if (weight > 0.0)
            light += weight * SampleVolume(volume, point, jitter, normalWS, renderingLayer);
        left -= weight;
    } while (left > 0.0 && volume < VOLUME_COUNT - 1);
#endif
    return light + left * EnvironmentIrradiance(normalWS);
}

#ifdef SCREEN_SPACE_VOLUME
uniform sampler2D screenSpaceVolume;
#endif

void EvaluateAdaptiveProbeVolume(vec3 posWS, vec3 normalWS, vec3 viewDir, vec2 positionSS,
                                 uint renderingLayer, out vec3 bakeDiffuseLighting) {
#ifdef SCREEN_SPACE_VOLUME
    vec3 light = LOAD_TEXEL(screenSpaceVolume, PrepassPixel()).rgb;
#else
    vec3 light = AdaptiveVolumeIrradiance(posWS, normalWS, viewDir, positionSS, renderingLayer);
#endif
    gBakedLight = vec4(light, 1.0);
    bakeDiffuseLighting = light * uLighting.diffuseScale;
}
