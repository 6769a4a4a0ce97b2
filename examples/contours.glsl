// Contour lines of height, drawn into the base colour before the standard lighting.
#include "lighting.glsl"

uniform float spacing = 0.1;  // metres
uniform vec3 ink = vec3(0.0);

vec4 Shade(Surface s) {
    float level = s.positionWS.y / spacing;
    float pixels = abs(fract(level) - 0.5) / max(fwidth(level), 1e-6);
    s.baseColor = mix(ink, s.baseColor, saturate(pixels - 0.5));
    return UniversalFragmentPBR(s);
}
