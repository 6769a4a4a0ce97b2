// The main light's shadow at each pixel of the pre-pass.
// With ADAPTIVE_VOLUME it is the probe volumes' light instead.
#define WITHOUT_MESH
#include "../../lib/probe_volume.glsl"
#include "../../lib/shadows.glsl"
#include "../../core/prepass_depth.glsl"
#include "../../core/prepass_normals.glsl"
#include "../../core/view_ray.glsl"

in vec2 vScreenUV;
out vec4 outTerm;

void main() {
    vec4 recorded = textureLod(prepassDepth, vScreenUV, 0.0);
    vec3 P = RayPositionWS(recorded.r);
#ifdef ADAPTIVE_VOLUME
    vec3 N = DecodePrepassNormal(recorded.a, kNormalBits);
    vec3 light = AdaptiveVolumeIrradiance(P, N, RayViewDirectionWS(), gl_FragCoord.xy, ~0u);
    outTerm = vec4(min(light, kHalfMax), 1.0);
#else
    gMeshNormal = DecodePrepassNormal(recorded.b, kNormalBits);
    outTerm = MainLightTintedShadow(P);
#endif
}
