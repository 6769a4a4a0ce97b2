// Morphs and skins a vertex, calls any Vertex of its material's, and places it. Every pass that
// draws meshes starts here.
#include "../../core/math.glsl"
#include "../../core/prepass_normals.glsl"
#include "../../core/varyings.glsl"

#ifdef CUSTOM_VERTEX
#include "../../lib/surface.glsl"
#include "../../lib/transforms.glsl"
#include <material>
#endif

in vec3 aPosition;
in vec3 aNormal;
in vec4 aTangent;
in vec2 aUv0;
in vec2 aUv1;
in vec4 aColor;
in float aChart;
in vec4 aJoints0, aWeights0, aJoints1, aWeights1;
#include <instance_attributes>

invariant gl_Position;  // the shading pass must land on the depth pre-pass's exact values

uniform sampler2D poseRows;  // for an instance: its morph weights, then three rows for each joint
uniform sampler2D morphTargets;
uniform ivec3 morphLayout;  // targets, vertices, and the mesh's first vertex

#ifdef NUMBERS_VERTICES
uniform ivec2 numbering;  // the page's first number, and what each instance adds
flat out int vVertex;
#endif

struct MeshVertex {
    vec3 position;
    vec3 normal;
    vec4 tangent;
    float thicknessScale;
};

vec4 PoseRow(int row) { return texelFetch(poseRows, TableTexel(instanceIndices.y + row), 0); }

void MorphMeshVertex(inout MeshVertex v) {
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
void TransformMeshVertex(inout MeshVertex v, mat3x4 rows) {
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

MeshVertex PosedVertex() {
    MeshVertex v = MeshVertex(aPosition, vec3(0.0), vec4(0.0), 1.0);
    int firstJointRow = 0;
#ifdef HAS_NORMAL
    v.normal = aNormal;
#endif
#ifdef HAS_TANGENT
    v.tangent = aTangent;
#endif
#ifdef MORPHED
    MorphMeshVertex(v);
    firstJointRow = morphLayout.x;
#endif
#if defined(SKINNED) && defined(HAS_JOINTS1)
    TransformMeshVertex(v, BlendJoints(aJoints0, aWeights0, firstJointRow)
                               + BlendJoints(aJoints1, aWeights1, firstJointRow));
#elif defined(SKINNED)
    TransformMeshVertex(v, BlendJoints(aJoints0, aWeights0, firstJointRow));
#endif
    return v;
}

#ifdef CUSTOM_VERTEX
void CallVertex(inout MeshVertex v, mat3x4 worldFromObject) {
    VertexData data =
        VertexData(v.position, v.normal, v.tangent, vUv0, vUv1, vColor, uView.time, vec4(0.0));
    Vertex(data);
    vMovedWS = vec4(data.positionOS - v.position, 0.0) * worldFromObject;
    v = MeshVertex(data.positionOS, data.normalOS, data.tangentOS, v.thicknessScale);
    vUv0 = data.uv;
    vUv1 = data.uv2;
    vColor = data.color;
    vCustom = data.custom;
}
#endif

void main() {
    MeshVertex v = PosedVertex();
    mat3x4 worldFromObject = mat3x4(instanceRowX, instanceRowY, instanceRowZ);
    vInstance = instanceIndices.x;
    vUv0 = vUv1 = vec2(0.0);
    vColor = vec4(1.0);
#ifdef HAS_UV0
    vUv0 = vUv1 = aUv0;
#endif
#ifdef HAS_UV1
    vUv1 = aUv1;
#endif
#ifdef HAS_COLOR
    vColor = aColor;
#endif
#ifdef PARTICLES
    vColor = instanceColor;
#endif
#ifdef CUSTOM_SHADER
    vObjectRowX = instanceRowX;
    vObjectRowY = instanceRowY;
    vObjectRowZ = instanceRowZ;
#ifdef CUSTOM_VERTEX
    CallVertex(v, worldFromObject);
#endif
    vPositionOS = v.position;
#endif
    TransformMeshVertex(v, worldFromObject);
    gl_Position = uView.clipFromWorld * vec4(v.position, 1.0);
    vHomogeneousWS = vec4(v.position, uView.one);
    vCenterWS = v.position;
    vNormalWS = v.normal;
    vTangentWS = v.tangent;
#ifdef THICK_GLASS
    vThicknessScale = v.thicknessScale;
#endif
    vReflectionProbes = instanceProbes;
#ifdef BAKED_LIGHTMAP
    vChart = instanceChart + 4 * int(aChart);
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
