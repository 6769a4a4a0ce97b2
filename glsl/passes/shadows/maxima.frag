// The farthest depth in each block of a shadow map.
#include "../../core/math.glsl"

uniform sampler2D shadowDepths;
out float outDepth;

void main() {
    vec2 first = floor(gl_FragCoord.xy) * SHADOW_BLOCK + 1.0;
    vec2 texel = 1.0 / vec2(textureSize(shadowDepths, 0));
    vec4 farthest = vec4(0.0);
    for (int y = 0; y < SHADOW_BLOCK; y += 2) {
        for (int x = 0; x < SHADOW_BLOCK; x += 2)
            farthest = max(farthest, textureGather(shadowDepths, (first + vec2(x, y)) * texel));
    }
    outDepth = max(Max3(farthest.xyz), farthest.w);
}
