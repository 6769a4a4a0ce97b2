// Averages the samples of a mirror's picture. They cannot be tone-mapped one by one, so at a bright
// edge those that are far above white are dimmed to it.
#include "../../core/samples.glsl"

uniform ivec2 corner;  // of the viewport
uniform float white;   // radiance
out vec4 outColor;

void main() {
    ivec2 pixel = ivec2(gl_FragCoord.xy) - corner;
    float dimmest = kHalfMax;
    for (int i = 0; i < kSamples; i++) dimmest = min(dimmest, Max3(LoadSample(pixel, i).rgb));
    outColor = vec4(0.0);
    for (int i = 0; i < kSamples; i++) {
        vec4 light = LoadSample(pixel, i);
        outColor +=
            light * (min(max(white, 4.0 * dimmest) / max(Max3(light.rgb), 1e-9), 1.0) / kSamples);
    }
}
