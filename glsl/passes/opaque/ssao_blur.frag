// Averages the occlusion over 4×4 pixels, leaving out those that are on another surface.
#include "../../core/prepass_depth.glsl"

uniform sampler2D source;
out float outOcclusion;

void main() {
    ivec2 pixel = ivec2(gl_FragCoord.xy);
    float depth = PrepassDepth(pixel, 0);
    vec2 sum = vec2(1e-4);
    for (int i = 0; i < 16; i++) {
        ivec2 tap = clamp(pixel + ivec2(i & 3, i >> 2) - 2, ivec2(0), ivec2(uView.size) - 1);
        float weight = float(abs(PrepassDepth(tap, 0) - depth) <= 0.05 * depth);
        sum += weight * vec2(texelFetch(source, tap, 0).r, 1.0);
    }
    outOcclusion = sum.x / sum.y;
}
