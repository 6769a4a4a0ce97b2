// Calls a full-screen effect.
#define WITHOUT_MESH
#include "../../core/srgb.glsl"
#include "../../lib/surface.glsl"
#include "../../lib/transforms.glsl"
#include <effect>

in vec2 vScreenUV;
out vec4 outColor;

void main() {
#ifdef AFTER_POST_PROCESSING
    vec4 color = Effect(vec2(vScreenUV.x, 1.0 - vScreenUV.y));
#else
    vec4 color = Effect(vScreenUV);
#endif
    outColor = mix(clamp(color, -kHalfMax, kHalfMax), vec4(0.0), isnan(color));
#ifdef AFTER_POST_PROCESSING
    outColor.rgb = EncodeSrgb_(saturate(outColor.rgb));
#endif
#ifdef TRANSPARENT_BACKGROUND
    outColor.a = saturate(outColor.a);
#else
    outColor.a = 1.0;
#endif
}
