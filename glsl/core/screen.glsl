// From places on the screen back to the world.
#include "math.glsl"

// Metres from the bottom of the picture to its top, at a depth.
float ViewHeight(float depth) {
    return (uView.window.w - uView.window.z) * mix(depth, 1.0, uView.orthographic);
}

vec3 WorldPosition(vec2 screenUV, float depth) {
    return uView.position + ViewPosition(screenUV, depth) * mat3(uView.viewFromWorld);
}
