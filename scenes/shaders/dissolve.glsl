// Burns a surface away. With alpha_mode = "mask", the holes are in its shadow too.
#include "lighting.glsl"
#include "noise.glsl"

uniform float amount = 0.4;      // [Range(0, 1)] "Burnt away"
uniform float frequency = 9.0;   // [Range(1, 30)] Holes in each unit of the mesh.
uniform float edgeWidth = 0.05;  // [Range(0.01, 0.3)]
uniform vec3 edgeColor = vec3(8.0, 1.5, 0.2);
uniform bool chars = true;  // Blacken it beside the flame.

vec4 Shade(Surface s) {
    vec3 place = s.positionOS * frequency;
    float fuel = 0.7 * Noise(place) + 0.3 * Noise(3.0 * place);
    float left = (fuel - mix(-3.0 * edgeWidth, 1.0, amount)) / edgeWidth;
    s.baseColor *= chars ? smoothstep(0.5, 3.0, left) : 1.0;
    s.emission += edgeColor * pow(saturate(1.0 - left), 2.0);
    s.alpha *= step(0.0, left);
    return UniversalFragmentPBR(s);
}
