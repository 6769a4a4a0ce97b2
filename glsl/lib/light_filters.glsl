// What a light's cookie and rendering layers leave of its colour.
#include "../core/fragment.glsl"

#ifdef LIGHT_COOKIES
#include "../core/screen.glsl"

uniform sampler2DArray lightCookies;

vec3 SampleCookie(LightFilter source, vec3 positionWS) {
    vec3 p = vec4(positionWS, 1.0) * mat3x4(source.rowU, source.rowV, source.rowW);
    vec2 size = vec2(textureSize(lightCookies, 0).xy), uv = p.xy / max(p.z, 1e-9);
    float uvPerMetre = length(source.rowV.xyz) / max(p.z, 1e-9);
    if (source.wraps < 0.0) {
        uv = vec2(0.5 * atan(p.x, p.z + 1e-20), atan(p.y, length(p.xz))) / kPi;
        uvPerMetre = inversesqrt(max(dot(p, p), 1e-18)) / kPi;
    }
    // Derivatives are undefined in the loop over lights, so the level comes from the pixel's size.
    float slant = inversesqrt(max(abs(dot(gMeshNormal, ViewDirection(positionWS))), 0.01));
    float texels = slant * ViewHeight(ViewDepth(positionWS)) / uView.size.y * uvPerMetre * size.y;
    texels = clamp(texels, 1.0, min(size.x, size.y));
    vec2 edge = 0.5 - 0.5 * min(exp2(ceil(log2(texels))) / size, 1.0);
    uv = mix(uv, clamp(uv, -edge, edge), bvec2(source.wraps == 0.0, source.wraps <= 0.0));
    vec3 place = vec3(0.5 + uv.x, 0.5 - uv.y, source.cookie);
    return textureLod(lightCookies, place, log2(texels)).rgb;
}
#endif

// `number` counts the directional lights up to MAX_SUNS, and then the entries of the tiles' lists.
vec3 LightFilterColor(int number, vec3 positionWS) {
    vec3 color = vec3(1.0);
#ifdef LIGHT_COOKIES
    LightFilter source = LoadLightFilter(number);
    if (source.cookie >= 0.0) color = SampleCookie(source, positionWS);
#endif
#ifdef LIGHT_LAYERS
    uvec2 unlit = uvec2(LoadLightFilter(number).unlitLayers);
    color *= float((vLayers & ~(unlit.x | unlit.y << 16)) != 0u);
#endif
    return color;
}
