// The number of the last vertex of each triangle, for occlusion culling. With WRITES_DEPTH it also
// writes what depth.frag would.
#include "../../core/fragment.glsl"

flat in int vVertex;
layout(location = 0) out int outVertex;
#ifdef WRITES_DEPTH
layout(location = 1) out float outDepth;
#endif

void main() {
    outVertex = vVertex;
#ifdef WRITES_DEPTH
    outDepth = ViewDepth(vPositionWS);
#endif
}
