// A full-screen effect. Save it, and the viewer shows the change.
#include "scene_textures.glsl"

uniform float amount = 1.0;  // [Range(0, 1)] How much of the colour is taken out.

vec4 Effect(vec2 uv) {
    vec3 color = SampleSceneColor(uv);
    float luminance = dot(color, vec3(0.2126, 0.7152, 0.0722));
    return vec4(mix(color, vec3(luminance), amount), SampleSceneAlpha(uv));
}
