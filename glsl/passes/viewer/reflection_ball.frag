// A white metal ball that fills the target, and reflects one tile of the atlas.
#include "../../core/probe_lookup.glsl"

uniform vec3 tile;  // its corner and side, in texels
uniform mat3 worldFromView;
uniform float perceptualRoughness;
in vec2 vScreenUV;
out vec4 outColor;

void main() {
    vec2 across = 2.0 * vScreenUV - 1.0;
    vec3 normal = normalize(vec3(across, sqrt(saturate(1.0 - dot(across, across)))));
    vec3 reflected = worldFromView * reflect(vec3(0.0, 0.0, -1.0), normal);
    float level = PerceptualRoughnessToMipmapLevel(perceptualRoughness);
    outColor = vec4(SampleReflectionTile(reflectionAtlas, tile, reflected, level), 1.0);
}
