// One triangle that covers the viewport, on the far plane.
#include "../../core/math.glsl"
#ifdef VIEW_RAY
#include "../../core/view_ray.glsl"
#endif

out vec2 vScreenUV;

void main() {
    vScreenUV = vec2(gl_VertexID & 1, gl_VertexID >> 1) * 2.0;
    gl_Position = vec4(vScreenUV * 2.0 - 1.0, 1.0, 1.0);
#ifdef VIEW_RAY
    SetViewRay(vScreenUV);
#endif
}
