// For each tile, two ranges of depth that hold all of its pixels. With one range, a tile on the
// edge of a pillar would take in every light between that and the wall behind.
#include "../core/math.glsl"
#include "prepass_depth.glsl"

out vec4 outRanges;  // near start and end, far start and end; an empty range ends before it starts

const float kNothing = 1e30;

float TileDepth(int index) {
    int pixel = index / kSamples;
    ivec2 inTile = ivec2(pixel, pixel >> uTiles.shift) & (1 << uTiles.shift) - 1;
    return PrepassDepth((ivec2(gl_FragCoord.xy) << uTiles.shift) + inTile, index % kSamples);
}

void main() {
    int count = kSamples << 2 * uTiles.shift;
    vec4 ranges = vec4(kNothing, 0.0, kNothing, 0.0);
    bool covered = true;
    for (int i = 0; i < count; i++) {
        float depth = TileDepth(i);
        covered = covered && depth > 0.0;
        ranges.x = min(ranges.x, depth > 0.0 ? depth : kNothing);
        ranges.w = max(ranges.w, depth);
    }
#ifdef TRANSPARENT
    // They are not in the pre-pass, but lie in a known range and show only in front of the rest.
    outRanges = vec4(uTiles.transparentRange.x, min(uTiles.transparentRange.y, covered ? ranges.w * 1.01 : kNothing), kNothing, 0.0);
#else
    float middle = 0.5 * (ranges.x + ranges.w);
    for (int i = 0; i < count; i++) {
        float depth = TileDepth(i);
        if (depth <= middle) ranges.y = max(ranges.y, depth);
        else ranges.z = min(ranges.z, depth);
    }
    outRanges = ranges * vec4(0.9999, 1.0001, 0.9999, 1.0001);  // for rounding between the passes
#endif
}
