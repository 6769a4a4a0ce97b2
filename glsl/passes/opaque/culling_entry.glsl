// A light or probe in view space, as the two stages of the culling pass share it.
#ifdef VERTEX_STAGE
#define ENTRY flat out
#else
#define ENTRY flat in
#endif

ENTRY vec4 vBit;  // its bit in the mask; a channel has 24, which blending adds exactly
ENTRY ivec2 vBlockOrigin;
ENTRY vec4 vSphere;
#ifdef PROBES
ENTRY vec4 vAxisX, vAxisY, vAxisZ;  // with the box's half-size along each in w
#else
ENTRY vec4 vCone;  // the way it points, and the cosine of its half angle
#endif
#ifdef CULLS_SHADOWED
ENTRY vec4 vLampWS;  // its position, and its shadow view
#endif
