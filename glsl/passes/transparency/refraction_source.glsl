// Reading the copy of the picture that refraction_source.frag made.
#include "../../core/math.glsl"

// What is behind the glass has a weight of 1.
const float kUnsureWeight = 1.0 / 32.0;     // beside the glass, and not behind all of it
const float kCoveringWeight = 1.0 / 512.0;  // before the glass, or inside it

uniform sampler2D refractionColor;
uniform sampler2D refractionWeights;

// 1 / depth of what is at a place on the screen.
float NearnessBehind(vec2 uv, float level) {
    vec2 weighted = textureLod(refractionWeights, uv, level).xy;
    return weighted.y / weighted.x;
}

vec4 ColorBehind(vec2 uv, float level) {
    return textureLod(refractionColor, uv, level) / textureLod(refractionWeights, uv, level).x;
}

// A mip level at which most things that cover the glass have been averaged out.
float CoarseLevel() { return log2(uView.size.y / 8.0); }

// From 0 for the weight of something that is before or inside the glass, to 1.
float IsUncovered(float weight) { return smoothstep(2.0 * kCoveringWeight, kUnsureWeight, weight); }
