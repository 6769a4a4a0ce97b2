// Morphs, skins and places a vertex. Every pass that draws meshes starts here.
#include "../../core/math.glsl"
#include "../../core/prepass_normals.glsl"
#include "../../core/varyings.glsl"

in vec3 position;
in vec3 normal;
in vec4 tangent;
in vec2 uv0;
in vec2 uv1;
in vec4 color;
in float chart;
in vec4 joints0, weights0, joints1, weights1;
#include <instance_attributes>

invariant gl_Position;  // the shading pass must land on the depth pre-pass's exact values

uniform sampler2D poseRows;  // for an instance: its morph weights, then three rows for each joint
uniform sampler2D morphTargets;
uniform ivec3 morphLayout;  // targets, vertices, and the mesh's first vertex

#ifdef NUMBERS_VERTICES
uniform ivec2 numbering;  // the page's first number, and what each instance adds
flat out int vVertex;
#endif

struct Vertex {
    vec3 position;
    vec3 normal;
    vec4 tangent;
    float thicknessScale;
};

vec4 PoseRow(int row) { return texelFetch(poseRows, TableTexel(instanceIndices.y + row), 0); }

void Morph(inout Vertex v) {
    for (int target = 0; target < morphLayout.x; target++) {
        float weight = PoseRow(target).x;
        int first = 3 * (target * morphLayout.y + gl_VertexID - morphLayout.z);
        v.position += weight * texelFetch(morphTargets, TableTexel(first), 0).xyz;
        v.normal += weight * texelFetch(morphTargets, TableTexel(first + 1), 0).xyz;
        v.tangent.xyz += weight * texelFetch(morphTargets, TableTexel(first + 2), 0).xyz;
    }
}

mat3x4 BlendJoints(vec4 joints, vec4 weights, int firstRow) {
    mat3x4 sum = mat3x4(0.0);
    for (int i = 0; i < 4; i++) {
        int row = firstRow + 3 * int(joints[i]);
        sum += weights[i] * mat3x4(PoseRow(row), PoseRow(row + 1), PoseRow(row + 2));
    }
    return sum;
}

// `rows` holds a matrix's first three rows. Normals take its cofactors, which need no inverse.
void Transform(inout Vertex v, mat3x4 rows) {
    vec3 x = rows[0].xyz, y = rows[1].xyz, z = rows[2].xyz;
    mat3 cofactors = mat3(cross(y, z), cross(z, x), cross(x, y));
    float handedness = dot(x, cofactors[0]) < 0.0 ? -1.0 : 1.0;
    v.position = vec4(v.position, 1.0) * rows;
    v.normal = SafeNormalize(v.normal * cofactors) * handedness;
    v.tangent = vec4(SafeNormalize(vec4(v.tangent.xyz, 0.0) * rows), v.tangent.w * handedness);
#ifdef HAS_NORMAL
    v.thicknessScale *= length(mat3(x, y, z) * v.normal);
#else
    v.thicknessScale *= pow(abs(dot(x, cofactors[0])), 1.0 / 3.0);
#endif
}

Vertex PlacedVertex() {
    Vertex v = Vertex(position, vec3(0.0), vec4(0.0), 1.0);
    int firstJointRow = 0;
#ifdef HAS_NORMAL
    v.normal = normal;
#endif
#ifdef HAS_TANGENT
    v.tangent = tangent;
#endif
#ifdef MORPHED
    Morph(v);
    firstJointRow = morphLayout.x;
#endif
#if defined(SKINNED) && defined(HAS_JOINTS1)
    Transform(v, BlendJoints(joints0, weights0, firstJointRow)
                     + BlendJoints(joints1, weights1, firstJointRow));
#elif defined(SKINNED)
    Transform(v, BlendJoints(joints0, weights0, firstJointRow));
#endif
    Transform(v, mat3x4(instanceRowX, instanceRowY, instanceRowZ));
    return v;
}

void main() {
    Vertex v = PlacedVertex();
    gl_Position = uView.clipFromWorld * vec4(v.position, 1.0);
    vHomogeneousWS = vec4(v.position, uView.one);
    vCenterWS = v.position;
    vNormalWS = v.normal;
    vTangentWS = v.tangent;
    vUv0 = vUv1 = vec2(0.0);
    vColor = vec4(1.0);
#ifdef HAS_UV0
    vUv0 = vUv1 = uv0;
#endif
#ifdef HAS_UV1
    vUv1 = uv1;
#endif
#ifdef HAS_COLOR
    vColor = color;
#endif
#ifdef PARTICLES
    vColor = instanceColor;
#endif
#ifdef THICK_GLASS
    vThicknessScale = v.thicknessScale;
#endif
    vInstance = instanceIndices.x;
    vReflectionProbes = instanceProbes;
#ifdef BAKED_LIGHTMAP
    vChart = instanceChart + 4 * int(chart);
#endif
#ifdef WRITES_NORMALS
    vViewDepth = ViewDepth(v.position);
    vSurfaceKey = SurfaceKey(v.normal, vInstance);
#endif
#ifdef NUMBERS_VERTICES
    vVertex = numbering.x + gl_VertexID + numbering.y * vInstance;
#endif
    vProxyVolume = instanceIndices.z;
    vLayers = uint(instanceIndices.w);
}
