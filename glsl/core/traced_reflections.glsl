// The texels that renderer/passes/reflections/screen_space.py writes, and how they are filtered.
//
// One holds a reflection's light, and what it is the reflection of, so that it is used only by
// surfaces like its own. The light is in the top 20 bits of x, y and z. Their low 12 bits are the
// octahedral direction and the roughness. w is the depth's top 24 bits, and then the coverage.
#include "reflection_atlas.glsl"
#ifdef TRACED_REFLECTIONS
#include "screen.glsl"

uniform usampler2D tracedReflections;

// Ranges of perceptual roughness. Over the first, one ray becomes many. Over the second, they fade.
const vec2 kSharpest = vec2(0.06, 0.14), kRoughestTraced = vec2(0.55, 0.7);

struct TracedReflection {
    vec4 light;  // premultiplied by the share of the lobe that it covers
    vec3 directionWS;
    float perceptualRoughness;
    float depth;
};

uvec4 PackTraced(TracedReflection t) {
    vec4 low = vec4(OctahedralFromDirection(t.directionWS), t.perceptualRoughness, t.light.a);
    const uvec4 kLowBits = uvec4(4095u, 4095u, 4095u, 255u);
    uvec4 high = floatBitsToUint(vec4(t.light.rgb, t.depth)) + (kLowBits >> 1) & ~kLowBits;
    return high | uvec4(saturate(low) * vec4(kLowBits) + 0.5);
}

TracedReflection LoadTraced(ivec2 texel) {
    const uvec4 kLowBits = uvec4(4095u, 4095u, 4095u, 255u);
    uvec4 bits = LOAD_TEXEL(tracedReflections, texel);
    vec4 high = uintBitsToFloat(bits & ~kLowBits), low = vec4(bits & kLowBits) / vec4(kLowBits);
    return TracedReflection(vec4(high.rgb, low.a), DirectionFromOctahedral(low.xy), low.z, high.a);
}

// Metres: how much a surface's depth may change from one texel to the next.
float DepthStep(vec3 R, vec3 V, float depth) {
    float NoV = sqrt(saturate(0.5 + 0.5 * dot(R, V)));
    return ViewHeight(depth) / float(textureSize(tracedReflections, 0).y) / max(NoV, 0.05);
}

// From 1 to 0: whether a texel is on the same surface, and within the same lobe.
float Similarity(TracedReflection texel, vec3 R, float perceptualRoughness, float depth,
                 float depthTolerance) {
    vec3 turn = texel.directionWS - R;
    return saturate(2.0 - abs(texel.depth - depth) / depthTolerance)
           * saturate(1.0 - dot(turn, turn) / (0.02 + 8.0 * Sq(Sq(perceptualRoughness))))
           * saturate(2.0 - 10.0 * abs(texel.perceptualRoughness - perceptualRoughness));
}

// Joint bilateral upsampling (Kopf et al., 2007). The coverage is 0 if no texel suits the surface.
vec4 UpsampleTraced(vec2 pixel, vec3 R, vec3 positionWS, float perceptualRoughness) {
    float stride = uTracing.pixelStride;
    vec2 place = (floor(pixel) - floor(0.5 * stride)) / stride, corner = floor(place);
    float depth = ViewDepth(positionWS), total = 0.0;
    float tolerance = 1.5 * DepthStep(R, ViewDirection(positionWS), depth);
    vec4 sum = vec4(0.0);
    for (int i = 0; i < 4; i++) {
        vec2 texel = corner + vec2(i & 1, i >> 1), nearness = 1.05 - abs(texel - place);
        TracedReflection traced = LoadTraced(ivec2(texel));
        float weight =
            nearness.x * nearness.y * Similarity(traced, R, perceptualRoughness, depth, tolerance);
        sum += weight * traced.light;
        total += weight;
    }
    return sum / max(total, 0.02);
}
#endif
