// A mirror's outline, for an occlusion query. It is a little nearer than the mirror itself.
#include "../../core/math.glsl"

uniform vec3 corners[4];

void main() {
    vec3 corner = corners[gl_VertexID < 3 ? gl_VertexID : (gl_VertexID - 1) & 3];
    corner += ViewDirection(corner) * (2e-3 * abs(ViewDepth(corner)));
    gl_Position = uView.clipFromWorld * vec4(corner, 1.0);
}
