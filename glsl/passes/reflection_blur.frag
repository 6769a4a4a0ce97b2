// One axis of a box filter that is four texels wide, and so takes in each part of the lobe once.
#include "../core/traced_reflections.glsl"

uniform ivec2 axis;
in vec2 vScreenUV;
out uvec4 outTraced;

void main() {
    ivec2 pixel = ivec2(gl_FragCoord.xy);
    TracedReflection own = LoadTraced(pixel);
    vec3 P = uView.position + ViewPosition(vScreenUV, own.depth) * mat3(uView.viewFromWorld);
    float depthStep = DepthStep(own.directionWS, ViewDirection(P), own.depth) + 1e-20;
    float rough = smoothstep(kSharpest.x, kSharpest.y, own.perceptualRoughness), total = 1.0;
    for (int i = 0; i < 4; i++) {
        int offset = i < 2 ? i - 2 : i - 1;
        TracedReflection other = LoadTraced(pixel + offset * axis);
        float weight = rough / abs(offset)
                       * Similarity(other, own.directionWS, own.perceptualRoughness, own.depth,
                                    depthStep * abs(offset));
        own.light += weight * other.light;
        total += weight;
    }
    own.light /= total;
    outTraced = PackTraced(own);
}
