// Whether a region is in full shadow, from the depth bounds of a shadow map's blocks. Its light
// then needs no filter. Isidoro, "Shadow Mapping: GPU-based Tips and Techniques", 2006.
#include "shadow_atlas.glsl"

uniform sampler2D shadowDepthBounds;  // for each block: minus the nearest depth, and the farthest

// A box in a shadow map: texels, and depth.
struct MapBox {
    vec3 low;
    vec3 high;
    vec3 rates;  // how fast each coordinate changes with a step in the world, times w
};

// The box around a sphere. It has no bounds if the sphere reaches behind the light.
MapBox ProjectSphere(ShadowView map, vec3 centerWS, float radius) {
    vec4 point = vec4(centerWS, 1.0);
    float w = dot(map.rowW, point), nearest = w - radius * length(map.rowW.xyz);
    vec3 center = point * mat3x4(map.rowX, map.rowY, map.rowZ) / w;
    mat3 jacobian = MapJacobian(map, center);
    vec3 rates = vec3(length(jacobian[0]), length(jacobian[1]), length(jacobian[2]));
    vec3 extent = rates * (radius / nearest);
    return nearest > 0.0 ? MapBox(center - extent, center + extent, rates)
                         : MapBox(vec3(-1e9), vec3(1e9), vec3(1.0));
}

MapBox Union(MapBox a, MapBox b) {
    return MapBox(min(a.low, b.low), max(a.high, b.high), max(a.rates, b.rates));
}

// The largest value of a channel within `reach` texels of a box, or 1 if that is too many blocks.
float LargestBound(ShadowView map, MapBox box, float reach, bool ofFarthest) {
    const float kMostBlocks = 24.0;  // along a side
    vec2 first = floor((clamp(box.low.xy, map.bounds.xy, map.bounds.zw) - reach) / SHADOW_BLOCK);
    vec2 end = ceil((clamp(box.high.xy, map.bounds.xy, map.bounds.zw) + reach) / SHADOW_BLOCK);
    bool isTooLarge = any(greaterThan(end - first, vec2(kMostBlocks)));
    vec2 corner = first + 1.0, texel = 1.0 / vec2(textureSize(shadowDepthBounds, 0));
    float largest = isTooLarge ? 1.0 : -1.0;
    do {
        vec4 four = ofFarthest ? textureGather(shadowDepthBounds, corner * texel, 1)
                               : textureGather(shadowDepthBounds, corner * texel, 0);
        largest = max(largest, max(Max3(four.xyz), four.w));
        corner =
            corner.x + 1.0 < end.x ? corner + vec2(2.0, 0.0) : vec2(first.x + 1.0, corner.y + 2.0);
    } while (corner.y <= end.y && largest < (ofFarthest ? box.low.z : 1.0));
    return largest;
}

// Whether all that the filter could read around a box is well above it.
bool IsInUmbra(ShadowView map, MapBox box) {
    float reach = 4.0, rate = max(box.rates.x, box.rates.y);  // texels: the narrowest filter's
#ifdef SOFT_SHADOWS
    // A penumbra is no wider than that of the blocker straight above its receiver.
    float gap = box.high.z + LargestBound(map, box, 1.0, false);
    reach += kFilterToPenumbra
             * clamp(gap * rate * map.sourceRadius * map.depthSpan, 0.0, kMostPenumbra);
#endif
    const float kSteepest = 6.0;  // the largest slope of a receiver that the filter's taps follow
    box.low.z = min(box.low.z, 1.0) - kSteepest * reach * box.rates.z / rate;
    return LargestBound(map, box, reach, true) < box.low.z && map.strength == 1.0;
}
