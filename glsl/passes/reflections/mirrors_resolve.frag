// Averages the samples of a mirror's picture. They cannot be tone-mapped one by one, so at a bright
// edge those that are far above white are dimmed to it.
#include "../../core/samples.glsl"
#define kSamples kDepthSamples  // both files declare it
#include "../../core/prepass_depth.glsl"
#undef kSamples

uniform ivec2 corner;       // of the viewport
uniform ivec4 crop;         // its corner and size on the screen
uniform ivec2 away;         // two pixels along the mirror, away from the eye
uniform int depthPerPixel;  // the pre-pass is larger under supersampling
uniform float white;        // radiance
out vec4 outColor;

vec4 Resolved(ivec2 pixel) {
    float dimmest = kHalfMax;
    for (int i = 0; i < kSamples; i++) dimmest = min(dimmest, Max3(LoadSample(pixel, i).rgb));
    vec4 sum = vec4(0.0);
    for (int i = 0; i < kSamples; i++) {
        vec4 light = LoadSample(pixel, i);
        sum += light * min(max(white, 4.0 * dimmest) / max(Max3(light.rgb), 1e-9), 1.0);
    }
    return sum / kSamples;
}

float Nearness(ivec2 pixel) {
    return 1.0 / max(PrepassDepth(max(crop.xy + pixel, 0) * depthPerPixel, 0), 1e-9);
}

// Whether something rises from the mirror here. On a plane, nearness falls by equal steps.
bool IsAtFoot(ivec2 pixel) {
    float here = Nearness(pixel), fallen = Nearness(pixel - away) - here;
    return Nearness(pixel + away) > here * 1.001 - 0.75 * fallen;
}

void main() {
    ivec2 pixel = ivec2(gl_FragCoord.xy) - corner;
    outColor = Resolved(pixel);
    // The mirror's view sees outdoors under the foot of a thin wall, which would be a bright line.
    if (IsAtFoot(pixel))
        outColor = min(outColor, Resolved(clamp(pixel - away, ivec2(0), crop.zw - 1)));
}
