// The main light, and a loop over all the other lights that may reach the fragment:
//
//     LIGHT_LOOP_BEGIN(GetAdditionalLightsCount())
//         Light light = GetAdditionalLight(lightIndex, s.positionWS);
//         ...
//     LIGHT_LOOP_END
#include "../core/fragment.glsl"
#include "../core/tiles.glsl"
#include "area_lights.glsl"
#include "light_filters.glsl"
#include "shadows.glsl"

struct Light {
    vec3 direction;             // towards the light
    vec3 color;                 // times its intensity, its cookie, and any glass in its way
    float distanceAttenuation;  // and a spot's cone
    float shadowAttenuation;
};

#ifdef BUILT_IN_FALLOFF
// That of Unity's built-in pipeline: 1 at the light, and faded out over the last fifth of its
// range.
float DistanceAttenuation(float distanceSquared, float inverseRangeSquared) {
    float share = distanceSquared * inverseRangeSquared;
    return saturate((1.0 - share) / 0.36) / (1.0 + 25.0 * share);
}
#else
// Inverse square falloff, times a window that reaches 0 at the light's range (Karis, 2013).
float DistanceAttenuation(float distanceSquared, float inverseRangeSquared) {
    float window = max(1.0 - Sq(distanceSquared * inverseRangeSquared), 0.0);
    // The compiler shares this root with the light's direction. 128 caps it at the light itself.
    return Sq(window * min(inversesqrt(max(distanceSquared, 1e-30)), 128.0));
}
#endif

Light WithShadow(Light light, vec4 shadow) {
#ifdef SHADOW_TINT
    light.color *= shadow.rgb;
#endif
    light.shadowAttenuation = shadow.a;
    return light;
}

// With the cookie and the rendering layers of an entry of the tile's lists.
Light FilteredEntry(Light light, int entry, vec3 positionWS) {
    light.color *= LightFilterColor(MAX_SUNS + entry, positionWS);
    return light;
}

Light DirectionalLight(int index) {
    return Light(uLighting.sunDirections[index].xyz,
                 uLighting.sunColors[index].rgb * uLighting.sunScale, 1.0, 1.0);
}

Light DirectionalLight(int index, vec3 positionWS) {
    Light light = DirectionalLight(index);
    light.color *= LightFilterColor(index, positionWS);
    return light;
}

// The brightest directional light, with its shadow at a point. Black if the scene has none.
Light GetMainLight(vec3 positionWS) {
    return WithShadow(DirectionalLight(0, positionWS), MainLightTintedShadow(positionWS));
}

// With its shadow at the fragment.
Light GetMainLight() { return GetMainLight(vPositionWS); }

Light OtherDirectionalLight(int index, vec3 positionWS) {
    Light light = DirectionalLight(index, positionWS);
#if defined(OTHER_SUN_SHADOWS) && defined(RECEIVES_SHADOWS)
    int firstView = int(uLighting.sunDirections[index].w);
    light = WithShadow(light, CascadedShadow(firstView, positionWS, light.direction));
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
        light =
            WithShadow(light, LocalShadow(source.shadowView, positionWS, light.direction, kBall));
    }
#endif
    return light;
}

#ifdef AREA_LIGHTS
// An area light's colour and shadow. Its attenuation is for a form factor of 1.
Light AreaRadiance(AreaLight source, vec3 positionWS) {
    vec3 toLight = SafeNormalize(source.position - positionWS);
    Light light = Light(toLight, source.color, AreaAttenuation(source, positionWS), 1.0);
#ifdef AREA_SHADOWS
    if (source.shadowView >= 0.0 && light.distanceAttenuation > 0.0) {
        light = WithShadow(
            light, LocalShadow(source.shadowView, positionWS, toLight, SourceEllipse(source)));
    }
#endif
    return light;
}

// The point light that gives a matte surface the same light, if that sees all of the area light.
Light AsPointLight(Light radiance, AreaLight source, vec3 positionWS) {
    vec3 formFactor = VectorFormFactor(source, positionWS);
    radiance.direction = SafeNormalize(formFactor);
    radiance.distanceAttenuation *= length(formFactor);
    return radiance;
}
#endif

// In the loop, directional lights are numbered first and the tile's entries after them.
Light GetAdditionalLight(uint lightIndex, vec3 positionWS) {
#if SUN_COUNT > 1
    if (lightIndex < uint(SUN_COUNT)) return OtherDirectionalLight(int(lightIndex), positionWS);
#endif
    int entry = max(int(lightIndex) - SUN_COUNT, 0);
#ifdef AREA_LIGHTS
    if (entry >= FirstAreaEntry()) {
        AreaLight source = LoadAreaLight(entry - FirstAreaEntry());
        Light radiance = FilteredEntry(AreaRadiance(source, positionWS), entry, positionWS);
        return AsPointLight(radiance, source, positionWS);
    }
#endif
    return FilteredEntry(ShadowedLight(LoadLocalLight(entry), positionWS), entry, positionWS);
}

struct TileLightIterator {
    int sun;
    int lists;  // how many of the three, unshadowed, shadowed and area, have been started
    ivec2 cell;
    uvec4 link;
};

bool NextLight(inout TileLightIterator iterator, out uint lightIndex) {
    lightIndex = uint(++iterator.sun);
    if (iterator.sun < SUN_COUNT) return true;
    if (!HasEntries(iterator.link) && NextBlock(iterator.link) != 0u)
        iterator.link = FetchLink(iterator.cell, NextBlock(iterator.link));
#ifdef UNSHADOWED_LIGHTS
    if (iterator.lists == 0) iterator.link = FetchLink(iterator.cell, 0u);
#endif
    iterator.lists = max(iterator.lists, 1);
#ifdef SHADOWED_LIGHTS
    if (iterator.lists == 1 && !HasEntries(iterator.link)) {
        iterator.link = FetchLink(iterator.cell, uint(uTiles.shadowedBlock));
        iterator.lists = 2;
    }
#endif
#ifdef AREA_LIGHTS
    if (iterator.lists < 3 && !HasEntries(iterator.link)) {
        iterator.link = FetchLink(iterator.cell, uint(uTiles.areaBlock));
        iterator.lists = 3;
    }
#endif
    if (!HasEntries(iterator.link)) return false;
    lightIndex = uint(PopEntry(iterator.link) + SUN_COUNT);
    return true;
}

// Always 0, as in URP's Forward+. LIGHT_LOOP_BEGIN ignores it, and ends with the tile's lists.
int GetAdditionalLightsCount() { return 0; }

#define LIGHT_LOOP_BEGIN(lightCount) { \
    TileLightIterator iterator_ = TileLightIterator(0, 0, FragmentCell(), uvec4(0u)); \
    uint lightIndex; \
    while (NextLight(iterator_, lightIndex)) {
#define LIGHT_LOOP_END } }
