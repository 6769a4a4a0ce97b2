// The mean depth of the silhouettes in a block of a shadow map, or 1. A silhouette is the near side
// of a jump in depth, which a second difference tells from a slope. Only a cross through the block
// is read: an outline that is larger than a block must meet some block's cross.
#include "../../core/shadow_atlas.glsl"

uniform vec2 mapEnd;       // the map's highest corner in the atlas
uniform vec2 texelDepths;  // a texel's width as a difference in depth, at depths 0 and 1
out float outDepth;

// The weighted sum of the depths of two texels, and the sum of their weights. Each weighs how far
// it stands out from its neighbours, up to a limit, or 0 if that is less than three texels' width.
vec2 NearSides(vec2 before, vec2 depths, vec2 after) {
    vec2 least = 3.0 * mix(texelDepths.xx, texelDepths.yy, depths) + 4e-7;  // and 24 bits' rounding
    vec2 jumps = (before + after - 2.0 * depths) / least;
    vec2 weights = step(1.0, jumps) * min(jumps, 8.0);
    return vec2(dot(weights, depths), weights.x + weights.y);
}

// The two texels before a corner and the two after it, along one axis.
vec4 PairsAt(vec2 corner, bool upwards) {
    vec4 depths = DepthsAround(corner);
    return upwards ? depths.wzxy : depths.wxzy;
}

vec2 Scan(vec2 center, bool upwards) {
    vec2 stride = upwards ? vec2(0.0, 2.0) : vec2(2.0, 0.0);
    vec2 corner = center - stride * (SILHOUETTE_BLOCK / 4 - 0.5), sum = vec2(0.0);
    vec4 before = PairsAt(corner, upwards);
    for (int i = 0; i < SILHOUETTE_BLOCK / 2; i++) {
        corner += stride;
        vec4 after = PairsAt(corner, upwards);
        vec2 found =
            NearSides(before.xy, before.zw, after.xy) + NearSides(before.zw, after.xy, after.zw);
        sum += all(lessThan(corner, mapEnd)) ? found : vec2(0.0);
        before = after;
    }
    return sum;
}

void main() {
    vec2 center = gl_FragCoord.xy * SILHOUETTE_BLOCK;
    vec2 sum = Scan(center, false) + Scan(center, true);
    outDepth = sum.y > 0.0 ? sum.x / sum.y : 1.0;
}
