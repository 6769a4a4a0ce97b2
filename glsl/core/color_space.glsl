// The space in which UniversalFragmentPBR multiplies and adds colours. It is linear, or with
// GAMMA_SPACE sRGB. Lights, probes and the result are linear either way.
#include "srgb.glsl"

#ifdef GAMMA_SPACE
#define TO_LIGHTING_SPACE(color) EncodeSrgb_(max(color, 0.0))
#define FROM_LIGHTING_SPACE(color) DecodeSrgb_(max(color, 0.0))
#else
#define TO_LIGHTING_SPACE(color) (color)
#define FROM_LIGHTING_SPACE(color) (color)
#endif
