// Draws a triangle for each sample of the picture, over the bin of its luminance. Scheuermann and
// Hensley, "Efficient Histogram Generation Using Scattering on GPUs", 2007.
#include "../../core/prepass_depth.glsl"

uniform sampler2D source;
flat out vec2 vAdded;  // the sample's weight, and that times its stops

const vec2 kStops = vec2(-20.0, 16.0);  // what is darker counts as black, and is left out
const float kBackgroundWeight = 0.002;  // so the sky decides only if little else shows

void main() {
    int number = gl_VertexID / 3, corner = gl_VertexID % 3;
    vec2 uv = (vec2(number % GRID, number / GRID) + 0.5) / GRID;
    float stops = log2(max(Luminance(textureLod(source, uv, 0.0).rgb), 1e-30));
    bool isSurface = PrepassDepth(ivec2(uv * uView.size), 0) > 0.0;
    vAdded = (isSurface ? 1.0 : kBackgroundWeight) * vec2(1.0, stops);
    float bin = min(floor((stops - kStops.x) / (kStops.y - kStops.x) * BINS), BINS - 1.0);
    gl_Position = vec4((bin + 0.5 * corner) / BINS * 2.0 - 1.0, corner == 1 ? 1.0 : -1.0, 0.0, 1.0);
}
