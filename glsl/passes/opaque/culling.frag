// Tests one entry against one of a tile's two ranges of depth, and adds its bit to that mask.
// The range is taken as a capsule around the ray through the middle of the tile.
#include "../../core/tiles.glsl"
#include "culling_entry.glsl"
#ifdef CULLS_SHADOWED
#include "culling_shadows.glsl"
#endif

uniform sampler2D tileRanges;  // of depth: near start and end, far start and end
out vec4 outBits;

struct Capsule {
    vec3 start;
    vec3 span;
    float radius;
};

Capsule TileCapsule(ivec2 tile, vec2 range) {
    vec2 halfTile = float(1 << uTiles.shift) * 0.5 / uView.size;
    vec2 middle = (2.0 * vec2(tile) + 1.0) * halfTile;
    vec3 start = ViewPosition(middle, range.x), end = ViewPosition(middle, range.y);
    return Capsule(start, end - start, distance(ViewPosition(middle + halfTile, range.y), end));
}

#ifdef PROBES
// The ray against the box's slabs, each widened by the radius.
bool Touches(Capsule c) {
    mat3 axes = mat3(vAxisX.xyz, vAxisY.xyz, vAxisZ.xyz);
    vec3 start = (c.start - vSphere.xyz) * axes, span = c.span * axes;
    vec3 extent = vec3(vAxisX.w, vAxisY.w, vAxisZ.w) + c.radius;
    vec3 inverse = 1.0 / mix(span, vec3(1e-9), lessThan(abs(span), vec3(1e-9)));
    vec3 middle = -start * inverse, reach = extent * abs(inverse);
    return max(Max3(middle - reach), 0.0) <= min(Min3(middle + reach), 1.0);
}
#else
bool Touches(Capsule c) {
    // The stretch of the ray that is within the light's range.
    float squared = max(dot(c.span, c.span), 1e-20);
    float nearest = dot(vSphere.xyz - c.start, c.span) / squared;
    vec3 miss = c.start + nearest * c.span - vSphere.xyz;
    float slack = Sq(vSphere.w + c.radius) - dot(miss, miss);
    vec2 stretch = nearest + vec2(-1.0, 1.0) * sqrt(max(slack, 0.0) / squared);
    bool inRange = slack >= 0.0 && stretch.x <= 1.0 && stretch.y >= 0.0;
#ifdef SPOT_LIGHTS
    // A sphere around that stretch, against the cone. Wronski, "Cull that cone!", 2017.
    stretch = saturate(stretch);
    vec3 center = c.start + 0.5 * (stretch.x + stretch.y) * c.span - vSphere.xyz;
    float radius = c.radius + 0.5 * (stretch.y - stretch.x) * sqrt(squared);
    float along = dot(center, vCone.xyz);
    float across = length(center - along * vCone.xyz);
    return inRange && vCone.w * across - sqrt(saturate(1.0 - Sq(vCone.w))) * along <= radius;
#else
    return inRange;
#endif
}
#endif

bool TouchesRange(ivec2 tile, vec2 range) {
    range = vec2(max(range.x, -vSphere.z - vSphere.w), min(range.y, -vSphere.z + vSphere.w));
    Capsule c = TileCapsule(tile, range);
    if (range.x > range.y || !Touches(c)) return false;
#ifdef CULLS_SHADOWED
    mat3 viewFromWorld = mat3(uView.viewFromWorld);
    vec3 startWS = uView.position + c.start * viewFromWorld;
    vec3 endWS = startWS + c.span * viewFromWorld;
    return !IsCapsuleInUmbra(vLampWS.w, vLampWS.xyz, startWS, endWS, c.radius);
#else
    return true;
#endif
}

void main() {
#ifndef NO_CULLING
    ivec2 cell = ivec2(gl_FragCoord.xy) - vBlockOrigin;
    ivec2 tile = ivec2(cell.x >> 1, cell.y);
    vec4 ranges = LOAD_TEXEL(tileRanges, tile);
    if (!TouchesRange(tile, (cell.x & 1) == 0 ? ranges.xy : ranges.zw)) discard;
#endif
    outBits = vBit;
}
