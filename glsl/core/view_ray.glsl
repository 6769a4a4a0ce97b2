// Each pixel's ray, for a full-screen pass that has VIEW_RAY defined. It is set up at the vertices,
// since it is linear across the screen.
#ifdef VERTEX_STAGE
#define RAY out
#else
#define RAY in
#endif

// The position, clip z and w, and a pixel's size are linear in the depth in metres. Each is held as
// its value at depth 0, and then its change for each metre.
RAY vec3 vRayOriginWS, vRayStepWS;
RAY vec4 vRayClipZW;
RAY vec2 vRayPixelSize;  // metres

#ifdef VERTEX_STAGE
#include "screen.glsl"

void SetViewRay(vec2 screenUV) {
    vec3 start = ViewPosition(screenUV, 0.0);
    vRayOriginWS = WorldPosition(screenUV, 0.0);
    vRayStepWS = (ViewPosition(screenUV, 1.0) - start) * mat3(uView.viewFromWorld);
    vRayClipZW = vec4((uView.clipFromWorld * vec4(vRayOriginWS, 1.0)).zw,
                      (uView.clipFromWorld * vec4(vRayStepWS, 0.0)).zw);
    vRayPixelSize = vec2(ViewHeight(0.0), ViewHeight(1.0) - ViewHeight(0.0)) / uView.size.y;
}
#else
vec3 RayPositionWS(float depth) { return vRayOriginWS + depth * vRayStepWS; }
vec3 RayViewDirectionWS() { return -normalize(vRayStepWS); }
float RayPixelSize(float depth) { return vRayPixelSize.x + depth * vRayPixelSize.y; }

// As the depth buffer holds it.
float RayWindowDepth(float depth) {
    vec2 clip = vRayClipZW.xy + depth * vRayClipZW.zw;
    return 0.5 + 0.5 * clip.x / clip.y;
}
#endif
