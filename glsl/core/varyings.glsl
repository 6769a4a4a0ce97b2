// What passes/common/mesh.vert hands to every fragment shader that draws meshes. A full-screen pass
// that calls the lighting library has no mesh, and gets them as plain variables.
#if defined(VERTEX_STAGE)
#define VARYING out
#define FLAT_VARYING flat out
#elif defined(WITHOUT_MESH)
#define VARYING
#define FLAT_VARYING
#else
#define VARYING in
#define FLAT_VARYING flat in
#endif

// With MSAA, a pixel's centre can lie off the triangle, and so outside its tile's range of depth.
#ifdef MULTISAMPLED
#define ON_TRIANGLE centroid
#else
#define ON_TRIANGLE
#endif

// Mesa 22's llvmpipe takes the perspective of a centroid from the pixel's centre, which puts the
// point off its surface. In homogeneous form the error cancels.
ON_TRIANGLE VARYING vec4 vHomogeneousWS;
#ifdef MULTISAMPLED
#define vPositionWS (vHomogeneousWS.xyz / vHomogeneousWS.w)
#else
#define vPositionWS vHomogeneousWS.xyz
#endif
VARYING vec3 vCenterWS;  // the same at the pixel's centre, for derivatives
ON_TRIANGLE VARYING vec3 vNormalWS;
VARYING vec4 vTangentWS;
VARYING vec2 vUv0;
VARYING vec2 vUv1;
ON_TRIANGLE VARYING vec4 vColor;
#ifdef THICK_GLASS
VARYING float vThicknessScale;  // metres in one unit of the mesh, across its surface
#endif
FLAT_VARYING int vInstance;
FLAT_VARYING ivec2 vReflectionProbes;  // first and second, or -1
FLAT_VARYING uint vLayers;
FLAT_VARYING int vProxyVolume;
#ifdef CUSTOM_SHADER
VARYING vec3 vPositionOS;
FLAT_VARYING vec4 vObjectRowX, vObjectRowY, vObjectRowZ;
#endif
#ifdef CUSTOM_VERTEX
VARYING vec4 vCustom;
ON_TRIANGLE VARYING vec3 vMovedWS;  // how far Vertex has moved the point from where it was baked
#endif
#ifdef WRITES_NORMALS
VARYING float vViewDepth;
FLAT_VARYING float vSurfaceKey;  // from one vertex, which costs a fragment nothing
#endif
#ifdef BAKED_LIGHTMAP
FLAT_VARYING int vChart;  // its address in lightmapData
#endif
