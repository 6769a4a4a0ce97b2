// A pixel's matches have four bits for each sample: the number of a pixel nearby, or kNoMatch.
#include "../../core/math.glsl"

uniform usampler2D matches;

const uint kNoMatch = 9u;

uint LoadMatch(ivec2 pixel, int sampleIndex) {
    return LOAD_TEXEL(matches, pixel).r >> 4 * sampleIndex & 15u;
}

// 0 is the pixel itself, then come its sides, and then its corners. kNoMatch is the pixel again.
ivec2 NeighborOffset(uint number) {
    // Two bits for each number, which hold the offset plus 1.
    const uvec2 kTwoBitsEach = uvec2(0x48949u, 0x60895u);
    return ivec2(kTwoBitsEach >> 2u * number & 3u) - 1;
}
