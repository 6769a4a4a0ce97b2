// An additive spark that takes on the light of the probes around it. With a proxy volume on its
// emitter, that light differs from one spark to the next.
#include "proxy_volume.glsl"

vec4 Shade(Surface s) {
    float disc = saturate(1.0 - 2.0 * length(s.uv - 0.5));
    vec3 color = ShadeSHPerPixel(s.normalWS, s.baseColor, s.positionWS);
    return vec4(color, s.alpha * disc * disc * disc);
}
