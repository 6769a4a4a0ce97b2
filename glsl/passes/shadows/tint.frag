// What glass or a blended surface lets through to the shadow atlas's light, and its depth.
#include "../../core/shade.glsl"
#include "../../lib/shadows.glsl"

out vec4 outTint;  // the colour multiplies the target's, and alpha keeps the lesser

void main() {
    float coverage = CoverageFromAlpha(Shade(ReadSurface()).a);
#ifdef TRANSMISSION
    vec3 tint = SeenThrough(coverage);
#else
    vec3 tint = vec3(1.0 - coverage);
    if (coverage == 0.0) discard;
#endif
    // Glass behind an opaque caster must not tint that caster. The test is widened, or a window's
    // frame would leave a white rim around the coloured light.
    vec2 texel = 1.0 / vec2(textureSize(shadowAtlas, 0));
    float lit = 0.0;
    for (int i = 0; i < 4; i++) {
        vec2 tap = gl_FragCoord.xy * SHADOW_TINT_STEP + vec2(i & 1, i >> 1) * 8.0 - 4.0;
        lit += CompareDepth(tap * texel, gl_FragCoord.z);
    }
    if (lit == 0.0) discard;
    outTint = vec4(tint, gl_FragCoord.z);
}
