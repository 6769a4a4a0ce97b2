// Shadow maps. All of them lie in one atlas, and each has a ShadowView. 1 is lit and 0 shadowed.
// A shadow that is a vec4 has that in alpha, and in RGB the tint of any glass in the way.
#include "../core/fragment.glsl"
#include "soft_shadows.glsl"

// In place of an area light's two half-axes: the light is a ball, and its map has its radius.
const mat2x3 kBall = mat2x3(0.0);

#ifndef SOFT_SHADOWS
// A 5×5 tent from nine bilinear taps. Castaño, "Shadow Mapping Summary", 2013.
float FilterShadow(vec2 texel, float depth, vec2 slope) {
    vec2 base = floor(texel + 0.5);
    vec2 f = texel + 0.5 - base;
    vec2 weights[3] = vec2[](4.0 - 3.0 * f, vec2(7.0), 1.0 + 3.0 * f);
    vec2 offsets[3] =
        vec2[]((3.0 - 2.0 * f) / weights[0] - 2.0, (3.0 + f) / 7.0, f / weights[2] + 2.0);
    vec2 texelSize = 1.0 / vec2(textureSize(shadowAtlas, 0));
    float sum = 0.0;
    for (int y = 0; y < 3; y++) {
        for (int x = 0; x < 3; x++) {
            vec2 tap = base - 0.5 + vec2(offsets[x].x, offsets[y].y);
            // The slope may move the reference only towards the light, or corners would darken.
            float reference = depth + min(dot(slope, tap - texel), 0.0);
            sum += weights[x].x * weights[y].y
                   * textureLod(shadowAtlas, vec3(tap * texelSize, reference), 0.0);
        }
    }
    return sum / 144.0;
}
#endif

// How the depth of a surface changes across the map. Isidoro, "Shadow Mapping: GPU-based Tips and
// Techniques", 2006.
vec2 ReceiverSlope(ShadowView map, vec3 inMap, vec3 normalWS) {
    mat3 mapFromWorld = MapJacobian(map, inMap);
    mat3 surface = BasisAround(normalWS);
    vec3 normal = cross(surface[0] * mapFromWorld, surface[1] * mapFromWorld);
    return -normal.xy / normal.z;
}

vec3 MapPosition(ShadowView map, vec3 positionWS) {
    vec4 point = vec4(positionWS, 1.0);
    return point * mat3x4(map.rowX, map.rowY, map.rowZ) / dot(map.rowW, point);
}

// Returns one bilinear comparison. It needs less margin in the map than the filter does.
float TapShadow(ShadowView map, vec3 positionWS) {
    vec3 inMap = MapPosition(map, positionWS);
    vec2 texel = clamp(inMap.xy, map.bounds.xy - 2.0, map.bounds.zw + 2.0);
    return CompareDepth(texel / vec2(textureSize(shadowAtlas, 0)), min(inMap.z, 1.0));
}

// Returns 1 at the foot of a thin wall that is lit from behind, where the bias and the filter reach
// through it and would leak a bright line. It takes two tests: an occluder is within 32 texels of
// the point, and a point 12 texels towards the eye is in shadow, as it is not on the lit side.
float ContactShadow(ShadowView map, vec3 liftedWS, vec3 N, vec3 toLight, float texelSize) {
    vec3 stepped = liftedWS + SafeNormalize(N * dot(N, toLight) - toLight) * texelSize;
    float closeBy =
        TapShadow(map, stepped + toLight * (32.0 * texelSize)) - TapShadow(map, stepped);
    float inSight = TapShadow(map, liftedWS + ViewDirection(liftedWS) * (12.0 * texelSize));
    return saturate(3.0 * closeBy) * (1.0 - inSight);
}

#ifdef SHADOW_TINT
// A coarser copy of the atlas's layout. Alpha is the depth of the first pane.
uniform sampler2D shadowTintAtlas;

// A point between two panes gets the tint of both, unless it is opaque and casts shadows.
vec3 GlassTint(ShadowView map, vec3 positionWS) {
    vec3 inMap = MapPosition(map, positionWS);
    vec2 texel = 1.0 / vec2(textureSize(shadowTintAtlas, 0));
    vec2 uv = clamp(inMap.xy, map.bounds.xy, map.bounds.zw) / SHADOW_TINT_STEP * texel;
    vec3 tint = vec3(0.0);
    for (int i = 0; i < 4; i++)
        tint +=
            0.25 * textureLod(shadowTintAtlas, uv + (vec2(i & 1, i >> 1) - 0.5) * texel, 0.0).rgb;
    vec4 depths = textureGather(shadowTintAtlas, uv, 3);
    float first = min(Min3(depths.xyz), depths.w);
    return first < 1.0 && inMap.z < first ? vec3(1.0) : tint;
}
#endif

// In texels. The soft filter reads single texels, and so needs less than the hard one's taps.
#ifdef SOFT_SHADOWS
const float kShadowLift = 0.7;
#else
const float kShadowLift = 0.9;
#endif

// Each tap follows the surface's slope, so the point need only be lifted by the one texel that a
// tap spans. Holbert, "Saying Goodbye to Shadow Acne", 2011.
// At grazing light the slope is clamped, or it would reach through walls. A larger lift
// compensates.
float ShadowLiftInTexels(float NoL) {
    return kShadowLift * sqrt(saturate(1.0 - NoL * NoL)) + 8.0 * saturate(0.25 - NoL);
}

