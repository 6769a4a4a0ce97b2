// The samples of a picture that belong to one pixel of a smaller or resolved one.
#include "math.glsl"

#ifdef MULTISAMPLED
uniform sampler2DMS source;
const int kSamples = MULTISAMPLED;
#else
uniform sampler2D source;
const int kSamples = 1;
#endif
#ifndef SUPERSAMPLED
#define SUPERSAMPLED 1
#endif
const int kSamplesInPixel = kSamples * SUPERSAMPLED * SUPERSAMPLED;

vec4 LoadSample(ivec2 pixel, int number) {
    ivec2 within = ivec2(number / kSamples % SUPERSAMPLED, number / kSamples / SUPERSAMPLED);
    return texelFetch(source, pixel * SUPERSAMPLED + within, number % kSamples);
}
