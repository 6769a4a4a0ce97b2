// Changes the surface, with a texture, a uniform and time, and then lights it as Lit would.
#include "lighting.glsl"

uniform sampler2D pattern;
uniform vec3 stripeColor;

vec4 Shade(Surface s) {
    float stripe = smoothstep(-0.1, 0.1, sin(s.uv.y * 40.0 + s.time * 3.0));
    vec3 stone = pow(texture(pattern, s.uv * 0.24).rgb, vec3(2.2));  // the file is sRGB
    s.baseColor = mix(stone + 0.4, stripeColor, stripe);
    return UniversalFragmentPBR(s);
}
