// One axis of a bilateral filter. At first it is a box four texels wide, which takes in each part
// of the lobe once. With WIDE its taps are spread by the roughness, to blur the images of single
// rays.
#include "../../core/traced_reflections.glsl"

uniform ivec2 axis;
in vec2 vScreenUV;
out uvec4 outTraced;

void main() {
    ivec2 pixel = ivec2(gl_FragCoord.xy);
    TracedReflection own = LoadTraced(pixel);
    vec3 P = WorldPosition(vScreenUV, own.depth);
    float depthStep = DepthStep(own.directionWS, ViewDirection(P), own.depth) + 1e-20;
    float rough = smoothstep(kSharpest.x, kSharpest.y, own.perceptualRoughness), total = 1.0;
#ifdef WIDE
    float spread = 0.12 * Sq(own.perceptualRoughness);
    float stride = min(spread * uView.size.y, 2.0);
#else
    float stride = 1.0;
#endif
    for (int i = 0; i < 4; i++) {
        float tap = i < 2 ? i - 2 : i - 1, offset = round(tap * stride);
        TracedReflection other = LoadTraced(pixel + int(offset) * axis);
        float weight = rough / abs(tap)
                       * Similarity(other, own.directionWS, own.perceptualRoughness, own.depth,
                                    depthStep * max(abs(offset), 1.0));
        own.light += weight * other.light;
        total += weight;
    }
    own.light /= total;
#ifndef WIDE
    // On a thin or sharply curved surface few texels agree, and the probes are better than noise.
    own.light *= mix(1.0, saturate(total - 1.2), rough * rough);
#endif
    outTraced = PackTraced(own);
}
