// Finds for each sample of a pixel the shaded pixel that shows the same surface: the pixel itself
// if it does, or else the most alike of the eight around it. It also averages their colours.
#include "../../core/prepass_normals.glsl"
#include "../../core/sraa_matches.glsl"
#include "../../core/view_ray.glsl"

uniform sampler2D pixelSurfaces;  // both are as the pre-pass writes them
uniform sampler2DMS sampleSurfaces;
uniform sampler2D source;  // the shaded pixels
layout(location = 0) out vec4 outMean;
layout(location = 1) out uint outMatches;

// Limits on Difference: up to which two are one surface, and from which they are unrelated.
const float kSame = 0.05, kUnrelated = 2.0;

struct SurfaceSample {
    float depth;
    vec3 normal;
    int instance;
};

SurfaceSample Unpack(vec4 texel) {
    return SurfaceSample(texel.r, DecodePrepassNormal(texel.g, kKeyNormalBits),
                         InstanceOfKey(texel.g));
}

// 1 over how much a surface's depth can change from one pixel to the next.
float PerDepthStep(SurfaceSample s, vec3 viewDirectionWS) {
    return max(abs(dot(s.normal, viewDirectionWS)), 0.02) / max(RayPixelSize(s.depth), 1e-20);
}

// 0 for one surface. Another instance adds 1, and so do a right angle between the normals and each
// ten steps of depth after the first two.
float Difference(SurfaceSample a, SurfaceSample b, float perDepthStep) {
    float steps = clamp(abs(a.depth - b.depth) * perDepthStep - 2.0, 0.0, 100.0);
    return 0.1 * steps + (1.0 - dot(a.normal, b.normal)) + float(a.instance != b.instance);
}

vec4 MeanColor(ivec2 pixel, uint matched) {
    vec4 sum = vec4(0.0);
    int count = matched == 0u ? 1 : SRAA_SAMPLES, i = 0;
    do sum += texelFetch(source, pixel + NeighborOffset(matched >> 4 * i & 15u), 0);
    while (++i < count);
    return sum / float(count);
}

void main() {
    ivec2 pixel = ivec2(gl_FragCoord.xy);
    vec3 V = RayViewDirectionWS();
    SurfaceSample samples[SRAA_SAMPLES];
    float perDepthStep[SRAA_SAMPLES], least[SRAA_SAMPLES];
    uint best[SRAA_SAMPLES];
    for (int i = 0; i < SRAA_SAMPLES; i++) {
        samples[i] = Unpack(texelFetch(sampleSurfaces, pixel, i));
        perDepthStep[i] = PerDepthStep(samples[i], V);
        least[i] = kUnrelated;
        best[i] = 0u;
    }
    // Most pixels are inside a surface, and leave after the first turn.
    uint neighbor = 0u;
    float worst, distancePenalty;
    do {
        ivec2 offset = NeighborOffset(neighbor);
        SurfaceSample shaded = Unpack(LOAD_TEXEL(pixelSurfaces, pixel + offset));
        distancePenalty = 0.1 * dot(vec2(offset), vec2(offset));
        worst = 0.0;
        for (int i = 0; i < SRAA_SAMPLES; i++) {
            float difference = Difference(samples[i], shaded, perDepthStep[i]) + distancePenalty;
            if (difference < least[i]) {
                least[i] = difference;
                best[i] = neighbor;
            }
            worst = max(worst, least[i]);
        }
    } while (++neighbor < 9u && worst > kSame + distancePenalty);
    outMatches = 0u;
    for (int i = 0; i < SRAA_SAMPLES; i++) outMatches |= best[i] << 4 * i;
    outMean = MeanColor(pixel, outMatches);
}
