// The depth pre-pass and shadow maps. With WRITES_DEPTH it also records the depth of the very
// point that will be shaded, which under MSAA is not that of any sample.
#include "../core/fragment.glsl"
#ifdef ALPHA_MASK
#include "../core/read_surface.glsl"
#include <material>
#endif

#ifdef WRITES_DEPTH
out float outDepth;
#endif

void main() {
#ifdef ALPHA_MASK
    if (Shade(ReadSurface()).a < uMaterial.alphaCutoff) discard;
#endif
#ifdef WRITES_DEPTH
    outDepth = ViewDepth(vPositionWS);
#endif
}
