// The samples of a picture that belong to one pixel of a smaller or resolved one.
#include "math.glsl"

#if defined(MULTISAMPLED)
uniform sampler2DMS source;
const int kSamples = MULTISAMPLED;
#elif defined(SRAA_SAMPLES)
#include "sraa_matches.glsl"
uniform sampler2D source;
const int kSamples = SRAA_SAMPLES;
#else
uniform sampler2D source;
const int kSamples = 1;
#endif
#ifndef SUPERSAMPLED
#define SUPERSAMPLED 1
#endif

// How many samples to average: all of the pixel's, or 1 if they are known to be the same.
int SampleCount(ivec2 pixel) {
#if defined(SRAA_SAMPLES) && SUPERSAMPLED == 1
    if (LOAD_TEXEL(matches, pixel).r == 0u) return 1;
#endif
    return kSamples * SUPERSAMPLED * SUPERSAMPLED;
}

vec4 LoadSample(ivec2 pixel, int number) {
    ivec2 within = ivec2(number / kSamples % SUPERSAMPLED, number / kSamples / SUPERSAMPLED);
    pixel = pixel * SUPERSAMPLED + within;
#ifdef SRAA_SAMPLES
    // A match is never off the screen: a clamped neighbour repeats a nearer pixel, which wins.
    return texelFetch(source, pixel + NeighborOffset(LoadMatch(pixel, number % kSamples)), 0);
#else
    return texelFetch(source, pixel, number % kSamples);
#endif
}
