// Depth, normal and instance at each pixel's centre, never blended.
#include "../../core/read_surface.glsl"
#if defined(ALPHA_MASK) || defined(ALPHA_BLEND)
#include "../../core/shade.glsl"
#endif

layout(location = 0) out vec4 outNormalAndDepth;
layout(location = 1) out float outInstance;

void main() {
    Surface s = ReadSurface();
#if defined(ALPHA_MASK)
    if (CutOutSamples(Shade(s).a, 1) == 0) discard;
#elif defined(ALPHA_BLEND)
    if (CoverageFromAlpha(Shade(s).a) < 0.5) discard;  // what lies behind shows more than it does
#endif
    outNormalAndDepth = vec4(s.normalWS, ViewDepth(s.positionWS));
    outInstance = float(vInstance + 1);
}
