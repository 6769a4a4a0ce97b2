// Shadows that are sharp at contact and soften with distance. Fernando, "Percentage-Closer Soft
// Shadows", 2005: find the depth of what blocks the light, and filter as widely as that implies.
//
// Taps lie on Vogel's spiral, which is not turned for each pixel, so there is no noise. Their
// number grows with the radius, so that their steps along an edge overlap and do not show as bands.
// It need not be whole: the last tap fades in.
#include "../core/shadow_atlas.glsl"
#ifdef SOFT_SHADOWS

const float kLeastRadius = 1.7;  // texels: about as wide as the filter of hard shadows
const float kMostRadius = 96.0;
const mat2 kGoldenTurn = mat2(-0.73736888, 0.67549029, -0.67549029, -0.73736888);

// The ellipse that `axes` makes of a unit circle, widened by the least radius. It is the Cholesky
// factor of the sum of their covariances.
mat2 Kernel(mat2 axes) {
    mat2 sum = axes * transpose(axes) + mat2(Sq(kLeastRadius));
    float x = sqrt(sum[0].x), xy = sum[0].y / x;
    return mat2(x, xy, 0.0, sqrt(max(sum[1].y - Sq(xy), Sq(kLeastRadius))));
}

// The mean gap in depth to the blockers whose penumbra may reach the receiver, if any are within
// `widest`. `blocked` is the share of the taps that found any.
float BlockerGap(ShadowView map, vec3 receiver, vec2 slope, mat2 spread, float growth, float widest,
                 out float blocked) {
    mat2 kernel = Kernel(spread * widest);
    float taps = clamp(0.6 * growth * widest, 8.0, 40.0), i = 0.0;
    vec2 direction = vec2(1.0, 0.0), sum = vec2(0.0);
    blocked = 0.0;
    do {
        // They are denser in the middle, where the near blockers are.
        float ring = min((i + 0.5) / taps, 1.0), fade = min(taps - i, 1.0);
        vec2 tap = clamp(receiver.xy + kernel * direction * ring, map.bounds.xy, map.bounds.zw);
        vec4 weights, depths = GatherDepths(tap, weights);
        float surface = receiver.z + min(dot(slope, tap - receiver.xy), 0.0);
        weights *= (1.0 - step(surface, depths)) * fade;
        blocked += dot(weights, vec4(1.0));
        vec4 gaps = max(receiver.z - depths, 0.0);
        weights *= saturate((gaps + kLeastRadius / growth) * (3.0 / (ring * widest)) - 1.0);
        sum += vec2(dot(weights, min(gaps, widest)), dot(weights, vec4(1.0)));
        direction = kGoldenTurn * direction;
    } while (++i < taps);
    blocked /= taps;
    return sum.x / max(sum.y, 1e-3);
}

// `receiver` is in texels and depth. The columns of `spread` are the half-axes of a penumbra in
// texels, for a gap of 1 in depth: with perspective too, the one is in proportion to the other.
float SoftShadow(ShadowView map, vec3 receiver, vec2 slope, mat2 spread) {
    float growth = max(max(length(spread[0]), length(spread[1])), 1e-3);
    float widest = min(receiver.z, kMostRadius / growth);
    // A lamp's blockers are looked for up to two thirds of the way to it.
    if (map.rowW.xyz != vec3(0.0)) widest = min(widest, 2.0 * (1.0 - receiver.z));
    float blocked;
    float gap = BlockerGap(map, receiver, slope, spread, growth, max(widest, 1e-9), blocked);

    mat2 kernel = Kernel(spread * gap);
    float taps = blocked > 0.9999 ? 8.0 : clamp(3.0 * growth * gap, 8.0, 128.0), i = 0.0, lit = 0.0;
    vec2 direction = vec2(1.0, 0.0);
    do {
        vec2 tap = receiver.xy + kernel * direction * sqrt(min((i + 0.5) / taps, 1.0));
        tap = clamp(tap, map.bounds.xy - 2.0, map.bounds.zw + 2.0);
        vec4 weights, depths = GatherDepths(tap, weights);
        float surface = receiver.z + min(dot(slope, tap - receiver.xy), 0.0);
        lit += dot(weights, step(surface, depths)) * min(taps - i, 1.0);
        direction = kGoldenTurn * direction;
    } while (++i < taps);
    return lit / taps;
}
#endif
