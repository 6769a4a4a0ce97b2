// Reading a screen tile's lists of lights and reflection probes.
//
// Entries come in blocks of 96. Each tile has a texel for each block, whose xyz is a bit mask, so
// nothing can overflow. Its w links the blocks that are not empty: the low half is the block that
// the mask belongs to, and the high half the next one to read, or 0.
#include "math.glsl"

uniform usampler2D tileLinks;

ivec2 BlockOrigin(uint block) {
    return ivec2(block % uint(BLOCK_COLUMNS), block / uint(BLOCK_COLUMNS)) * uTiles.counts;
}

#ifndef VERTEX_STAGE
uvec4 FetchLink(uint block) {
    return texelFetch(tileLinks, BlockOrigin(block) + (ivec2(gl_FragCoord.xy) >> uTiles.shift), 0);
}

bool HasEntries(uvec4 link) { return (link.x | link.y | link.z) != 0u; }
uint NextBlock(uvec4 link) { return link.w >> 16; }

int PopEntry(inout uvec4 link) {
    bool inX = link.x != 0u;
    bool inY = !inX && link.y != 0u;
    int bit = findLSB(inX ? link.x : inY ? link.y : link.z) + (inX ? 0 : inY ? 32 : 64);
    link.xyz &= link.xyz - uvec3(inX, inY, !inX && !inY);
    return int(link.w & 0xFFFFu) * BLOCK_ENTRIES + bit;
}

// The tests come last because a driver that runs pixels in lockstep otherwise goes through the
// body once more, masked off, to find that it is done.
#define FOR_EACH_TILE_ENTRY(firstBlock, entry) { \
    uvec4 link_ = uvec4(0u, 0u, 0u, uint(firstBlock) << 16); \
    do { \
        link_ = FetchLink(NextBlock(link_)); \
        if (HasEntries(link_)) do { \
            int entry = PopEntry(link_);
#define END_TILE_ENTRIES_WHILE(wanted) \
        } while (HasEntries(link_) && (wanted)); \
    } while (NextBlock(link_) != 0u && (wanted)); }
#define END_TILE_ENTRIES END_TILE_ENTRIES_WHILE(true)
#endif
