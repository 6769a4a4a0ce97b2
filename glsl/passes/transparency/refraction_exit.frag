// The back faces of solid glass, where rays leave it: their normal in world space, and their depth.
#include "../../core/fragment.glsl"

out vec4 outNormalAndDepth;

void main() {
    vec3 normal = ComputeMeshNormal();
#ifndef HAS_NORMAL
    normal = -normal;  // a derived normal faces the eye
#endif
    outNormalAndDepth = vec4(normal, ViewDepth(vPositionWS));
}
