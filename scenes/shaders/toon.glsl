// Flat bands of light from the main light and from each light in the pixel's tile, with an outline.
#include "ambient_probe.glsl"
#include "realtime_lights.glsl"

uniform int bands = 3;             // [Range(1, 8)]
uniform float rim = 0.3;           // [Range(0, 0.6)] How wide the outline is, inside the shape.
uniform vec3 outline = vec3(0.0);  // [Color]

vec3 Banded(Light light, Surface s) {
    float amount = saturate(dot(s.normalWS, light.direction)) * light.shadowAttenuation;
    float steps = floor(amount * light.distanceAttenuation * float(bands) + 0.5) / float(bands);
    float glint = step(0.99, dot(s.normalWS, normalize(light.direction + s.viewDirWS)));
    return light.color * min(steps, 1.0) * (s.baseColor + glint);
}

vec4 Shade(Surface s) {
    vec3 color = s.baseColor * SampleSH(vec3(0.0, 1.0, 0.0)) + Banded(GetMainLight(), s);
    LIGHT_LOOP_BEGIN(GetAdditionalLightsCount())
        color += Banded(GetAdditionalLight(lightIndex, s.positionWS), s);
    LIGHT_LOOP_END
    float inside = smoothstep(rim - 0.02, rim + 0.02, dot(s.normalWS, s.viewDirWS));
    return vec4(mix(outline, color, inside), s.alpha);
}
