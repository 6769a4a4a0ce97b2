// One GGX-filtered level of a reflection, with the view taken along the normal (Karis, "Real
// Shading in Unreal Engine 4", 2013). Each sample reads a mip level as wide as its share of the
// lobe, so a small bright source leaves no fireflies (Křivánek and Colbert, "Real-time Shading with
// Filtered Importance Sampling", 2008).
#include "../../core/reflection_atlas.glsl"

uniform samplerCube cube;
uniform vec3 square;      // the level's corner and side in the atlas
uniform float roughness;  // α
uniform int samples;
out vec4 outColor;

void main() {
    vec3 N = DirectionFromOctahedral((floor(gl_FragCoord.xy) - square.xy) / (square.z - 1.0));
    mat3 basis = BasisAround(N);
    float a2 = max(roughness * roughness, 1e-8);
    float texelAngle = 4.0 * kPi / (6.0 * Sq(float(textureSize(cube, 0).x)));
    float ownAngle = 4.0 * kPi / Sq(square.z);

    vec4 sum = vec4(0.0);
    for (int i = 0; i < samples; i++) {
        float u = (float(i) + 0.5) / float(samples) / (1.0 + a2);  // the rest is below the horizon
        float sin2 = a2 * u / (1.0 + (a2 - 1.0) * u);              // of the half vector's tilt
        float angle = 2.399963 * float(i);
        vec3 L =
            vec3(2.0 * sqrt(sin2 * (1.0 - sin2)) * vec2(cos(angle), sin(angle)), 1.0 - 2.0 * sin2);
        float D = a2 / (kPi * Sq(a2 + sin2 * (1.0 - a2)));
        float sampleAngle = 4.0 / (D * float(samples) * (1.0 + a2));
        float level = 0.5 * log2(max(4.0 * sampleAngle, ownAngle) / texelAngle);
        sum += L.z * vec4(textureLod(cube, basis * L, max(level, 0.0)).rgb, 1.0);
    }
    outColor = vec4(clamp(sum.rgb / sum.a, 0.0, kHalfMax), 1.0);
}
