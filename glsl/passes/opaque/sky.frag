// The environment's panorama, behind everything.
#include "../../core/math.glsl"

uniform sampler2D panorama;
uniform vec3 toSun;
uniform vec3 sunRadiance;
uniform float maxRadiance;
in vec2 vScreenUV;
out vec4 outColor;

void main() {
    // Parallel rays would all meet one texel, so an orthographic view uses a perspective one here.
    vec3 lens = vec3((vScreenUV - 0.5) * uView.size / uView.size.y, -1.0);
    vec3 inView = uView.orthographic > 0.0 ? lens : ViewPosition(vScreenUV, 1.0);
    vec3 d = normalize(inView * mat3(uView.viewFromWorld));
    // At the poles the tiny term avoids atan(0, 0), which is undefined.
    vec2 uv = vec2(0.5 + atan(d.x, 1e-20 - d.z) / (2.0 * kPi), atan(length(d.xz), d.y) / kPi);
    float disc = 1.0 - smoothstep(0.008, 0.011, distance(d, toSun));  // radians: twice the real sun
    outColor = vec4(min(textureLod(panorama, uv, 0.0).rgb + disc * sunRadiance, maxRadiance), 1.0);
}
