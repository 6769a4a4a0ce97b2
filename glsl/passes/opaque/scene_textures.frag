// The pre-pass's depth, as lib/scene_textures.glsl reads it when no shader needs normals.
#include "../../core/prepass_depth.glsl"

out vec4 outNormalAndDepth;

void main() { outNormalAndDepth = vec4(0.0, 0.0, 0.0, PrepassDepth(ivec2(gl_FragCoord.xy), 0)); }
