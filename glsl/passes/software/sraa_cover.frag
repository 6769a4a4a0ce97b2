// What a transparent surface adds to the key of the opaque one behind it, so that its outline and
// its creases are edges too.
#include "../../core/fragment.glsl"
#include "../../core/prepass_normals.glsl"

out vec4 outAdded;

void main() { outAdded = vec4(0.0, CoverKey(ComputeMeshNormal(), vInstance), 0.0, 0.0); }
