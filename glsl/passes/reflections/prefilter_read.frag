// Reads the sharpest level of one tile of the atlas, along each direction of a texture.
#include "../../core/reflection_atlas.glsl"

uniform sampler2D reflectionAtlas;
uniform sampler2D rays;
uniform vec3 tile;  // its corner and side, in texels
out vec4 outColor;

void main() {
    vec3 direction = texelFetch(rays, ivec2(gl_FragCoord.xy), 0).xyz;
    outColor = vec4(SampleReflectionTile(reflectionAtlas, tile, direction, 0.0), 1.0);
}
