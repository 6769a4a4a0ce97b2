// The main light's shadow, or with VOLUME the probe volumes' light, at each pixel of the pre-pass.
#define WITHOUT_MESH
#include "../core/screen.glsl"
#include "../lib/probe_volume.glsl"
#include "../lib/shadows.glsl"
#include "prepass_depth.glsl"
#include "prepass_normals.glsl"

in vec2 vScreenUV;
out vec4 outTerm;

void main() {
    vec4 recorded = textureLod(prepassDepth, vScreenUV, 0.0);
    vec3 P = WorldPosition(vScreenUV, recorded.r);
#ifdef VOLUME
    vec3 N = UnpackNormal(recorded.a, kNormalBits);
    vec3 light = AdaptiveVolumeIrradiance(P, N, ViewDirection(P), gl_FragCoord.xy, ~0u);
    outTerm = vec4(min(light, kHalfMax), 1.0);
#else
    gMeshNormal = UnpackNormal(recorded.b, kNormalBits);
    outTerm = MainLightTintedShadow(P);
#endif
}