// `source` is an area light's half-axes, or kBall.
vec4 SampleShadowView(int index, vec3 positionWS, vec3 toLight, mat2x3 source) {
    ShadowView map = LoadShadowView(index);
    vec3 N = gMeshNormal;
#ifdef FROSTED
    N = dot(N, toLight) < 0.0 ? -N : N;  // it is lit from behind as well
#endif
    float NoL = dot(N, toLight);
    float texelSize = map.texelSize * dot(map.rowW, vec4(positionWS, 1.0));
    vec3 lifted = positionWS + N * (ShadowLiftInTexels(NoL) * texelSize);
#ifdef STAND_IN
    float tap = TapShadow(map, lifted + (N + toLight) * texelSize);
    return vec4(vec3(1.0), mix(1.0, tap, map.strength));
#endif
    vec3 inMap = MapPosition(map, lifted + toLight * texelSize);
    vec2 slope = ReceiverSlope(map, inMap, SafeNormalize(N + toLight * max(0.25 - NoL, 0.0)));
    vec3 receiver = vec3(clamp(inMap.xy, map.bounds.xy, map.bounds.zw), min(inMap.z, 1.0));
#ifdef SOFT_SHADOWS
    if (source == kBall) source = mat2x3(BasisAround(toLight)) * map.sourceRadius;
    mat3 jacobian = MapJacobian(map, inMap);
    mat2 spread = transpose(mat2x3(jacobian)) * source * map.depthSpan;
    // Normal maps may catch the light a little past the terminator, and a wide light further.
    float rise = length(N * source) * map.texelSize / texelSize;
    float radius, lit = SoftShadow(map, receiver, slope, spread, NoL + rise < -0.3, radius);
    // A wide light has a penumbra within the test's reach, where the test would draw a hard edge.
    float radiusPerTexel = PenumbraGrowth(spread) * abs(dot(jacobian[2], toLight)) * map.texelSize;
    float hardness = 1.0 - saturate(radius - 0.5) * saturate(32.0 * radiusPerTexel - 1.0);
#else
    float lit = FilterShadow(receiver.xy, receiver.z, slope), hardness = 1.0;
#endif
    lit *=
        1.0 - hardness * ContactShadow(map, lifted + N * (0.3 * texelSize), N, toLight, texelSize);
    vec3 tint = vec3(1.0);
#if defined(SHADOW_TINT) \
    && (defined(TRANSMISSION) || defined(BLENDED_SHADOWS) && defined(ALPHA_BLEND))
    float slant = sqrt(saturate(1.0 - NoL * NoL));
    vec3 clearOfItself = positionWS + (N * slant + toLight) * (2.0 * SHADOW_TINT_STEP * texelSize);
    tint = mix(tint, GlassTint(map, clearOfItself), map.strength);
#elif defined(SHADOW_TINT)
    tint = mix(tint, GlassTint(map, lifted), map.strength);
#endif
    return vec4(tint, mix(1.0, lit, map.strength));
}

// The finest cascade that holds a point. `fade` rises to 1 where shadows end.
int ShadowCascadeAt(vec3 positionWS, out float fade) {
    int cascade = 0;
    float reach = 0.0;  // across the last cascade, squared: 1 on its rim
    for (int i = 3; i >= 0; i--) {
        vec3 offset = positionWS - uCascades.spheres[i].xyz;
        float spread = dot(offset, offset) * uCascades.spheres[i].w;
        // Only the far half fades. Through a long lens, the near rim is in the picture too.
        float ahead = step(0.0, dot(offset, uCascades.spheres[i].xyz - uView.position));
        if (i == uCascades.count - 1) reach = spread * ahead;
        if (i == uCascades.count - 1 || (i < uCascades.count && spread < 1.0)) cascade = i;
    }
    fade = cascade == uCascades.count - 1 ? smoothstep(0.85, 1.0, reach) : 0.0;
    return cascade;
}

// `firstView` is negative for a light that has no shadows.
vec4 CascadedShadow(int firstView, vec3 positionWS, vec3 toLight) {
    float fade;
    int cascade = ShadowCascadeAt(positionWS, fade);
    if (firstView < 0 || fade == 1.0) return vec4(1.0);
    return mix(SampleShadowView(firstView + cascade, positionWS, toLight, kBall), vec4(1.0), fade);
}

#ifdef SCREEN_SPACE_SHADOW
uniform sampler2D screenSpaceShadow;
#endif

vec4 MainLightTintedShadow(vec3 positionWS) {
#if !defined(MAIN_LIGHT_SHADOWS) || !defined(RECEIVES_SHADOWS)
    return vec4(1.0);
#elif defined(LIGHTMAP) && defined(SUBTRACTIVE)
    return CascadedShadow(uCascades.subtractiveView, positionWS, uLighting.sunDirections[0].xyz);
#elif defined(SCREEN_SPACE_SHADOW)
    return LOAD_TEXEL(screenSpaceShadow, PrepassPixel());
#else
    return CascadedShadow(int(uLighting.sunDirections[0].w), positionWS,
                          uLighting.sunDirections[0].xyz);
#endif
}

float MainLightRealtimeShadow(vec3 positionWS) { return MainLightTintedShadow(positionWS).a; }

// A lamp's. `shadowView` ends in .5 when it is the first of a cube's six faces.
vec4 LocalShadow(float shadowView, vec3 positionWS, vec3 toLight, mat2x3 source) {
#ifdef RECEIVES_SHADOWS
    vec3 size = abs(toLight);
    int axis = size.x >= Max3(size) ? 0 : size.y >= size.z ? 1 : 2;
    int face = 2 * axis + int((axis == 0 ? toLight.x : axis == 1 ? toLight.y : toLight.z) > 0.0);
    return SampleShadowView(int(shadowView) + (fract(shadowView) > 0.0 ? face : 0), positionWS,
                            toLight, source);
#else
    return vec4(1.0);
#endif
}
