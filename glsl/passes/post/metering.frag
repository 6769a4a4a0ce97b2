// One sample of the picture for automatic exposure: its luminance, and 1 if it is of a surface.
#include "../../core/prepass_depth.glsl"

uniform sampler2D source;
in vec2 vScreenUV;
out vec4 outSample;

void main() {
    bool isSurface = PrepassDepth(ivec2(vScreenUV * uView.size), 0) > 0.0;
    outSample = vec4(Luminance(textureLod(source, vScreenUV, 0.0).rgb), isSurface, 0.0, 0.0);
}
