// What a material's `vec4 Shade(Surface s)` is given. It is included for you.
#include "../core/math.glsl"

struct Surface {
    vec3 positionWS;
    vec3 normalWS;   // unit length, after the normal map
    vec3 viewDirWS;  // towards the eye
    vec2 uv;
    vec2 lightmapUV;  // the second UV set, or the first if there is only one
    vec2 screenUV;    // 0 to 1, from the bottom left
    vec2 positionSS;  // the same in pixels
    vec3 baseColor;   // with its texture and the vertex colour multiplied in
    float alpha;      // likewise
    float metallic;
    float smoothness;
    float reflectance;
    float occlusion;  // the texture's times SSAO's
    vec3 emission;
    vec4 vertexColor;  // for a particle, its colour at its age
    float clearCoatMask;
    float clearCoatSmoothness;
    vec3 clearCoatNormalWS;
    uint renderingLayers;  // a bit mask
    float time;            // seconds

    // Each group below is drawn only if the material's own keys turn it on.
    float specular;      // scales the non-metal's reflection, at every angle
    vec3 specularColor;  // tints `reflectance`
    vec3 sheenColor;
    float sheenSmoothness;
    float iridescence;
    float iridescenceIor;
    float iridescenceThickness;  // nanometres
    float anisotropyStrength;
    vec3 anisotropyDirectionWS;  // along which the surface is rougher
    float transmission;
    float ior;
    float thickness;  // metres, with the object's scale; 0 for a thin wall
    vec3 attenuationColor;
    float attenuationDistance;  // metres

    // These are filled in for a shader of your own.
    vec3 positionOS;      // in the mesh's space, after Vertex
    mat3 tangentToWorld;  // the tangent, the bitangent, and the normal before its map
    vec2 uv2;             // the second UV set, or the first if there is only one
    vec4 custom;          // what Vertex left there, interpolated
};

#ifdef CUSTOM_SHADER
// What `void Vertex(inout VertexData v)` may change: a vertex that has been morphed and skinned.
struct VertexData {
    vec3 positionOS;
    vec3 normalOS;   // 0 if the mesh has none. It is then shaded flat
    vec4 tangentOS;  // 0 if the mesh has none. w is the bitangent's sign
    vec2 uv;
    vec2 uv2;
    vec4 color;
    float time;
    vec4 custom;
};
#endif

#define _Time (uView.time * vec4(0.05, 1.0, 2.0, 3.0))
#define _WorldSpaceCameraPos uView.position
