// Packs each tile's masks, and links the ones that are not empty, as core/tiles.glsl reads them.
#include "../../core/tiles.glsl"

uniform sampler2D tileMasks;
uniform sampler2D tileRanges;
out uvec4 outLink;

// Moves `block` on to the first one with any entries, or to `end`, and returns its mask.
uvec4 Seek(ivec2 tile, inout int block, int end) {
    uvec4 mask;
    do {
        mask =
            block < end ? uvec4(LOAD_TEXEL(tileMasks, BlockOrigin(uint(block)) + tile)) : uvec4(0u);
    } while (mask == uvec4(0u) && ++block < end);
    return mask;
}

void main() {
    ivec2 grid = ivec2(gl_FragCoord.xy / vec2(uTiles.counts));
    ivec2 tile = ivec2(gl_FragCoord.xy) - grid * uTiles.counts;
    int block = grid.x + grid.y * BLOCK_COLUMNS;
    int end = block < uTiles.shadowedBlock ? uTiles.shadowedBlock
              : block < uTiles.areaBlock   ? uTiles.areaBlock
              : block < uTiles.probeBlock  ? uTiles.probeBlock
                                           : uTiles.blockCount;
    // Readers start at a list's first block, so that texel gets the first mask that is not empty.
    bool opensList = block == 0 || block == uTiles.shadowedBlock || block == uTiles.areaBlock
                     || block == uTiles.probeBlock;
    uvec4 mask = Seek(tile, block, opensList ? end : min(block + 1, end));

    int next = block + 1;
    bool more = Seek(tile, next, mask == uvec4(0u) ? 0 : end) != uvec4(0u);
    outLink = uvec4(mask.xyz >> uvec3(0, 8, 16) | mask.yzw << uvec3(24, 16, 8),
                    block | (more ? next << 16 : 0));
    if (grid.x + grid.y * BLOCK_COLUMNS == uTiles.blockCount)
        outLink = floatBitsToUint(LOAD_TEXEL(tileRanges, ivec2(tile.x >> 1, tile.y)).yyyy);
}
