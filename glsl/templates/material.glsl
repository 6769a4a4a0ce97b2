// A material's shader. Save it, and the viewer shows the change.
#include "lighting.glsl"

uniform vec3 rimColor = vec3(0.2, 0.6, 1.0);
uniform float rimPower = 3.0;  // [Range(1, 8)] Higher is thinner.
uniform float swell = 0.0;     // [Range(0, 0.1)] Give the material as much bounds_padding.

// Remove it if no vertex has to move.
void Vertex(inout VertexData v) { v.positionOS += v.normalOS * swell; }

vec4 Shade(Surface s) {
    s.emission += rimColor * pow(1.0 - saturate(dot(s.normalWS, s.viewDirWS)), rimPower);
    return UniversalFragmentPBR(s);
}
