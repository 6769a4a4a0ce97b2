// The atlas of shadow maps. Soft shadows need its depths, so with them it has a plain sampler.
#include "math.glsl"

// Radii in texels.
const float kSharpPenumbra = 0.5;  // a narrower one does not widen the filter
const float kMostPenumbra = 48.0;
const float kSilhouetteSlack = 1.5 * SILHOUETTE_BLOCK;  // from one to a block that has found it

// How a point moves in the map as it moves in the world, times its w. Multiply from the left.
mat3 MapJacobian(ShadowView map, vec3 inMap) {
    return mat3(map.rowX.xyz, map.rowY.xyz, map.rowZ.xyz) - outerProduct(map.rowW.xyz, inMap);
}

// A soft filter's radius over its penumbra's. It then has the second moments of an even disc.
const float kFilterToPenumbra = 1.22;

#ifdef SOFT_SHADOWS
uniform sampler2D shadowAtlas;

// The four depths around a corner of texels. No rounding can choose others there.
vec4 DepthsAround(vec2 corner) {
    return textureGather(shadowAtlas, corner / vec2(textureSize(shadowAtlas, 0)));
}

// The four depths around a place in texels, and their bilinear weights.
vec4 GatherDepths(vec2 texel, out vec4 weights) {
    vec2 corner = floor(texel + 0.5), f = texel + 0.5 - corner;
    weights = vec4(1.0 - f.x, f.x, f.x, 1.0 - f.x) * vec4(f.y, f.y, 1.0 - f.y, 1.0 - f.y);
    return DepthsAround(corner);
}

float CompareDepth(vec2 uv, float depth) {
    vec4 weights, depths = GatherDepths(uv * vec2(textureSize(shadowAtlas, 0)), weights);
    return dot(weights, step(depth, depths));
}
#else
uniform sampler2DShadow shadowAtlas;

// The bilinear share of the texels at `uv` that are not nearer than `depth`.
float CompareDepth(vec2 uv, float depth) { return textureLod(shadowAtlas, vec3(uv, depth), 0.0); }
#endif
