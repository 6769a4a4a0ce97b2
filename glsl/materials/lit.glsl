// The default material.
#include "lighting.glsl"

vec4 Shade(Surface s) { return UniversalFragmentPBR(s); }
