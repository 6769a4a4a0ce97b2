// Waves, refraction, and foam where it is shallow. It needs alpha_mode = "blend", and a grid.
#include "lighting.glsl"
#include "noise.glsl"
#include "scene_textures.glsl"

uniform float waveHeight = 0.04;                  // [Range(0, 0.2)] Metres.
uniform float refraction = 0.3;                   // [Range(0, 1)]
uniform float foamDepth = 0.07;                   // [Range(0.01, 0.5)] Metres.
uniform vec3 absorption = vec3(2.2, 0.55, 0.45);  // Of red, green and blue, per metre.

// The height and its slopes along x and z. Each wave is shorter than the last, and turned.
vec3 Waves(vec2 position, float time, int count) {
    vec3 sum = vec3(0.0);
    for (int i = 0; i < count; i++) {
        vec2 k = 1.6 * pow(1.4, float(i)) * vec2(cos(2.4 * i), sin(2.4 * i));
        float phase = dot(k, position) - sqrt(9.81 * length(k)) * 0.5 * time + sum.y + 1.7 * i;
        sum += waveHeight * pow(0.62, float(i)) * vec3(sin(phase), k * cos(phase));
    }
    return sum;
}

void Vertex(inout VertexData v) {
    vec3 position = TransformObjectToWorld(v.positionOS);
    position.y += Waves(position.xz, v.time, 3).x;
    v.positionOS = TransformWorldToObject(position);
}

// How far below this surface the scene is, at a place on the screen.
float DepthBelow(Surface s, vec2 uv) {
    return s.positionWS.y - ComputeWorldSpacePosition(uv, SampleSceneDepth(uv)).y;
}

vec4 Shade(Surface s) {
    vec2 slope = Waves(s.positionWS.xz, s.time, 10).yz / (1.0 + length(fwidth(s.positionWS)) * 4.0);
    s.normalWS = normalize(vec3(-slope.x, 1.0, -slope.y));
    float depth = DepthBelow(s, s.screenUV);
    vec2 uv = s.screenUV + slope * refraction * saturate(depth) * 0.3;
    uv = DepthBelow(s, uv) > 0.0 ? uv : s.screenUV;  // what is above the water is not refracted
    vec3 through = exp(-absorption * max(DepthBelow(s, uv), 0.0) * 2.0);
    float lace = Noise(vec3(s.positionWS.xz * 14.0, s.time));
    float foam = smoothstep(0.0, 0.4, 1.0 - depth / foamDepth - 0.8 * lace);
    float fresnel = pow(1.0 - saturate(dot(s.normalWS, s.viewDirWS)), 5.0);
    s.emission = SampleSceneColor(uv) * through * (1.0 - foam) * (1.0 - fresnel);
    s.baseColor = mix(s.baseColor * (1.0 - through), vec3(0.9), foam);
    s.smoothness = mix(0.93, 0.2, foam);
    return UniversalFragmentPBR(s);
}
