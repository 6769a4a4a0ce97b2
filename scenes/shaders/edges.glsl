// A full-screen effect: ink where the depth or the normal changes between neighbouring pixels.
#include "scene_textures.glsl"

uniform vec3 inkColor = vec3(0.01, 0.01, 0.02);
uniform float strength = 0.85;   // [Range(0, 1)]
uniform float creaseAngle = 40;  // [Range(5, 90)] Degrees.
uniform float depthStep = 0.03;  // [Range(0.005, 0.2)] As a share of the depth.

float Edge(vec2 uv, vec2 offset) {
    // Over a plane, this encoding of depth is linear. So only a step has a second difference.
    float middle = SampleSceneDepth(uv);
    float bend = SampleSceneDepth(uv - offset) + SampleSceneDepth(uv + offset) - 2.0 * middle;
    float crease = distance(SampleSceneNormals(uv), SampleSceneNormals(uv + offset));
    return max(smoothstep(0.5, 1.0, abs(bend) / (depthStep * middle + 1e-6)),
               smoothstep(0.5, 1.0, crease / radians(creaseAngle)));
}

vec4 Effect(vec2 uv) {
    vec2 pixel = _ScreenSize.zw;
    float edge = max(Edge(uv, vec2(pixel.x, 0.0)), Edge(uv, vec2(0.0, pixel.y)));
    return vec4(mix(SampleSceneColor(uv), inkColor, edge * strength), SampleSceneAlpha(uv));
}
