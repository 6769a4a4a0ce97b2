// Bloom, exposure, grading, tone mapping, sRGB and dither. The result has its top row first.
// Given a pixel's samples, it averages them after tone mapping, so that a bright one does not
// outweigh the rest. Persson, "Post-tonemapping Resolve for High-quality HDR Antialiasing", 2008.
#include "../../core/srgb.glsl"
#include "grading.glsl"
#include "metering_exposure.glsl"
#include "../../core/samples.glsl"

uniform sampler2D bloom;
uniform float bloomIntensity;
uniform int height;
in vec2 vScreenUV;
out vec4 outColor;

// Returns the colour on the screen, in linear light and with straight alpha.
vec4 Develop(vec4 light, vec3 glow, vec3 gain) {
    light.rgb = (max(light.rgb, 0.0) + glow) * gain;
#ifdef TRANSPARENT_BACKGROUND
    // Files hold straight alpha, in which a glow over nothing needs some coverage to show.
    light.a = saturate(light.a > 0.0 ? light.a : Max3(light.rgb));
    return vec4(GradeAndTonemap(light.rgb / max(light.a, 1e-4)), light.a);
#else
    return vec4(GradeAndTonemap(light.rgb), 1.0);
#endif
}

void main() {
    ivec2 pixel = ivec2(gl_FragCoord.x, float(height) - gl_FragCoord.y);
    vec2 uv = vec2(vScreenUV.x, 1.0 - vScreenUV.y);
    vec3 glow = vec3(0.0), gain = Exposure() * Vignette(uv);
#ifdef BLOOM
    glow = bloomIntensity * textureLod(bloom, uv, 0.0).rgb;
#endif
    vec4 sum = vec4(0.0);
    int count = SampleCount(pixel), i = 0;
    do {
        vec4 shown = Develop(LoadSample(pixel, i), glow, gain);
        sum += vec4(saturate(shown.rgb), 1.0) * shown.a;
    } while (++i < count);
    vec4 shown = vec4(sum.rgb / max(sum.a, 1e-9), sum.a / count);
    // Under half a step either way, so that a colour that has an exact code keeps it.
    float dither = (InterleavedGradientNoise(gl_FragCoord.xy) - 0.5) * (0.75 / 255.0);
    outColor = vec4(EncodeSrgb_(shown.rgb) + dither, shown.a);
}
