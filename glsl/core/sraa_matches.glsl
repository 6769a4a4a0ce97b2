// What renderer/passes/software/sraa.py finds. A pixel's matches have four bits for each sample:
// the number of the pixel nearby whose colour it takes.
#include "math.glsl"

uniform usampler2D matches;

uint LoadMatch(ivec2 pixel, int sampleIndex) {
    return LOAD_TEXEL(matches, pixel).r >> 4 * sampleIndex & 15u;
}

// 0 is the pixel itself, then come its sides, and then its corners.
ivec2 NeighborOffset(uint number) {
    // Two bits for each number, which hold the offset plus 1.
    const uvec2 kTwoBitsEach = uvec2(0x8949u, 0x20895u);
    return ivec2(kTwoBitsEach >> 2u * number & 3u) - 1;
}
