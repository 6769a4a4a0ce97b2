// Marks the pixels that the main light's shadow must be filtered for. The rest keep a shadow of 0:
// they face away from the light, or all that the filter could read is well above them.
#define WITHOUT_MESH
#include "../../lib/shadows.glsl"
#include "../../core/prepass_depth.glsl"
#include "../../core/prepass_normals.glsl"
#include "../../core/view_ray.glsl"

uniform sampler2D shadowMaxima;
in vec2 vScreenUV;
out vec4 outShadow;

// Whether the point is well beyond the farthest depth of the shadow map's four blocks around it.
bool IsInUmbra(vec3 P, vec3 N) {
    const float kSteepest = 25.0;  // texels: how far a tap follows the surface towards the light
    vec4 sun = uLighting.sunDirections[0];
    float fade;
    ShadowView map = LoadShadowView(int(sun.w) + ShadowCascadeAt(P, fade));
    vec3 lift = N * ShadowLiftInTexels(dot(N, sun.xyz)) + sun.xyz;
    vec3 inMap = vec4(P + lift * map.texelSize, 1.0) * mat3x4(map.rowX, map.rowY, map.rowZ);
    vec2 blocks = clamp(inMap.xy, map.bounds.xy, map.bounds.zw) / SHADOW_BLOCK;
    vec4 farthest = textureGather(shadowMaxima, blocks / vec2(textureSize(shadowMaxima, 0)));
    float margin = kSteepest * length(map.rowZ.xyz) / length(map.rowX.xyz);
    return max(Max3(farthest.xyz), farthest.w) < min(inMap.z, 1.0) - margin && fade == 0.0
           && map.strength == 1.0;
}

void main() {
    vec4 recorded = textureLod(prepassDepth, vScreenUV, 0.0);
    vec3 N = DecodePrepassNormal(recorded.b, kNormalBits);
    vec3 L = uLighting.sunDirections[0].xyz;
    bool facesAway = max(dot(N, L), dot(DecodePrepassNormal(recorded.a, kNormalBits), L)) < 0.0;
    if (recorded.r == 0.0 || facesAway || IsInUmbra(RayPositionWS(recorded.r), N)) discard;
    outShadow = vec4(1.0);
    gl_FragDepth = 0.0;  // the mark, which the next pass's depth test reads
}
