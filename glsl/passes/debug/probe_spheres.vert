// A square that faces the eye for each probe, on which probe_spheres.frag draws a ball.
#include "../../core/math.glsl"

out vec2 vCorner;
flat out int vProbe;
flat out mat3 vWorldFromSquare;

void main() {
    vProbe = gl_VertexID / 6;
    int corner = gl_VertexID % 6 - (gl_VertexID % 6 > 2 ? 2 : 0);
    vCorner = vec2(corner & 1, corner >> 1) * 2.0 - 1.0;
    ProbeSphere probe = LoadProbeSphere(vProbe);
    vWorldFromSquare = BasisAround(
        SafeNormalize(mix(uView.position - probe.position, -uView.forward, uView.orthographic)));
    // Balls close to the camera are left out, since they would hide everything else.
    float radius = ViewDepth(probe.position) > 60.0 * probe.radius ? probe.radius : 0.0;
    gl_Position = uView.clipFromWorld
                  * vec4(probe.position + vWorldFromSquare * vec3(vCorner, 1.0) * radius, 1.0);
}
