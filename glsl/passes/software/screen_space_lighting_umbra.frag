// Marks the pixels that the main light's shadow must be filtered for. The rest keep a shadow of 0:
// they face away from the light, or all that the filter could read is well above them.
#define WITHOUT_MESH
#include "../../lib/shadows.glsl"
#include "../../core/prepass_depth.glsl"
#include "../../core/prepass_normals.glsl"
#include "../../core/umbra.glsl"
#include "../../core/view_ray.glsl"

in vec2 vScreenUV;
out vec4 outShadow;

bool IsInSunUmbra(vec3 P, vec3 N) {
    vec4 sun = uLighting.sunDirections[0];
    float fade;
    ShadowView map = LoadShadowView(int(sun.w) + ShadowCascadeAt(P, fade));
    map.rowW = vec4(0.0, 0.0, 0.0, 1.0);  // as it is for any sun, which saves a load
    vec3 lift = N * ShadowLiftInTexels(dot(N, sun.xyz)) + sun.xyz;
    return IsInUmbra(map, ProjectSphere(map, P + lift * map.texelSize, 0.0)) && fade == 0.0;
}

void main() {
    vec4 recorded = textureLod(prepassDepth, vScreenUV, 0.0);
    vec3 N = DecodePrepassNormal(recorded.b, kNormalBits);
    vec3 L = uLighting.sunDirections[0].xyz;
    bool facesAway = max(dot(N, L), dot(DecodePrepassNormal(recorded.a, kNormalBits), L)) < 0.0;
    if (recorded.r == 0.0 || facesAway || IsInSunUmbra(RayPositionWS(recorded.r), N)) discard;
    outShadow = vec4(1.0);
    gl_FragDepth = 0.0;  // the mark, which the next pass's depth test reads
}
