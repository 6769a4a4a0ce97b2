// False colours for the debug views, in linear light.
#include "math.glsl"

// Neighbouring numbers get hues that are far apart.
vec3 DistinctColor(float number) {
    vec3 hue =
        saturate(abs(fract(number * 0.381966 + vec3(0.0, 2.0, 1.0) / 3.0) * 6.0 - 3.0) - 1.0);
    return mix(vec3(0.03), vec3(0.9), hue * hue);
}

// Blue for 1, through cyan, green and yellow, to red for 32 or more. Each step is a doubling.
vec3 HeatColor(int count) {
    float heat = saturate(log2(max(float(count), 1.0)) / 5.0);
    vec3 color = saturate(vec3(4.0 * heat - 2.0, 2.0 - abs(4.0 * heat - 2.0), 2.0 - 4.0 * heat));
    return count == 0 ? vec3(0.02) : color * color;
}
