// Shadows that are sharp at contact and soften with distance. After Fernando, "Percentage-Closer
// Soft Shadows", 2005: find the depth of what blocks the light, and filter as widely as that says.
//
// The search reads the map's silhouettes (renderer/passes/shadows/silhouettes.py), and not
// scattered texels. So it misses no thin blocker, changes smoothly, and is short where there is no
// penumbra. The filter's taps are fixed to the map and only their weights move, so it has no noise
// or bands.
//
// A `receiver` is in texels and depth, and a gap is a difference in depth. A penumbra's radius in
// texels is `growth` times its gap, with perspective too.
#include "../core/shadow_atlas.glsl"
#ifdef SOFT_SHADOWS

// Where textureGather's four texels are, from the corner that they share.
const vec4 kGatherX = vec4(-0.5, 0.5, 0.5, -0.5), kGatherY = vec4(0.5, 0.5, -0.5, -0.5);

vec2 StripCorner() {
    return vec2(0, textureSize(shadowAtlas, 0).y / (SILHOUETTE_BLOCK + 1) * SILHOUETTE_BLOCK);
}

// The depth of the highest silhouette that is within any penumbra's reach, or 1.
float HighestSilhouette(vec2 texel) {
    vec2 cells = StripCorner() + vec2(textureSize(shadowAtlas, 0).x / SILHOUETTE_BLOCK, 0);
    return texelFetch(shadowAtlas, ivec2(cells + floor(texel / SILHOUETTE_CELL)), 0).x;
}

// The mean radius of the penumbras that may reach the receiver. Silhouettes that are nearer in the
// map count for much more. `edged` falls from 1 to 0 as the last of them gets out of reach.
float PenumbraRadius(ShadowView map, vec3 receiver, vec2 slope, float growth, float highest,
                     out float edged) {
    float widest = clamp((receiver.z - highest) * growth, 0.0, kMostPenumbra);
    float reach = highest < 1.0 ? widest + kSilhouetteSlack : 0.0;
    vec2 first = round(max(receiver.xy - reach, map.bounds.xy - 2.0) / SILHOUETTE_BLOCK);
    vec2 end = round(min(receiver.xy + reach, map.bounds.zw + 2.0) / SILHOUETTE_BLOCK);
    vec2 strip = StripCorner(), corner = first + 1.0;
    vec3 sum = vec3(0.0);
    do {
        vec4 depths = DepthsAround(strip + corner);
        vec4 columns = corner.x + kGatherX, rows = corner.y + kGatherY;
        vec4 x = columns * SILHOUETTE_BLOCK - receiver.x, y = rows * SILHOUETTE_BLOCK - receiver.y;
        vec4 squared = x * x + y * y, nearness = 1.0 / (squared / Sq(SILHOUETTE_BLOCK) + 0.5);
        vec4 radii = clamp((receiver.z - depths) * growth, 0.0, kMostPenumbra);
        vec4 reaches = saturate((radii + kSilhouetteSlack - sqrt(squared)) / SILHOUETTE_BLOCK);
        reaches *=
            vec4(lessThan(depths, vec4(1.0))) * step(columns, end.xxxx) * step(rows, end.yyyy);
        // The receiver's own outline is in its plane, and must not sharpen the shadows on it.
        vec4 gaps = receiver.z + min(slope.x * x + slope.y * y, 0.0) - depths;
        vec4 weights = reaches * nearness * saturate((gaps * growth - kSharpPenumbra) / 4.0);
        weights *= weights;
        sum += vec3(dot(weights, radii), dot(weights, vec4(1.0)), dot(reaches, vec4(1.0)));
        corner =
            corner.x + 1.0 < end.x ? corner + vec2(2.0, 0.0) : vec2(first.x + 1.0, corner.y + 2.0);
    } while (corner.y <= end.y);
    edged = highest < 1.0 ? saturate(2.0 * sum.z) : 0.0;
    return sum.x / (sum.y + 1e-7);
}

// Narrows a penumbra to that of a blocker straight between the receiver and the light. A wall keeps
// the light out, however wide the penumbra is that falls on its other side.
float NarrowedByBlocker(float radius, vec3 receiver, float growth, out float blocked) {
    vec4 weights, radii = (receiver.z - GatherDepths(receiver.xy, weights)) * growth;
    blocked = dot(weights, vec4(greaterThan(radii, vec4(0.0))));
    return dot(weights, mix(vec4(radius), min(radii, radius), greaterThan(radii, vec4(0.0))));
}

// The ellipse that `axes` makes of a unit circle, widened by a circle. It is the Cholesky factor of
// the sum of their covariances.
mat2 Widened(mat2 axes, float radius) {
    mat2 sum = axes * transpose(axes) + mat2(Sq(radius));
    float x = sqrt(sum[0].x), xy = sum[0].y / x;
    return mat2(x, xy, 0.0, sqrt(max(sum[1].y - Sq(xy), Sq(radius))));
}

struct PenumbraFilter {
    mat2 ellipse;  // from a unit circle to texels, where the weight is 1 - r²
    vec2 tilt;     // a weight also has the factor 1 + dot(tilt, offset in texels)
    float taps;    // about how many it may take
    float growth;
    float perLowRadius;  // 1 over the radius below which a blocker's own penumbra is far narrower
    float blocked;  // 1 if the light's centre is hidden, and with it any low blocker in the way
};

