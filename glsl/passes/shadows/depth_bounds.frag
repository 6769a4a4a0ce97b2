// Minus the nearest depth in each block of a shadow map, and the farthest.
// With that sign, one search for the largest value serves both.
#include "../../core/math.glsl"

uniform sampler2D shadowDepths;
out vec2 outBounds;

void main() {
    vec2 first = floor(gl_FragCoord.xy) * SHADOW_BLOCK + 1.0;
    vec2 texel = 1.0 / vec2(textureSize(shadowDepths, 0));
    outBounds = vec2(-1.0, 0.0);
    for (int y = 0; y < SHADOW_BLOCK; y += 2) {
        for (int x = 0; x < SHADOW_BLOCK; x += 2) {
            vec4 depths = textureGather(shadowDepths, (first + vec2(x, y)) * texel);
            outBounds = max(outBounds, vec2(-Min3(depths.xyz), Max3(depths.xyz)));
            outBounds = max(outBounds, vec2(-depths.w, depths.w));
        }
    }
}
