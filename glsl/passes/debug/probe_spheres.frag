// A white matte ball lit by one probe. An invalid probe is magenta, and one that was
// relocated has a yellow rim.
#include "../../lib/harmonics.glsl"

in vec2 vCorner;
flat in int vProbe;
flat in mat3 vWorldFromSquare;
out vec4 outColor;

void main() {
    float squared = dot(vCorner, vCorner);
    if (squared > 1.0) discard;
    ProbeSphere probe = LoadProbeSphere(vProbe);
    vec3 color = SampleSH9(probe.harmonics, vWorldFromSquare * vec3(vCorner, sqrt(1.0 - squared)));
    if (probe.relocated > 0.0 && squared > 0.6) color = vec3(0.8, 0.6, 0.0);
    outColor = vec4(probe.invalid > 0.0 ? vec3(1.0, 0.0, 1.0) : color, 1.0);
}
