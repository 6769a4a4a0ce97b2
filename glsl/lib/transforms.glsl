// URP's space transforms and shader variables. They are included for you, in both stages.
// View space has -Z forward, as in Unity. Clip space is OpenGL's.
#include "../core/math.glsl"
#include "../core/varyings.glsl"

#ifdef WITHOUT_MESH
mat4 GetObjectToWorldMatrix() { return mat4(1.0); }
#else
mat4 GetObjectToWorldMatrix() {
    return transpose(mat4(vObjectRowX, vObjectRowY, vObjectRowZ, vec4(0.0, 0.0, 0.0, 1.0)));
}
#endif
mat4 GetWorldToObjectMatrix() { return inverse(GetObjectToWorldMatrix()); }
mat4 GetWorldToViewMatrix() { return uView.viewFromWorld; }
mat4 GetViewToWorldMatrix() { return inverse(uView.viewFromWorld); }
mat4 GetWorldToHClipMatrix() { return uView.clipFromWorld; }
mat4 GetViewToHClipMatrix() { return uView.clipFromWorld * inverse(uView.viewFromWorld); }

vec3 TransformObjectToWorld(vec3 p) { return (GetObjectToWorldMatrix() * vec4(p, 1.0)).xyz; }
vec3 TransformWorldToObject(vec3 p) { return (GetWorldToObjectMatrix() * vec4(p, 1.0)).xyz; }
vec3 TransformWorldToView(vec3 p) { return (uView.viewFromWorld * vec4(p, 1.0)).xyz; }
vec3 TransformViewToWorld(vec3 p) { return uView.position + p * mat3(uView.viewFromWorld); }
vec4 TransformWorldToHClip(vec3 p) { return uView.clipFromWorld * vec4(p, 1.0); }
vec4 TransformObjectToHClip(vec3 p) { return TransformWorldToHClip(TransformObjectToWorld(p)); }
vec4 TransformWViewToHClip(vec3 p) { return TransformWorldToHClip(TransformViewToWorld(p)); }

vec3 TransformObjectToWorldDir(vec3 d, bool normalizes) {
    d = mat3(GetObjectToWorldMatrix()) * d;
    return normalizes ? SafeNormalize(d) : d;
}

vec3 TransformWorldToObjectDir(vec3 d, bool normalizes) {
    d = inverse(mat3(GetObjectToWorldMatrix())) * d;
    return normalizes ? SafeNormalize(d) : d;
}

vec3 TransformObjectToWorldDir(vec3 d) { return TransformObjectToWorldDir(d, true); }
vec3 TransformWorldToObjectDir(vec3 d) { return TransformWorldToObjectDir(d, true); }
vec3 TransformWorldToViewDir(vec3 d) { return mat3(uView.viewFromWorld) * d; }
vec3 TransformViewToWorldDir(vec3 d) { return d * mat3(uView.viewFromWorld); }
vec3 TransformWorldToHClipDir(vec3 d) { return mat3(uView.clipFromWorld) * d; }

vec3 TransformObjectToWorldNormal(vec3 n) {
    return SafeNormalize(n * inverse(mat3(GetObjectToWorldMatrix())));
}

vec3 TransformWorldToObjectNormal(vec3 n) {
    return SafeNormalize(n * mat3(GetObjectToWorldMatrix()));
}

vec3 TransformWorldToViewNormal(vec3 n) { return TransformWorldToViewDir(n); }

// The columns of these matrices are the tangent, the bitangent and the normal.
mat3 CreateTangentToWorld(vec3 normal, vec3 tangent, float flipSign) {
    return mat3(tangent, cross(normal, tangent) * flipSign, normal);
}

vec3 TransformTangentToWorld(vec3 d, mat3 tangentToWorld) { return tangentToWorld * d; }
vec3 TransformWorldToTangent(vec3 d, mat3 tangentToWorld) { return inverse(tangentToWorld) * d; }

vec3 GetCameraPositionWS() { return uView.position; }
vec3 GetAbsolutePositionWS(vec3 positionWS) { return positionWS; }
vec3 GetWorldSpaceNormalizeViewDir(vec3 positionWS) { return ViewDirection(positionWS); }

vec3 GetWorldSpaceViewDir(vec3 positionWS) {
    return mix(uView.position - positionWS, -uView.forward, uView.orthographic);
}

// Its xy over its w is the screen UV.
vec4 ComputeScreenPos(vec4 clip) { return vec4(0.5 * (clip.xy + clip.w), clip.zw); }

#define UNITY_MATRIX_M GetObjectToWorldMatrix()
#define UNITY_MATRIX_I_M GetWorldToObjectMatrix()
#define UNITY_MATRIX_V GetWorldToViewMatrix()
#define UNITY_MATRIX_I_V GetViewToWorldMatrix()
#define UNITY_MATRIX_P GetViewToHClipMatrix()
#define UNITY_MATRIX_VP GetWorldToHClipMatrix()
#define unity_ObjectToWorld GetObjectToWorldMatrix()
#define unity_WorldToObject GetWorldToObjectMatrix()
#define unity_OrthoParams vec4(0.5 * (uView.window.yw - uView.window.xz), 0.0, uView.orthographic)
#define _ScreenParams vec4(uView.size, 1.0 + 1.0 / uView.size)
#define _ScreenSize vec4(uView.size, 1.0 / uView.size)
#define _ProjectionParams vec4(1.0, uView.near, uView.far, 1.0 / uView.far)
#define _SinTime sin(uView.time * vec4(0.125, 0.25, 0.5, 1.0))
#define _CosTime cos(uView.time * vec4(0.125, 0.25, 0.5, 1.0))
#define _TimeParameters vec4(uView.time, sin(uView.time), cos(uView.time), 0.0)

// The scene's depth is 1 at the near plane and 0 at the far one, as on most of Unity's platforms.
#define UNITY_REVERSED_Z 1
#define _ZBufferParams (vec2(uView.far / uView.near - 1.0, 1.0).xyxy / vec2(1.0, uView.far).xxyy)
