// Screen-space ambient occlusion, from the pre-pass's depths alone.
// After McGuire, Mara and Luebke, "Scalable Ambient Obscurance", 2012.
#include "../../core/screen.glsl"
#include "../../core/prepass_depth.glsl"

uniform float radius;
uniform float intensity;
out float outOcclusion;

const int kTaps = 12;

vec3 PointAt(ivec2 pixel) {
    pixel = clamp(pixel, ivec2(0), ivec2(uView.size) - 1);
    float depth = PrepassDepth(pixel, 0);
    return ViewPosition((vec2(pixel) + 0.5) / uView.size, depth > 0.0 ? depth : uView.far);
}

// Returns a tangent, from whichever of two opposite neighbours is nearer in depth.
vec3 Slope(ivec2 pixel, vec3 P, ivec2 step) {
    vec3 ahead = PointAt(pixel + step) - P, behind = P - PointAt(pixel - step);
    bool useAhead = behind == vec3(0.0) || (ahead != vec3(0.0) && abs(ahead.z) < abs(behind.z));
    return SafeNormalize(useAhead ? ahead : behind);
}

void main() {
    ivec2 pixel = ivec2(gl_FragCoord.xy);
    vec3 P = PointAt(pixel);
    vec3 N = SafeNormalize(cross(Slope(pixel, P, ivec2(1, 0)), Slope(pixel, P, ivec2(0, 1))));
    float metresPerPixel = ViewHeight(-P.z) / uView.size.y;
    float reach = min(radius / metresPerPixel, 0.25 * uView.size.y);
    // Each pixel of a 4×4 block turns its spiral differently, and the blur spans one such block.
    float turn = float((pixel.x & 3) * 4 + (pixel.y & 3));

    float sum = 0.0;
    for (int i = 0; i < kTaps; i++) {
        float angle = 2.399963 * float(i) + turn * kPi / 8.0;
        float along = (float(i) + fract(turn * 0.4375 + 0.03)) / float(kTaps);
        vec3 toTap =
            PointAt(pixel + ivec2(round(vec2(cos(angle), sin(angle)) * (1.0 + along * reach)))) - P;
        float rise = dot(SafeNormalize(toTap), N) - 0.15;  // the bias ignores a mesh's facets
        sum += max(rise, 0.0) * saturate(1.0 - dot(toTap, toTap) / Sq(1.5 * radius));
    }
    outOcclusion = pow(saturate(1.0 - 2.0 * sum / float(kTaps)) + 1e-6, intensity);
}
