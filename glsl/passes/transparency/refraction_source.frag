// Copies the picture for refraction.frag, with a weight that is premultiplied so that mip levels
// are weighted means. What is behind the glass counts in full. What may be before or inside it
// counts for little, so that a window's frame does not bleed into its blur.
//
// It runs over the whole screen, and then with OVER_GLASS on the glass's own meshes.
#ifdef OVER_GLASS
#include "../../core/varyings.glsl"
#endif
#include "../../core/prepass_depth.glsl"
#include "refraction_source.glsl"

uniform sampler2D picture;
uniform sampler2D refractionExits;
uniform float farthestGlass;  // metres
layout(location = 0) out vec4 outColor;
layout(location = 1) out vec2 outWeightAndNearness;  // nearness is 1 / depth, and 0 for the sky

void main() {
    ivec2 pixel = ivec2(gl_FragCoord.xy);
    float nearness = 0.0;
    for (int i = 0; i < kSamples; i++) {
        float depth = PrepassDepth(pixel, i);
        nearness = max(nearness, depth > 0.0 ? 1.0 / depth : 0.0);
    }
#ifdef OVER_GLASS
    float glassDepth = ViewDepth(vPositionWS);
#ifdef WITH_EXITS
    glassDepth = max(glassDepth, texelFetch(refractionExits, pixel, 0).w);
#endif
    float weight = nearness * glassDepth > 0.9999 ? kCoveringWeight : 1.0;
#else
    float weight = nearness * farthestGlass < 1.0 ? 1.0 : kUnsureWeight;
#endif
    outColor = weight * texelFetch(picture, pixel, 0);
    outWeightAndNearness = weight * vec2(1.0, nearness);
}
