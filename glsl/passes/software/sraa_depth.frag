// Brings each sample that has no match forward to its pixel's depth, whose colour it has taken.
// Otherwise glass behind would show in the gaps that occlusion culling leaves between pixels.
#include "sraa_matches.glsl"
#include "../../core/view_ray.glsl"

uniform sampler2D pixelSurfaces;

void main() {
    ivec2 pixel = ivec2(gl_FragCoord.xy);
    float depth = LOAD_TEXEL(pixelSurfaces, pixel).r;
    int unmatched = 0;
    for (int i = 0; i < SAMPLES; i++) unmatched |= int(LoadMatch(pixel, i) == kNoMatch) << i;
    gl_FragDepth = depth > 0.0 ? RayWindowDepth(depth) : 1.0;
    gl_SampleMask[0] = unmatched;
}
