// Prefiltered reflections: seven octahedral maps for each probe, side by side in a 2D atlas.
//
// A tile is 1.5 S wide and S high. Level 0 is S across; to its right are level 1 at S/2, level 2 at
// S/4, and levels 3 to 6 in a row at S/8. A map's outer texels lie exactly on the octahedron's
// fold, where both sides hold the same direction, so filtering needs no border and leaves no seam.
#include "math.glsl"
#include "octahedral.glsl"

// The corner and side of a level, in texels, given the same of the tile.
vec3 LevelSquare(vec3 tile, float level) {
    float side = exp2(-min(level, 3.0));
    vec2 corner = vec2(1.0 + 0.125 * max(level - 3.0, 0.0), 1.0 - 2.0 * side);
    return vec3(tile.xy + (level == 0.0 ? vec2(0.0) : corner * tile.z), side * tile.z);
}

vec3 SampleLevel(sampler2D atlas, vec3 tile, vec2 octahedral, float level) {
    vec3 square = LevelSquare(tile, level);
    vec2 texel = square.xy + 0.5 + octahedral * (square.z - 1.0);
    return textureLod(atlas, texel / vec2(textureSize(atlas, 0)), 0.0).rgb;
}

vec3 SampleReflectionTile(sampler2D atlas, vec3 tile, vec3 direction, float level) {
    vec2 octahedral = OctahedralFromDirection(direction);
    vec2 levels = min(floor(level + 1e-5) + vec2(0.0, 1.0), 6.0);  // a constant 6 is one lookup
    return mix(SampleLevel(atlas, tile, octahedral, levels.x),
               SampleLevel(atlas, tile, octahedral, levels.y), saturate(level - levels.x));
}
