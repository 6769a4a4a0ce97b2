// Forward+ light lists: reading the lights and reflection probes that may reach a screen tile.
// Harada, McKee and Yang, "Forward+: Bringing Deferred Lighting to the Next Level", 2012.
// renderer/passes/opaque/culling.py builds them.
//
// A tile has two cells, each with its own lists: one for its nearer pixels and one for the farther.
// With one range of depth, a tile on the edge of a pillar would list every light behind it too.
//
// Entries come in blocks of 96. Each cell has a texel for each block, whose xyz is a bit mask, so
// nothing can overflow. Its w links the blocks that are not empty: the low half is the block that
// the mask belongs to, and the high half the next one to read, or 0.
//
// One more grid after the last block's holds the depth between each tile's two cells.
#include "math.glsl"

uniform usampler2D tileLinks;  // a grid for each block, with a tile's two texels side by side

ivec2 BlockOrigin(uint block) {
    return ivec2(block % uint(BLOCK_COLUMNS), block / uint(BLOCK_COLUMNS)) * uTiles.counts;
}

bool HasEntries(uvec4 link) { return (link.x | link.y | link.z) != 0u; }
uint NextBlock(uvec4 link) { return link.w >> 16; }

// Clears the lowest bit of a mask, and returns the number of its entry.
int PopEntry(inout uvec4 link) {
    bool inX = link.x != 0u;
    bool inY = !inX && link.y != 0u;
    int bit = findLSB(inX ? link.x : inY ? link.y : link.z) + (inX ? 0 : inY ? 32 : 64);
    link.xyz &= link.xyz - uvec3(inX, inY, !inX && !inY);
    return int(link.w & 0xFFFFu) * BLOCK_ENTRIES + bit;
}

uvec4 FetchLink(ivec2 cell, uint block) { return LOAD_TEXEL(tileLinks, BlockOrigin(block) + cell); }

#ifdef vPositionWS
ivec2 FragmentCell() {
    ivec2 tile = PrepassPixel() >> uTiles.shift;
    ivec2 cell = min(ivec2(2 * tile.x, tile.y), uTiles.counts - ivec2(2, 1));
    float nearEnd = uintBitsToFloat(FetchLink(cell, uint(uTiles.blockCount)).x);
    return cell + ivec2(ViewDepth(vPositionWS) > nearEnd, 0);
}
#endif

// These are do-while loops because llvmpipe, given a loop that tests first, runs its body one
// extra time with every pixel masked off.
#define FOR_EACH_TILE_ENTRY(firstBlock, entry) { \
    uvec4 link_ = uvec4(0u, 0u, 0u, uint(firstBlock) << 16); \
    ivec2 cell_ = FragmentCell(); \
    do { \
        link_ = FetchLink(cell_, NextBlock(link_)); \
        if (HasEntries(link_)) do { \
            int entry = PopEntry(link_);
#define END_TILE_ENTRIES_WHILE(wanted) \
        } while (HasEntries(link_) && (wanted)); \
    } while (NextBlock(link_) != 0u && (wanted)); }
#define END_TILE_ENTRIES END_TILE_ENTRIES_WHILE(true)
