// Where to light a multisampled fragment from, so that the point is one that the camera sees.
//
// The centroid is on the triangle, but may be behind another surface: where a floor runs on under a
// wall, it can be outdoors. The pre-pass left each sample the depth of its nearest fragment's
// centroid, which tells a fragment the samples that are its own.
#include "../../core/fragment.glsl"
#include "../../core/prepass_depth.glsl"

// Two programs need not round a depth alike. This share of it is about a hundred roundings.
const float kDepthRounding = 1e-5;

vec3 VisiblePositionWS() {
    // The nearest match. There is none where two surfaces tie for a sample.
    float depth = ViewDepth(vPositionWS), least = kDepthRounding * abs(depth);
    int own = 0;
    for (int i = 0; i < kSamples; i++) {
        float gap = abs(PrepassDepth(ivec2(gl_FragCoord.xy), i) - depth);
        own = (gap < least ? 0 : own) | int(gap <= least) << i;
        least = min(least, gap);
    }
    if (own == 0 || own == (1 << kSamples) - 1) return vPositionWS;
    // llvmpipe runs this for every lane, and a sample of -1 makes it read outside its memory.
    vec4 atSample = interpolateAtSample(vHomogeneousWS, max(findLSB(own), 0));
    return atSample.xyz / atSample.w;
}
