// Reduces SIDE × SIDE texels to two ranges of depth that hold them all, split half way. It runs
// twice: on the pre-pass's pixels, and on its own result to make whole tiles.
#include "../../core/prepass_depth.glsl"

uniform sampler2D source;
out vec4 outRanges;  // near start and end, far start and end

const vec2 kEmpty = vec2(1e30, 0.0);

#ifdef FROM_PIXELS
const int kInputs = SIDE * SIDE * kSamples;

vec4 Input(int index) {
    int pixel = index / kSamples;
    float depth = PrepassDepth(ivec2(gl_FragCoord.xy) * SIDE + ivec2(pixel % SIDE, pixel / SIDE),
                               index % kSamples);
#if defined(THROUGH_OPAQUE)
    depth = uView.far;  // some material has a depth test of its own
#elif defined(TRANSPARENT)
    depth = depth > 0.0 ? depth : uView.far;  // transparent surfaces show against the sky
#endif
    return vec4(depth > 0.0 ? vec2(depth) : kEmpty, kEmpty);
}
#else
const int kInputs = SIDE * SIDE;

vec4 Input(int index) {
    ivec2 texel = ivec2(gl_FragCoord.xy) * SIDE + ivec2(index % SIDE, index / SIDE);
    return LOAD_TEXEL(source, texel);
}
#endif

vec2 Join(vec2 a, vec2 b) { return vec2(min(a.x, b.x), max(a.y, b.y)); }

vec4 AddRange(vec4 ranges, vec2 range, float middle) {
    return vec4(Join(ranges.xy, range.x <= middle ? vec2(range.x, min(range.y, middle)) : kEmpty),
                Join(ranges.zw, range.y > middle ? vec2(max(range.x, middle), range.y) : kEmpty));
}

void main() {
    vec2 whole = kEmpty;
    for (int i = 0; i < kInputs; i++) whole = Join(whole, Join(Input(i).xy, Input(i).zw));
    outRanges = vec4(kEmpty, kEmpty);
#if defined(TRANSPARENT) && !defined(FROM_PIXELS)
    // Transparent surfaces are not in the pre-pass. Their range is cut off behind the opaque ones.
    whole = vec2(uTiles.transparentRange.x, min(uTiles.transparentRange.y, whole.y * 1.01));
    outRanges = AddRange(outRanges, whole, 0.5 * (whole.x + whole.y));
#else
    float middle = 0.5 * (whole.x + whole.y);
    for (int i = 0; i < kInputs; i++) {
        outRanges = AddRange(outRanges, Input(i).xy, middle);
#ifndef FROM_PIXELS
        outRanges = AddRange(outRanges, Input(i).zw, middle);
#endif
    }
#endif
#ifndef FROM_PIXELS
    outRanges *= vec4(0.9999, 1.0001, 0.9999, 1.0001);  // for rounding between the passes
#endif
}
