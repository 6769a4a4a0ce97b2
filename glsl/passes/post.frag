// Bloom, exposure, tone mapping, sRGB and dither. The result has its top row first.
#include "tonemap.glsl"

uniform sampler2D source;
uniform sampler2D bloom;
uniform float exposure;  // a factor
uniform float bloomIntensity;
in vec2 vScreenUV;
out vec4 outColor;

vec3 SrgbFromLinear(vec3 c) {
    return mix(1.055 * pow(c, vec3(1.0 / 2.4)) - 0.055, 12.92 * c, lessThan(c, vec3(0.0031308)));
}

void main() {
    vec4 light = texelFetch(
        source, ivec2(gl_FragCoord.x, float(textureSize(source, 0).y) - gl_FragCoord.y), 0);
    light.rgb = max(light.rgb, 0.0);
#ifdef BLOOM
    light.rgb += bloomIntensity * textureLod(bloom, vec2(vScreenUV.x, 1.0 - vScreenUV.y), 0.0).rgb;
#endif
    light.rgb *= exposure;
#ifdef TRANSPARENT_BACKGROUND
    // Files hold straight alpha, in which a glow over nothing needs some coverage to show.
    light.a = saturate(light.a > 0.0 ? light.a : Max3(light.rgb));
    light.rgb /= max(light.a, 1e-4);
#else
    light.a = 1.0;
#endif
    // Under half a step either way, so that a colour that has an exact code keeps it.
    float dither = (InterleavedGradientNoise(gl_FragCoord.xy) - 0.5) * (0.75 / 255.0);
    outColor = vec4(SrgbFromLinear(Tonemap(light.rgb)) + dither, light.a);
}
