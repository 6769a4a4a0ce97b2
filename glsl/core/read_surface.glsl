// Fills in a Surface from the mesh and the material. SLOT_UV is defined for each texture in use.
#include "../lib/surface.glsl"
#include "fragment.glsl"
#include "srgb.glsl"

uniform sampler2D baseColorMap;
uniform sampler2D normalMap;
uniform sampler2D emissionMap;
uniform sampler2DArray dataMaps;  // all the others, whose SLOT_UV ends in a layer
uniform sampler2D ambientOcclusion;

vec2 TransformUv(int slot, vec2 uv) {
    vec3 point = vec3(uv, 1.0);
    return vec2(dot(uMaterial.uRows[slot].xyz, point), dot(uMaterial.vRows[slot].xyz, point));
}

// Mirrored repeat is done here, since moderngl's samplers lack it.
vec2 MirrorUv(vec2 uv, bvec2 axes) { return mix(uv, 1.0 - abs(mod(uv, 2.0) - 1.0), axes); }

// Clamps the UV of a layer that must not repeat, in an array whose sampler does.
vec2 ClampLayerUv(vec2 uv, bvec2 axes) {
    vec2 halfTexel = 0.5 / vec2(textureSize(dataMaps, 0).xy);
    return mix(uv, clamp(uv, halfTexel, 1.0 - halfTexel), axes);
}

// BASE_COLOR_TAPS is anisotropic filtering for drivers whose own is too slow: a row of taps along
// the pixel's footprint, in a finer mip level. McCormack et al., "Feline", 1999.
vec4 FilteredBaseColorTexel(vec2 uv) {
#ifdef BASE_COLOR_TAPS
    vec2 size = vec2(textureSize(baseColorMap, 0)), dx = dFdx(uv) * size, dy = dFdy(uv) * size;
    vec2 major = dot(dx, dx) > dot(dy, dy) ? dx : dy;
    float span = max(length(major), 1.0), width = max(abs(determinant(mat2(dx, dy))) / span, 1.0);
    float tapWidth = clamp(width, span / (2.0 * BASE_COLOR_TAPS), span);
    vec2 row = major / size * (1.0 - tapWidth / span);
    vec4 sum = vec4(0.0);
    for (int i = 0; i < BASE_COLOR_TAPS; i++)
        sum += textureLod(baseColorMap, uv + row * ((i + 0.5) / BASE_COLOR_TAPS - 0.5),
                          log2(tapWidth));
    return sum / BASE_COLOR_TAPS;
#else
    return texture(baseColorMap, uv);
#endif
}

// Tangent and bitangent. Where the mesh has none they follow the UVs, after Schüler, "Normal
// Mapping without Precomputed Tangents", 2013. Green is up in the image, which is towards v = 0.
mat2x3 TangentFrame(vec3 n, vec2 uv) {
#ifdef HAS_TANGENT
    vec3 tangent = SafeNormalize(vTangentWS.xyz - n * dot(n, vTangentWS.xyz));
    return mat2x3(tangent, cross(n, tangent) * sign(vTangentWS.w));
#else
    vec3 dx = dFdx(vCenterWS), dy = dFdy(vCenterWS);
    vec2 du = vec2(dFdx(uv.x), dFdy(uv.x)), dv = vec2(dFdx(uv.y), dFdy(uv.y));
    float winding = sign(du.x * dv.y - du.y * dv.x);
    vec3 tangent = (dx * dv.y - dy * dv.x) * winding;
    vec3 up = (dx * du.y - dy * du.x) * winding;
    tangent = SafeNormalize(tangent - n * dot(n, tangent));
    return mat2x3(tangent, cross(n, tangent) * sign(dot(cross(n, tangent), up)));
#endif
}

vec3 MappedNormal(vec4 texel, vec2 uv, float scale, vec3 n) {
    vec3 mapped = texel.xyz * 2.0 - 1.0;
    if (texel.z == 0.0) mapped.z = sqrt(saturate(1.0 - dot(mapped.xy, mapped.xy)));  // two channels
#ifdef DOUBLE_SIDED
    float side = gl_FrontFacing ? 1.0 : -1.0;  // a bump on the front is a dent on the back
#else
    float side = 1.0;
#endif
    // The lower bound on z keeps a black texel, or a triangle with no UV area, from giving NaN.
    vec3 tilt = TangentFrame(side * n, uv) * (side * scale * mapped.xy);
    return normalize(tilt + n * max(mapped.z, 1e-3));
}

