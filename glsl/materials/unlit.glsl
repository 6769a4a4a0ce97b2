// Shows its colour as it is, whatever the light.

vec4 Shade(Surface s) { return vec4(s.baseColor + s.emission, s.alpha); }
