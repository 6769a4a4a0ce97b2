// Shadows that are sharp at contact and soften with distance. After Fernando, "Percentage-Closer
// Soft Shadows", 2005: find the depth of what blocks the light, and filter as widely as that implies.
//
// The search reads the map's silhouettes (renderer/passes/shadow_silhouettes.py), and not scattered
// texels. So it misses no thin blocker, changes smoothly, and is short where there is no penumbra.
#include "../core/shadow_atlas.glsl"
#ifdef SOFT_SHADOWS

const float kLeastPenumbra = 1.7;  // a radius in texels: about that of hard shadows' filter

// The depth of the receiver's plane, some texels from it. As for hard shadows, the slope may only
// move that towards the light.
float SurfaceDepth(vec3 receiver, vec2 slope, vec2 texel) {
    return receiver.z + min(dot(slope, texel - receiver.xy), 0.0);
}

vec2 StripCorner() {
    return vec2(0, textureSize(shadowAtlas, 0).y / (SILHOUETTE_BLOCK + 1) * SILHOUETTE_BLOCK);
}

// The gap in depth up to the highest silhouette that is within any penumbra's reach.
float WidestGap(vec3 receiver) {
    vec2 cells = StripCorner() + vec2(textureSize(shadowAtlas, 0).x / SILHOUETTE_BLOCK, 0);
    return receiver.z - texelFetch(shadowAtlas, ivec2(cells + floor(receiver.xy / SILHOUETTE_CELL)), 0).x;
}

// The mean gap in depth up to the silhouettes whose penumbra may reach the receiver. Those that
// are nearer in the map count for much more. A penumbra's radius is `growth` times its gap.
float SilhouetteGap(ShadowView map, vec3 receiver, vec2 slope, float growth, float widest) {
    vec2 size = vec2(textureSize(shadowAtlas, 0)), strip = StripCorner();
    float reach = widest > kSharpPenumbra ? min(widest, kMostPenumbra) + kSilhouetteSlack : 0.0;
    vec2 first = round(max(receiver.xy - reach, map.bounds.xy - 2.0) / SILHOUETTE_BLOCK);
    vec2 end = round(min(receiver.xy + reach, map.bounds.zw + 2.0) / SILHOUETTE_BLOCK);
    vec2 block = first, sum = vec2(0.0);
    do {
        vec4 depths = textureGather(shadowAtlas, (strip + block + 1.0) / size);
        vec4 x = (block.x + vec4(0.5, 1.5, 1.5, 0.5)) * SILHOUETTE_BLOCK - receiver.x;
        vec4 y = (block.y + vec4(1.5, 1.5, 0.5, 0.5)) * SILHOUETTE_BLOCK - receiver.y;
        vec4 squared = x * x + y * y;
        vec4 radii = min((receiver.z - depths) * growth, kMostPenumbra);
        // The receiver's own outline is in its plane, and must not sharpen the shadows on it.
        vec4 above = (receiver.z + min(slope.x * x + slope.y * y, 0.0) - depths) * growth;
        vec4 weights = saturate(above / kSharpPenumbra - 1.0)
                       * saturate((radii + kSilhouetteSlack - sqrt(squared)) / SILHOUETTE_BLOCK);
        vec4 nearness = 1.0 / (squared / Sq(SILHOUETTE_BLOCK) + 0.5);
        weights *= weights * nearness * nearness;
        weights *= step(block.x + vec4(1, 2, 2, 1), end.xxxx) * step(block.y + vec4(2, 2, 1, 1), end.yyyy);
        sum += vec2(dot(weights, radii), dot(weights, vec4(1.0)));
        block = block.x + 2.0 < end.x ? block + vec2(2.0, 0.0) : vec2(first.x, block.y + 2.0);
    } while (block.y < end.y);
    return sum.x / (sum.y + 1e-6) / growth;
}

// Shortens a gap to that of a blocker straight between the receiver and the light. A wall keeps out
// the light however wide the penumbra is that falls on its other side.
float NearestGap(vec3 receiver, float gap) {
    vec4 weights, gaps = receiver.z - GatherDepths(receiver.xy, weights);
    return dot(weights, mix(vec4(gap), min(gaps, gap), greaterThan(gaps, vec4(0.0))));
}

// The ellipse that `axes` makes of a unit circle, widened by the least penumbra. It is the Cholesky
// factor of the sum of their covariances.
mat2 PenumbraKernel(mat2 axes) {
    mat2 sum = axes * transpose(axes) + mat2(Sq(kLeastPenumbra));
    float x = sqrt(sum[0].x), xy = sum[0].y / x;
    return mat2(x, xy, 0.0, sqrt(max(sum[1].y - Sq(xy), Sq(kLeastPenumbra))));
}

// `receiver` is in texels and depth. The columns of `spread` are a penumbra's half-axes in texels,
// for a gap of 1 in depth: with perspective too, the one is in proportion to the other.
//
// Taps lie on Vogel's spiral, which is not turned for each pixel, so there is no noise. Their
// number grows with the radius, so that their steps across an edge overlap and make no bands. It
// need not be whole, since taps fade in at the rim.
float SoftShadow(ShadowView map, vec3 receiver, vec2 slope, mat2 spread, out float radius) {
    const mat2 kGoldenTurn = mat2(-0.73736888, 0.67549029, -0.67549029, -0.73736888);
    float growth = max(max(length(spread[0]), length(spread[1])), 1e-3);
    float widest = growth * WidestGap(receiver);
    float gap = NearestGap(receiver, SilhouetteGap(map, receiver, slope, growth, widest));
    radius = growth * gap;
    mat2 kernel = PenumbraKernel(spread * gap) * 1.1;  // as wide as an even disc, with its soft rim
    float taps = clamp(4.0 * radius, widest > 0.0 ? 9.0 : 3.0, 128.0), i = 0.0;
    // Each part of the light counts by its own N·L, so none of it shines from below the surface.
    vec2 tilt = slope * (growth * radius / (Sq(radius) + Sq(kLeastPenumbra)));
    vec2 direction = vec2(1.0, 0.0), sum = vec2(0.0);
    do {
        float share = min((i + 0.5) / taps, 1.0);
        vec2 tap = receiver.xy + kernel * direction * sqrt(share);
        tap = clamp(tap, map.bounds.xy - 2.0, map.bounds.zw + 2.0);
        vec4 weights, depths = GatherDepths(tap, weights);
        float weight = max(1.0 + dot(tilt, tap - receiver.xy), 1e-4) * saturate(2.5 - 2.5 * share);
        sum += vec2(dot(weights, step(SurfaceDepth(receiver, slope, tap), depths)), 1.0) * weight;
        direction = kGoldenTurn * direction;
    } while (++i + 0.5 < taps);
    return sum.x / sum.y;
}
#endif
