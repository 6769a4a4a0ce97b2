// The scene's colour, depth and normals, for transparent materials and effects. Each is made only
// if a shader in view reads it. Without it, as in a shadow map, it reads as the sky in the dark.
#include "../core/screen.glsl"
#include "../core/srgb.glsl"

uniform sampler2D sceneColor;
uniform sampler2D sceneSurfaces;  // the normal, and then the depth in metres; 0 for the sky

vec4 SceneColorAndAlpha(vec2 uv) {
#if defined(AFTER_POST_PROCESSING)
    vec4 shown = textureLod(sceneColor, vec2(uv.x, 1.0 - uv.y), 0.0);  // it has the top row first
    return vec4(DecodeSrgb_(shown.rgb), shown.a);
#elif defined(SCENE_COLOR)
    return textureLod(sceneColor, uv, 0.0);
#else
    return vec4(0.0);
#endif
}

vec4 SceneNormalAndDepth(vec2 uv) {
#ifdef SCENE_SURFACES
    return textureLod(sceneSurfaces, uv, 0.0);
#else
    return vec4(0.0);
#endif
}

// Linear. A material sees the opaque surfaces and the sky, and an effect all that came before it.
vec3 SampleSceneColor(vec2 uv) { return SceneColorAndAlpha(uv).rgb; }
float SampleSceneAlpha(vec2 uv) { return SceneColorAndAlpha(uv).a; }

// Of the opaque surfaces, in world space and with their normal maps.
vec3 SampleSceneNormals(vec2 uv) { return SceneNormalAndDepth(uv).xyz; }

// Of the opaque surfaces. An orthographic camera's is encoded alike, so the functions below hold.
float SampleSceneDepth(vec2 uv) {
    float depth = SceneNormalAndDepth(uv).w;
    return depth > 0.0 ? (uView.far / depth - 1.0) / (uView.far / uView.near - 1.0) : 0.0;
}

// Metres along the camera's axis.
float LinearEyeDepth(float depth, vec4 zBufferParams) {
    return 1.0 / (zBufferParams.z * depth + zBufferParams.w);
}

float LinearEyeDepth(vec3 positionWS, mat4 viewMatrix) {
    return abs((viewMatrix * vec4(positionWS, 1.0)).z);
}

// The same, over that of the far plane.
float Linear01Depth(float depth, vec4 zBufferParams) {
    return 1.0 / (zBufferParams.x * depth + zBufferParams.y);
}

vec3 ComputeWorldSpacePosition(vec2 uv, float depth) {
    return WorldPosition(uv, uView.far / (depth * (uView.far / uView.near - 1.0) + 1.0));
}
