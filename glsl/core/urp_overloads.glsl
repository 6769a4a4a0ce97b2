// The rest of URP's GlobalIllumination.hlsl, in terms of lib/global_illumination.glsl, which
// includes it. Our own shaders call none of it. There are no shadow masks, so every occlusion is 1.

vec3 GlossyEnvironmentReflection(vec3 reflectVector, vec3 positionWS, float perceptualRoughness,
                                 float occlusion) {
    return GlossyEnvironmentReflection(reflectVector, positionWS, perceptualRoughness, occlusion,
                                       gl_FragCoord.xy / uView.size);
}

// Light is always evaluated for each pixel, so these give 0, as in URP's per-pixel mode.
vec3 SampleProbeVolumeVertex(vec3 positionWS, vec3 normalWS, vec3 viewDir) { return vec3(0.0); }
vec3 SampleProbeSHVertex(vec3 positionWS, vec3 normalWS, vec3 viewDir) { return vec3(0.0); }

vec3 SampleProbeVolumeVertex(vec3 positionWS, vec3 normalWS, vec3 viewDir,
                             out vec4 probeOcclusion) {
    probeOcclusion = vec4(1.0);
    return vec3(0.0);
}

vec3 SampleProbeSHVertex(vec3 positionWS, vec3 normalWS, vec3 viewDir, out vec4 probeOcclusion) {
    return SampleProbeVolumeVertex(positionWS, normalWS, viewDir, probeOcclusion);
}

vec3 SampleProbeVolumePixel(vec3 vertexValue, vec3 positionWS, vec3 normalWS, vec3 viewDir,
                            vec2 positionSS, vec4 vertexProbeOcclusion, out vec4 probeOcclusion) {
    probeOcclusion = vec4(1.0);
    return SampleProbeVolumePixel(vertexValue, positionWS, normalWS, viewDir, positionSS);
}

// One lightmap holds the light that changes too.
vec3 SampleLightmap(vec2 staticLightmapUV, vec2 dynamicLightmapUV, vec3 normalWS) {
    return SampleLightmap(staticLightmapUV, normalWS);
}

// URP's macro takes other arguments under each keyword. Each of its forms gives the object's own
// diffuse light here, as SampleBakedGI does.
vec3 SampleOwnGI(vec2 lightmapUV, vec3 vertexSH, vec3 positionWS, vec3 normalWS) {
#if defined(LIGHTMAP) || defined(BAKED_LIGHTMAP)
    return SampleLightmap(lightmapUV, normalWS);
#else
    return ShadeSHPerPixel(normalWS, vertexSH, positionWS);
#endif
}

vec3 SAMPLE_GI(vec2 lightmapUV, vec3 vertexSH, vec3 normalWS) {
    return SampleOwnGI(lightmapUV, vertexSH, gMeshPositionWS, normalWS);
}

vec3 SAMPLE_GI(vec2 lightmapUV, vec2 dynamicLightmapUV, vec3 vertexSH, vec3 normalWS) {
    return SampleOwnGI(lightmapUV, vertexSH, gMeshPositionWS, normalWS);
}

vec3 SAMPLE_GI(vec3 vertexSH, vec3 positionWS, vec3 normalWS, vec3 viewDir, vec2 positionSS) {
    return SampleOwnGI(vUv1, vertexSH, positionWS, normalWS);
}

vec3 SAMPLE_GI(vec3 vertexSH, vec3 positionWS, vec3 normalWS, vec3 viewDir, vec2 positionSS,
               vec4 vertexProbeOcclusion, out vec4 probeOcclusion) {
    probeOcclusion = vec4(1.0);
    return SampleOwnGI(vUv1, vertexSH, positionWS, normalWS);
}

void MixRealtimeAndBakedGI(inout Light light, vec3 normalWS, inout vec3 bakedGI, vec4 shadowMask) {
    MixRealtimeAndBakedGI(light, normalWS, bakedGI);
}

vec3 GlobalIllumination(BRDFData brdfData, BRDFData brdfDataClearCoat, float clearCoatMask,
                        vec3 bakedGI, float occlusion, vec3 positionWS, vec3 normalWS,
                        vec3 viewDirectionWS) {
    return GlobalIllumination(brdfData, brdfDataClearCoat, clearCoatMask, bakedGI, occlusion,
                              positionWS, normalWS, viewDirectionWS, gl_FragCoord.xy / uView.size);
}

// With no position, and so with the first-ranked reflection probe alone.
vec3 GlobalIllumination(BRDFData brdfData, BRDFData brdfDataClearCoat, float clearCoatMask,
                        vec3 bakedGI, float occlusion, vec3 normalWS, vec3 viewDirectionWS) {
    vec3 base = GlobalIllumination(brdfData, bakedGI, occlusion, normalWS, viewDirectionWS);
    vec3 coat =
        GlobalIllumination(brdfDataClearCoat, vec3(0.0), occlusion, normalWS, viewDirectionWS);
    return ApplyClearCoat(base, coat, clearCoatMask, FresnelTerm(normalWS, viewDirectionWS));
}

// The square of a box's diagonal, by which URP ranks probes of equal importance.
float CalculateProbeVolumeSqrMagnitude(vec4 probeBoxMin, vec4 probeBoxMax) {
    return dot(probeBoxMax.xyz - probeBoxMin.xyz, probeBoxMax.xyz - probeBoxMin.xyz);
}

vec3 GetReflectionProbeCenter(vec4 boxMin, vec4 boxMax) { return 0.5 * (boxMin.xyz + boxMax.xyz); }

vec3 RotateVectorByQuat(vec4 q, vec3 v) {
    return v + 2.0 * cross(q.xyz, cross(q.xyz, v) + q.w * v);
}

vec3 GetRotatedPoint(vec3 center, vec4 quaternion, vec3 point) {
    return center + RotateVectorByQuat(quaternion, point - center);
}

// `rotation` turns the world into the box's axes, and `positionWS` is turned already.
vec3 BoxProjectedCubemapDirection(vec4 rotation, vec3 reflectionWS, vec3 positionWS,
                                  vec4 cubemapPositionWS, vec4 boxMin, vec4 boxMax) {
    vec3 inBox = BoxProjectedCubemapDirection(RotateVectorByQuat(rotation, reflectionWS),
                                              positionWS, cubemapPositionWS, boxMin, boxMax);
    return RotateVectorByQuat(vec4(-rotation.xyz, rotation.w), inBox);
}
