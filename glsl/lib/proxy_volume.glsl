// Light probe proxy volumes. All that share a format lie in one 3D texture, each as seven grids
// side by side, one for each vec4 of the harmonics: so band 2 varies across the object too.
#include "ambient_probe.glsl"
#include "probe_volume.glsl"

uniform sampler3D floatProxyAtlas;
uniform sampler3D halfProxyAtlas;

vec3 SampleProxyVolume(sampler3D atlas, ProxyVolume volume, vec3 normalWS, vec3 positionWS) {
    vec3 inGrid = vec4(positionWS, 1.0) * mat3x4(volume.gridX, volume.gridY, volume.gridZ);
    vec3 texel = volume.corner + 0.5 + clamp(inGrid, vec3(0.0), volume.resolution - 1.0);
    vec3 size = vec3(textureSize(atlas, 0));
    vec4 sh[7];
    for (int i = 0; i < 7; i++) {
        sh[i] =
            textureLod(atlas, (texel + vec3(float(i) * volume.resolution.x, 0.0, 0.0)) / size, 0.0);
    }
    return SampleSH9(sh, normalWS) * uLighting.diffuseScale;
}

// `ambient` plus the light of the object's proxy volume; without one, of whichever probes it uses.
vec3 ShadeSHPerPixel(vec3 normalWS, vec3 ambient, vec3 positionWS) {
#if defined(PROXY_ATLAS)
    return ambient
           + SampleProxyVolume(PROXY_ATLAS, LoadProxyVolume(vProxyVolume), normalWS, positionWS);
#elif defined(ADAPTIVE_VOLUME)
    vec3 light;
    EvaluateAdaptiveProbeVolume(positionWS, normalWS, ViewDirection(positionWS), gl_FragCoord.xy,
                                vLayers, light);
    return ambient + light;
#else
    return ambient + SampleSH(normalWS);
#endif
}
