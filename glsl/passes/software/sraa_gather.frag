// Gives each sample the colour of the pixel that it was matched with.
#include "sraa_matches.glsl"

uniform sampler2D pixelColors;
out vec4 outColor;

void main() {
    ivec2 pixel = ivec2(gl_FragCoord.xy);
    // A match is never off the screen: a clamped neighbour repeats a nearer pixel, which wins.
    outColor = texelFetch(pixelColors, pixel + NeighborOffset(LoadMatch(pixel, gl_SampleID)), 0);
}