// Reads every 2×2 texels if the taps allow. Each level above that keeps half of them, like the
// black squares of a chessboard, and the others fade out on the way.
//
// Low blockers are a second layer, which is filtered narrowly and multiplies the first. So the wide
// shadow of a tree neither blurs a stone's, nor lets light under a wall that it falls on.
float FilterPenumbra(ShadowView map, vec3 receiver, vec2 slope, PenumbraFilter f) {
    float level = max(log2(0.25 * kPi * determinant(f.ellipse) / f.taps), 0.0);
    float side = exp2(1.0 + floor(0.5 * level)), core = 6.0 + 0.04 * determinant(f.ellipse);
    float slack = 6.5 - 3.0 * exp2(0.5 * level);  // texels; sparse taps cannot draw a short reach
    vec2 axis = mod(level, 2.0) < 1.0 ? vec2(side, 0.0) : vec2(side);
    mat2 lattice = mat2(axis, -axis.y, axis.x), toUnit = inverse(f.ellipse);
    vec4 gatherU = toUnit[0].x * kGatherX,
         gatherV = toUnit[0].y * kGatherX + toUnit[1].y * kGatherY;

    // The rows of the lattice that cross the ellipse, grown so as to hold a gather's middle.
    mat2 grown = toUnit * lattice / (1.0 + 0.6 * max(length(toUnit[0]), length(toUnit[1])));
    vec2 center = receiver.xy * lattice / dot(axis, axis);
    float width = 1.0 / length(grown[0]), height = 1.0 / (width * abs(determinant(grown)));
    float shear = dot(grown[0], grown[1]) * Sq(width), rowEnd = -1e9;
    vec2 node = vec2(0.0, ceil(center.y - height) - 1.0), high = vec2(0.0), low = vec2(0.0);
    do {
        if (++node.x > rowEnd) {
            float up = ++node.y - center.y, middle = center.x - shear * up;
            float halfRow = width * sqrt(max(1.0 - Sq(up / height), 0.0));
            node.x = ceil(middle - halfRow);
            rowEnd = middle + halfRow;
        }
        vec2 corner = lattice * node, offset = corner - receiver.xy, inUnit = toUnit * offset;
        vec4 gaps =
            receiver.z - DepthsAround(clamp(corner, map.bounds.xy - 2.0, map.bounds.zw + 2.0));
        vec4 lit = step(gaps, vec4(-min(dot(slope, offset), 0.0))), radii = gaps * f.growth;
        vec4 u = inUnit.x + gatherU, v = inUnit.y + gatherV,
             weights = max(1.0 - u * u - v * v, 0.0);
        // A blocker that is too far aside to cast here says nothing, or corners would darken.
        float squared = dot(offset, offset), aside = inversesqrt(squared + 1.0);
        vec4 reaches = saturate(radii * (4.5 * aside) + (3.0 * slack * aside - 2.0));
        weights *= max(max(lit, f.blocked), reaches);
        vec4 pastHigh = max(lit, saturate(2.0 - radii * f.perLowRadius));
        float wide =
            max(1.0 + dot(f.tilt, offset), 1e-4) * (1.0 - mod(node.x + node.y, 2.0) * fract(level));
        float narrow = 1.0 / (squared + core), passed = dot(weights, pastHigh);
        high += vec2(passed, dot(weights, vec4(1.0))) * wide;
        low += vec2(dot(weights, lit), passed) * (wide * narrow * narrow * narrow);
    } while (node.x + 1.0 <= rowEnd || node.y + 1.0 < center.y + height);
    return high.x / max(high.y, 1e-9) * (low.x / max(low.y, 1e-30));
}

// The columns of `spread` are a penumbra's half-axes in texels, for a gap of 1.
float PenumbraGrowth(mat2 spread) { return max(max(length(spread[0]), length(spread[1])), 1e-3); }

// A receiver that is `dark` anyway is not filtered. `radius` is its penumbra's.
float SoftShadow(ShadowView map, vec3 receiver, vec2 slope, mat2 spread, bool dark,
                 out float radius) {
    float growth = PenumbraGrowth(spread), highest = dark ? 1.0 : HighestSilhouette(receiver.xy);
    float edged;
    PenumbraFilter f;
    radius = PenumbraRadius(map, receiver, slope, growth, highest, edged);
    radius = NarrowedByBlocker(radius, receiver, growth, f.blocked);
    if (edged == 0.0) return 1.0 - f.blocked;
    const float kLeast = 2.4;  // texels: as wide as the filter of hard shadows
    f.ellipse = Widened(spread * (kFilterToPenumbra * radius / growth), kLeast);
    // Each part of the light counts by its own N·L, so that none shines from below the surface.
    f.tilt = slope * (growth * radius / (Sq(radius) + Sq(kLeast)));
    f.taps = clamp(3.0 * radius, 14.0, 56.0);
    f.growth = growth;
    f.perLowRadius = 1.0 / max(0.25 * (radius - 1.0), 1e-6);
    return mix(1.0 - f.blocked, FilterPenumbra(map, receiver, slope, f), edged);
}
#endif
