// Reading one reflection probe, or the environment, along a ray.
// Lagarde and Zanuttini, "Local Image-based Lighting With Parallax-corrected Cubemap", 2012.
#include "palette.glsl"
#include "reflection_atlas.glsl"

uniform sampler2D environmentAtlas;
uniform sampler2D reflectionAtlas;

float PerceptualRoughnessToMipmapLevel(float perceptualRoughness) {
    float r = saturate(perceptualRoughness);
    return 6.0 * r * (1.7 - 0.7 * r);
}

// From the capture point to where the reflected ray leaves the box, if cubemapPositionWS.w > 0.
vec3 BoxProjectedCubemapDirection(vec3 reflectionWS, vec3 positionWS, vec4 cubemapPositionWS,
                                  vec4 boxMin, vec4 boxMax) {
    vec3 room =
        mix(positionWS - boxMin.xyz, boxMax.xyz - positionWS, greaterThan(reflectionWS, vec3(0.0)));
    float t = Min3(room / max(abs(reflectionWS), 1e-6));  // a ray can run along a face
    return cubemapPositionWS.w > 0.0 ? positionWS + t * reflectionWS - cubemapPositionWS.xyz
                                     : reflectionWS;
}

mat3 WorldFromBox(ReflectionProbe probe) {
#ifdef ROTATED_PROBES
    return mat3(probe.axisX, probe.axisY, cross(probe.axisX, probe.axisY));
#else
    return mat3(1.0);
#endif
}

vec3 ProjectedDirection(ReflectionProbe probe, vec3 reflectVector, vec3 positionWS) {
#ifdef BOX_PROJECTION
    mat3 worldFromBox = WorldFromBox(probe);
    vec3 inBox = (positionWS - probe.center) * worldFromBox, extent = probe.extent;
#ifdef PADDED_PROBES
    extent = clamp(abs(inBox), extent - probe.padding, extent);  // a point may be past the walls
#endif
    return worldFromBox
           * BoxProjectedCubemapDirection(reflectVector * worldFromBox, inBox,
                                          vec4(probe.capturePoint, probe.boxProjection),
                                          vec4(-extent, 0.0), vec4(extent, 0.0));
#else
    return reflectVector;
#endif
}

vec3 SampleEnvironment(vec3 direction, float level) {
#if defined(VIEW_PROBE_WEIGHTS)
    return vec3(0.02);
#elif defined(UNIFORM_ENVIRONMENT)
    return uLighting.environmentColor;
#else
    vec3 tile = vec3(0.0, 0.0, textureSize(environmentAtlas, 0).y);
    return SampleReflectionTile(environmentAtlas, tile, direction, level);
#endif
}

vec3 SampleProbe(ReflectionProbe probe, vec3 direction, float level) {
#ifdef VIEW_PROBE_WEIGHTS
    return DistinctColor(probe.number);
#else
    return SampleReflectionTile(reflectionAtlas, probe.tile, direction, level) * probe.intensity;
#endif
}

vec3 SampleProjected(ReflectionProbe probe, vec3 reflectVector, vec3 positionWS, float level) {
    return SampleProbe(probe, ProjectedDirection(probe, reflectVector, positionWS), level);
}
