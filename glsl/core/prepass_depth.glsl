// Reading the depths that the pre-pass recorded: metres, and 0 where nothing was drawn.
#include "math.glsl"

#ifdef MULTISAMPLED
uniform sampler2DMS prepassDepth;
const int kSamples = MULTISAMPLED;
#else
uniform sampler2D prepassDepth;
const int kSamples = 1;
#endif

float PrepassDepth(ivec2 pixel, int sampleIndex) {
#ifdef MULTISAMPLED
    return texelFetch(prepassDepth, min(pixel, textureSize(prepassDepth) - 1), sampleIndex).r;
#else
    return LOAD_TEXEL(prepassDepth, pixel).r;
#endif
}
