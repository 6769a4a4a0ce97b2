// Replaces the picture behind glass by what is seen through it: bent by solid glass, and blurred by
// roughness. The glass's tint and reflections are blended over that afterwards.
#include "../../core/shade.glsl"
#include "../../lib/global_illumination.glsl"
#include "../../core/fog.glsl"
#include "refraction_ray.glsl"

layout(location = 0, index = 0) out vec4 outColor;
layout(location = 0, index = 1) out vec4 outKept;

// In pixels. The blur grows with the gap behind the glass, so what touches it stays sharp.
float BlurRadius(float glassDepth, float nearness) {
    float height = uView.window.w - uView.window.z;
    float inPerspective = saturate(1.0 - glassDepth * nearness);
    float inParallel = clamp(1.0 / max(nearness, 1e-9) - glassDepth, 0.0, height);
    return gTransmission.spread * mix(inPerspective, inParallel, uView.orthographic) * uView.size.y
           / height;
}

vec4 Blurred(vec2 uv, float glassDepth, float finestLevel) {
    // The gap is that of a wide area and then of a narrower one, so it has no steps at edges.
    float radius = BlurRadius(glassDepth, 0.0);
    for (int i = 0; i < 2; i++)
        radius = BlurRadius(glassDepth,
                            NearnessBehind(uv, log2(max(min(radius, uView.size.y / 48.0), 1.0))));

    const int kTaps = 12;
    float level = max(log2(radius * 0.9 + 1e-9), finestLevel), weight = 0.0;
    vec4 sum = vec4(0.0);
    for (int i = 0; i < kTaps; i++) {
        // A Gaussian on Vogel's spiral, with half of its taps within the radius.
        float angle = 2.39996 * i, reach = radius * sqrt(-log2(1.0 - (i + 0.5) / kTaps));
        vec2 tap = uv + reach * vec2(cos(angle), sin(angle)) / uView.size;
        tap = MirrorUv(tap, bvec2(true));
        sum += textureLod(refractionColor, tap, level);
        weight += textureLod(refractionWeights, tap, level).x;
    }
    return sum / weight;
}

#ifdef THICK_GLASS
// The probes stand in for what the screen does not show. They fade in for rays that go towards its
// edge. With only the sky to fall back on, a floor is better continued in its own colour.
vec3 WithWhatIsOffScreen(vec4 color, Surface s, RefractedRay ray, ScreenHit hit) {
    float dimming = ReflectionDimming(s.positionWS, s.normalWS, s.screenUV);
    vec3 beyond = color.a * dimming
                  * CalculateIrradianceFromReflectionProbes(
                      ray.directionWS, s.positionWS, sqrt(0.5 * gTransmission.spread), s.screenUV);
#ifdef FOG
    beyond = mix(uLighting.fogColor * color.a, beyond, SceneFogTransmittance(ray.originWS));
#endif
#if REFLECTION_PROBES == 0
    beyond = mix(beyond, ColorBehind(hit.place, CoarseLevel()).rgb, hit.isSurface);
#endif
    vec2 margin =
        min(hit.place, 1.0 - hit.place) / clamp(min(s.screenUV, 1.0 - s.screenUV), 1e-4, 0.1);
    return mix(beyond, color.rgb, hit.isSeen * saturate(2.0 * min(margin.x, margin.y)));
}
#endif

void main() {
    Surface s = ReadSurface();
    float coverage = CoverageFromAlpha(Shade(s).a), depth = ViewDepth(s.positionWS), level = 0.0;
    ScreenHit hit = ScreenHit(s.screenUV, 1.0, 1.0);
#ifdef THICK_GLASS
    RefractedRay ray = LeaveGlass(s, gTransmission);
    hit = TraceRefraction(s, ray, gTransmission.spread);
    // A lens shrinks the picture. The limit keeps a jump in the ray from making a blot.
    vec2 pixel = hit.place * uView.size;
    level = log2(clamp(max(length(dFdx(pixel)), length(dFdy(pixel))), 1.0, 6.0));
#endif
    if (coverage == 0.0 || Max3(gTransmission.transmittance) == 0.0) discard;
#ifdef FROSTED
    vec4 color = Blurred(hit.place, depth, level);
#else
    vec4 color = ColorBehind(hit.place, level);
#endif
#ifdef THICK_GLASS
    color.rgb = WithWhatIsOffScreen(color, s, ray, hit);
#endif
    outColor = min(color, kHalfMax) * coverage;
    outKept = vec4(1.0 - coverage);
}
