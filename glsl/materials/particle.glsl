// A billboard lit by probes. Under a proxy volume, a cloud changes colour from end to end.
#include "proxy_volume.glsl"

vec4 Shade(Surface s) {
    // Dust scatters light from every side, so take the mean of the front and the back.
    vec3 light = ShadeSHPerPixel(s.normalWS, vec3(0.0), s.positionWS);
    light = ShadeSHPerPixel(-s.normalWS, light, s.positionWS);
    return vec4(s.baseColor * 0.5 * light + s.emission, s.alpha);
}