// An array has one format, so its colour layers are decoded here, after they are filtered.
vec3 ColorLayer(vec3 uvAndLayer) { return DecodeSrgb_(texture(dataMaps, uvAndLayer).rgb); }

#ifdef ANISOTROPY
void ReadAnisotropy(inout Surface s) {
    vec2 direction = vec2(1.0, 0.0), uv = vUv0;
#ifdef ANISOTROPY_UV
    vec3 texel = texture(dataMaps, ANISOTROPY_UV).rgb;
    direction = texel.xy * 2.0 - 1.0;
    uv = ANISOTROPY_UV.xy;
    s.anisotropyStrength *= texel.b;
#endif
    float angle = radians(uMaterial.anisotropyRotation);
    direction = mat2(cos(angle), sin(angle), -sin(angle), cos(angle)) * direction;
#ifdef DOUBLE_SIDED
    mat2x3 frame = TangentFrame(gl_FrontFacing ? gMeshNormal : -gMeshNormal, uv);
#else
    mat2x3 frame = TangentFrame(gMeshNormal, uv);
#endif
    s.anisotropyDirectionWS = SafeNormalize(frame * direction);
    // A mesh with no UVs has no tangents, and so no direction.
    s.anisotropyStrength *= step(0.5, dot(s.anisotropyDirectionWS, s.anisotropyDirectionWS));
    s.anisotropyDirectionWS += BasisAround(gMeshNormal)[0] * float(s.anisotropyStrength == 0.0);
}
#endif

void ApplyTextures(inout Surface s) {
#ifdef BASE_COLOR_UV
    vec4 base = FilteredBaseColorTexel(BASE_COLOR_UV);
    s.baseColor *= base.rgb;
    s.alpha *= base.a;
#endif
#ifdef METALLIC_ROUGHNESS_UV
    vec4 finish = texture(dataMaps, METALLIC_ROUGHNESS_UV);
    s.metallic *= finish.b;
    s.smoothness = 1.0 - (1.0 - s.smoothness) * finish.g;
#endif
#ifdef SMOOTHNESS_UV
    s.smoothness *= texture(dataMaps, SMOOTHNESS_UV).a;
#endif
#ifdef NORMAL_UV
    s.normalWS =
        MappedNormal(texture(normalMap, NORMAL_UV), NORMAL_UV, uMaterial.normalScale, s.normalWS);
#endif
#ifdef OCCLUSION_UV
    s.occlusion = mix(1.0, texture(dataMaps, OCCLUSION_UV).r, uMaterial.occlusionStrength);
#endif
#ifdef EMISSION_UV
    s.emission *= texture(emissionMap, EMISSION_UV).rgb;
#endif
#ifdef CLEAR_COAT_UV
    s.clearCoatMask *= texture(dataMaps, CLEAR_COAT_UV).r;
#endif
#ifdef CLEAR_COAT_ROUGHNESS_UV
    float coatRoughness = texture(dataMaps, CLEAR_COAT_ROUGHNESS_UV).g;
    s.clearCoatSmoothness = 1.0 - (1.0 - s.clearCoatSmoothness) * coatRoughness;
#endif
#ifdef CLEAR_COAT_NORMAL_UV
    s.clearCoatNormalWS =
        MappedNormal(texture(dataMaps, CLEAR_COAT_NORMAL_UV), CLEAR_COAT_NORMAL_UV.xy,
                     uMaterial.clearCoatNormalScale, s.clearCoatNormalWS);
#endif
#ifdef SPECULAR_UV
    s.specular *= texture(dataMaps, SPECULAR_UV).a;
#endif
#ifdef SPECULAR_COLOR_UV
    s.specularColor *= ColorLayer(SPECULAR_COLOR_UV);
#endif
#ifdef SHEEN_COLOR_UV
    s.sheenColor *= ColorLayer(SHEEN_COLOR_UV);
#endif
#ifdef SHEEN_ROUGHNESS_UV
    s.sheenSmoothness = 1.0 - (1.0 - s.sheenSmoothness) * texture(dataMaps, SHEEN_ROUGHNESS_UV).a;
#endif
#ifdef IRIDESCENCE_UV
    s.iridescence *= texture(dataMaps, IRIDESCENCE_UV).r;
#endif
#ifdef IRIDESCENCE_THICKNESS_UV
    s.iridescenceThickness = mix(uMaterial.iridescenceMinThickness, s.iridescenceThickness,
                                 texture(dataMaps, IRIDESCENCE_THICKNESS_UV).g);
#endif
#ifdef ANISOTROPY
    ReadAnisotropy(s);
#endif
#ifdef TRANSMISSION_UV
    s.transmission *= texture(dataMaps, TRANSMISSION_UV).r;
#endif
#ifdef THICKNESS_UV
    s.thickness *= texture(dataMaps, THICKNESS_UV).g;
#endif
}

