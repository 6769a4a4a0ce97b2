// Empties the targets of the trace, and marks in their depth buffer the pixels that are shiny.
#include "../../core/traced_reflections.glsl"

uniform sampler2D rays;
layout(location = 0) out uvec4 outFirst;
layout(location = 1) out uvec4 outSecond;

void main() {
    vec4 ray = texelFetch(rays, ivec2(gl_FragCoord.xy), 0);
    outFirst = outSecond = uvec4(0u);
    gl_FragDepth = ray.xyz != vec3(0.0) && ray.w < kRoughestTraced.y ? 0.0 : 1.0;
}
