// Maps the ground shadow's infinite floor to one texture, whose texels are finest at the centre.
#include "../../core/math.glsl"

uniform vec3 floorCenter;  // in world space
uniform float floorScale;  // metres from the centre to where half of the texture's width is used

// An offset is metres along x and z, from the centre.
vec2 FloorUV(vec2 offset) { return 0.5 + 0.5 * offset / (floorScale + abs(offset)); }

vec2 FloorOffset(vec2 uv) {
    vec2 across = 2.0 * uv - 1.0;
    return floorScale * across / (1.0 - abs(across));
}
