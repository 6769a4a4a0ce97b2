// The depth pre-pass and shadow maps. With WRITES_DEPTH it also writes the linear depth of the
// point that will be shaded. Under MSAA that is the centroid, and not any sample.
// WRITES_NORMALS adds what prepass_normals.glsl lists, and takes the depth at the pixel's centre.
// Of a transparent material it keeps the texels that hide all that is behind them.
#include "../../core/fragment.glsl"
#if defined(ALPHA_MASK) || defined(TRANSPARENT)
#include "../../core/shade.glsl"
#endif
#ifdef WRITES_NORMALS
#include "../../core/read_surface.glsl"
#include "../../core/prepass_normals.glsl"
#endif

#ifdef WRITES_DEPTH
out vec4 outDepth;
#endif

void main() {
#ifdef WRITES_DEPTH
    outDepth = vec4(ViewDepth(vPositionWS), 0.0, 0.0, 0.0);
#endif
#ifdef WRITES_NORMALS
    vec3 normal = ReadSurface().normalWS;
#ifdef HAS_NORMAL
    outDepth.g = vSurfaceKey;
#else
    outDepth.g = SurfaceKey(gMeshNormal, vInstance);
#endif
#ifdef MULTISAMPLED
    outDepth.r = vViewDepth;  // at the pixel's centre, which is near enough for SRAA
#else
    outDepth.ba = vec2(EncodePrepassNormal(gMeshNormal, kNormalBits),
                       EncodePrepassNormal(normal, kNormalBits));
#endif
#endif
    const float kNearlyOpaque = 0.01;
#if defined(TRANSMISSION)
    if (Max3(SeenThrough(CoverageFromAlpha(Shade(ReadSurface()).a))) > kNearlyOpaque) discard;
#elif defined(TRANSPARENT)
    if (1.0 - CoverageFromAlpha(Shade(ReadSurface()).a) > kNearlyOpaque) discard;
#elif defined(ALPHA_MASK) && defined(MULTISAMPLED)
    // Alpha to coverage. The shading pass tests for equal depth, and so gets the same samples.
    int samples = CutOutSamples(Shade(ReadSurface()).a, MULTISAMPLED);
    if (samples == 0) discard;
    gl_SampleMask[0] = int(~0u >> (32 - samples));
#elif defined(ALPHA_MASK)
    if (CutOutSamples(Shade(ReadSurface()).a, 1) == 0) discard;
#endif
}