#ifdef SPECULAR_ANTIALIASING
// Adds to the roughness the spread of the normals within a pixel. Tokuyoshi and Kaplanyan,
// "Improved Geometric Specular Antialiasing", 2019.
float AntialiasedSmoothness(float smoothness, vec3 normalWS) {
    const float kPixelVariance = 1.0 / 12.0, kMostAdded = 0.18;
    vec3 dx = dFdx(normalWS), dy = dFdy(normalWS);
    float added = min(2.0 * kPixelVariance * (dot(dx, dx) + dot(dy, dy)), kMostAdded);
    return 1.0 - sqrt(sqrt(saturate(Sq(Sq(1.0 - smoothness)) + added)));
}
#endif

Surface ReadSurface() {
    Surface s;
    s.positionWS = gMeshPositionWS = vPositionWS;
    s.normalWS = s.clearCoatNormalWS = gMeshNormal = ComputeMeshNormal();
    s.viewDirWS = ViewDirection(vPositionWS);
    s.uv = vUv0;
    s.lightmapUV = vUv1;
    s.positionSS = gl_FragCoord.xy;
    s.screenUV = gl_FragCoord.xy / uView.size;
#if defined(HAS_COLOR) || defined(PARTICLES)
    s.vertexColor = vColor;
#else
    s.vertexColor = vec4(1.0);
#endif
    s.baseColor = uMaterial.baseColor * s.vertexColor.rgb;
    s.alpha = uMaterial.alpha * s.vertexColor.a;
    s.metallic = uMaterial.metallic;
    s.smoothness = uMaterial.smoothness;
    s.reflectance = uMaterial.reflectance;
    s.occlusion = 1.0;
    s.emission = uMaterial.emission * uLighting.emissionScale;
    s.clearCoatMask = uMaterial.clearCoat;
    s.clearCoatSmoothness = uMaterial.clearCoatSmoothness;
    s.specular = uMaterial.specular;
    s.specularColor = uMaterial.specularColor;
    s.sheenColor = uMaterial.sheenColor;
    s.sheenSmoothness = uMaterial.sheenSmoothness;
    s.iridescence = uMaterial.iridescence;
    s.iridescenceIor = uMaterial.iridescenceIor;
    s.iridescenceThickness = uMaterial.iridescenceThickness;
    s.anisotropyStrength = uMaterial.anisotropyStrength;
    s.anisotropyDirectionWS = vec3(0.0);
    s.transmission = uMaterial.transmission;
    s.ior = uMaterial.ior;
    s.thickness = uMaterial.thickness;
#ifdef THICK_GLASS
    s.thickness *= vThicknessScale;
#endif
    s.attenuationColor = uMaterial.attenuationColor;
    s.attenuationDistance = uMaterial.attenuationDistance;
    s.renderingLayers = vLayers;
    s.time = uView.time;
    s.uv2 = vUv1;
    s.custom = vec4(0.0);
#ifdef CUSTOM_VERTEX
    s.custom = vCustom;
#endif
#ifdef CUSTOM_SHADER
    s.positionOS = vPositionOS;
    mat2x3 tangents = TangentFrame(gMeshNormal, vUv0);
    s.tangentToWorld = mat3(tangents[0], tangents[1], gMeshNormal);
#endif
    ApplyTextures(s);
#ifdef SPECULAR_ANTIALIASING
    s.smoothness = AntialiasedSmoothness(s.smoothness, s.normalWS);
    s.clearCoatSmoothness = AntialiasedSmoothness(s.clearCoatSmoothness, s.clearCoatNormalWS);
#endif
#if defined(SSAO) && !defined(TRANSPARENT)
    s.occlusion *= LOAD_TEXEL(ambientOcclusion, PrepassPixel()).r;
#endif
    return s;
}
