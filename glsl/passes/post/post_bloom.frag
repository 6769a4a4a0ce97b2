// One step down or up a pyramid of blurs. Bjørge, "Bandwidth-Efficient Rendering", 2015.
#include "../../core/math.glsl"
#include "metering_exposure.glsl"

uniform sampler2D source;
uniform float spread;  // in the source's texels
uniform float exposedThreshold;
in vec2 vScreenUV;
out vec4 outColor;

vec4 Tap(vec2 offset) {
    vec3 color =
        max(textureLod(source, vScreenUV + offset * spread / vec2(textureSize(source, 0)), 0.0).rgb,
            0.0);
#ifdef FIRST_STEP
    float brightness = max(Max3(color), 1e-6), threshold = exposedThreshold / Exposure();
    // Karis' weight keeps one very bright pixel from flickering as a large blob.
    return vec4(color * saturate(1.0 - threshold / brightness), 1.0)
           / (1.0 + 0.1 * brightness / max(threshold, 1e-3));
#else
    return vec4(color, 1.0);
#endif
}

void main() {
    vec4 sum = Tap(vec2(-1.0, -1.0)) + Tap(vec2(1.0, -1.0)) + Tap(vec2(-1.0, 1.0))
               + Tap(vec2(1.0, 1.0)) + 2.0 * Tap(vec2(0.0));
    outColor = vec4(sum.rgb / sum.a, 1.0);
}
