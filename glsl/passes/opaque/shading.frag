// Calls the material's Shade, or a debug view in its place, and adds fog.
#if defined(MULTISAMPLED) && !defined(TRANSPARENT) \
    && (defined(VOLUME_COUNT) || defined(BAKED_LIGHTMAP))
#define FROM_VISIBLE_POINT
#include "shading_visible_point.glsl"
#endif
#include "../../core/shade.glsl"
#include "../../core/fog.glsl"
#ifdef RECORDS_REFLECTION
#include "../../lib/reflections.glsl"
#endif

layout(location = 0, index = 0) out vec4 outColor;
#ifdef TRANSMISSION
layout(location = 0, index = 1) out vec4 outKept;  // multiplies what is already in the target
#endif
#ifdef RECORDS_REFLECTION
layout(location = 1) out vec4 outRay;  // the direction times 1 + probeScale, and the roughness
layout(location = 2) out vec4 outProbeShares;
#endif

void main() {
    Surface surface = ReadSurface();
#ifdef FROM_VISIBLE_POINT
    surface.positionWS = gMeshPositionWS = VisiblePositionWS();
#endif
    vec4 shaded = Shade(surface);
#ifdef ALPHA_CLIP
    if (shaded.a < uMaterial.alphaCutoff) discard;
#endif
    vec3 color = mix(clamp(shaded.rgb, -kHalfMax, kHalfMax), vec3(0.0), isnan(shaded.rgb));
    float coverage = CoverageFromAlpha(shaded.a);
    vec3 behind = vec3(0.0);  // the share of the fog before it that the target already holds
#if defined(TRANSMISSION)
    gTransmission.transmittance *= uLighting.transmissionScale;
    behind = SeenThrough(1.0);
#elif defined(ADDITIVE)
    behind = vec3(1.0);
#elif defined(PRESERVE_SPECULAR)
    behind = vec3(1.0 - coverage);
#endif
#ifdef FOG
    color = mix(uLighting.fogColor * (1.0 - behind), color, SceneFogTransmittance(vPositionWS));
#endif
#if defined(TRANSMISSION)
    outKept = vec4(SeenThrough(coverage), Luminance(SeenThrough(coverage)));
    outColor = vec4(color * coverage, 1.0 - outKept.a);
#elif defined(ADDITIVE)
    outColor = vec4(color * coverage, 0.0);
#elif defined(PRESERVE_SPECULAR)
    outColor = vec4(color, coverage);
#elif defined(TRANSPARENT)
    outColor = vec4(color, 1.0) * coverage;
#else
    outColor = vec4(color, 1.0);
#endif
#ifdef RECORDS_REFLECTION
    ReflectionQuery query = gReflectionQuery;
    outRay = vec4(query.direction * (1.0 + query.probeScale), query.perceptualRoughness);
    outProbeShares = query.probeShares;
#endif
}
