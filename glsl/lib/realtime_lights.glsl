// The main light, and a loop over all the other lights that may reach the fragment:
//
//     LIGHT_LOOP_BEGIN(GetAdditionalLightsCount())
//         Light light = GetAdditionalLight(lightIndex, s.positionWS);
//         ...
//     LIGHT_LOOP_END
#include "../core/fragment.glsl"
#include "../core/tiles.glsl"
#include "shadows.glsl"

struct Light {
    vec3 direction;             // towards the light
    vec3 color;                 // times its intensity
    float distanceAttenuation;  // and a spot's cone
    float shadowAttenuation;
};

float DistanceAttenuation(float distanceSquared, float inverseRangeSquared) {
    float window = max(1.0 - Sq(distanceSquared * inverseRangeSquared), 0.0);
    // The root is shared with the light's direction. The limit is for the light's own position.
    return Sq(window * min(inversesqrt(max(distanceSquared, 1e-30)), 128.0));
}

Light DirectionalLight(int index) {
    return Light(uLighting.sunDirections[index].xyz,
                 uLighting.sunColors[index].rgb * uLighting.sunScale, 1.0, 1.0);
}

// The brightest directional light, with its shadow at a point. Black if the scene has none.
Light GetMainLight(vec3 positionWS) {
    Light light = DirectionalLight(0);
    light.shadowAttenuation = MainLightRealtimeShadow(positionWS);
    return light;
}

// With its shadow at the fragment.
Light GetMainLight() { return GetMainLight(vPositionWS); }

Light OtherDirectionalLight(int index, vec3 positionWS) {
    Light light = DirectionalLight(index);
#if defined(OTHER_SUN_SHADOWS) && defined(RECEIVES_SHADOWS)
    light.shadowAttenuation =
        CascadedShadow(int(uLighting.sunDirections[index].w), positionWS, light.direction);
#endif
    return light;
}

Light UnshadowedLight(LocalLight source, vec3 positionWS) {
    vec3 toLight = source.position - positionWS;
    float distanceSquared = dot(toLight, toLight);
    Light light = Light(toLight * inversesqrt(max(distanceSquared, 1e-30)), source.color,
                        DistanceAttenuation(distanceSquared, source.inverseRangeSquared), 1.0);
#ifdef SPOT_LIGHTS
    light.distanceAttenuation *=
        Sq(saturate(dot(light.direction, source.coneAxis) + source.coneOffset));
#endif
    return light;
}

Light ShadowedLight(LocalLight source, vec3 positionWS) {
    Light light = UnshadowedLight(source, positionWS);
#ifdef SHADOWED_LIGHTS
    if (source.shadowView >= 0.0 && light.distanceAttenuation > 0.0) {
        light.shadowAttenuation = LocalShadow(source.shadowView, positionWS, light.direction);
    }
#endif
    return light;
}

// In the loop, directional lights are numbered first and the tile's entries after them.
Light GetAdditionalLight(uint lightIndex, vec3 positionWS) {
#if SUN_COUNT > 1
    if (lightIndex < uint(SUN_COUNT)) return OtherDirectionalLight(int(lightIndex), positionWS);
#endif
    return ShadowedLight(LoadLocalLight(max(int(lightIndex) - SUN_COUNT, 0)), positionWS);
}

struct LightWalk {
    int sun;
    int lists;  // how many of the two, unshadowed and shadowed, have been started
    ivec2 cell;
    uvec4 link;
};

bool NextLight(inout LightWalk walk, out uint lightIndex) {
    lightIndex = uint(++walk.sun);
    if (walk.sun < SUN_COUNT) return true;
    if (!HasEntries(walk.link) && NextBlock(walk.link) != 0u)
        walk.link = FetchLink(walk.cell, NextBlock(walk.link));
#ifdef UNSHADOWED_LIGHTS
    if (walk.lists == 0) walk.link = FetchLink(walk.cell, 0u);
#endif
    walk.lists = max(walk.lists, 1);
#ifdef SHADOWED_LIGHTS
    if (walk.lists == 1 && !HasEntries(walk.link)) {
        walk.link = FetchLink(walk.cell, uint(uTiles.shadowedBlock));
        walk.lists = 2;
    }
#endif
    if (!HasEntries(walk.link)) return false;
    lightIndex = uint(PopEntry(walk.link) + SUN_COUNT);
    return true;
}

// As in URP's Forward+, the loop finds its own end and this is only there to be passed to it.
int GetAdditionalLightsCount() { return 0; }

#define LIGHT_LOOP_BEGIN(lightCount) { \
    LightWalk walk_ = LightWalk(0, 0, FragmentCell(), uvec4(0u)); \
    uint lightIndex; \
    while (NextLight(walk_, lightIndex)) {
#define LIGHT_LOOP_END } }
