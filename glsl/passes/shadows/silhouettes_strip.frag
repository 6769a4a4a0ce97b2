// Writes a map's silhouettes into the atlas's strip: each block's, or the nearest around a cell.
#include "../../core/shadow_atlas.glsl"

uniform sampler2D source;  // a texel for each block
uniform vec2 origin;       // of this copy in the atlas
uniform vec4 mapBlocks;    // the map's lowest and highest corner in `source`

void main() {
#ifdef CELLS
    const float kBlocks = SILHOUETTE_CELL / SILHOUETTE_BLOCK;
    float reach = 0.5 * kBlocks + ceil((kMostPenumbra + kSilhouetteSlack) / SILHOUETTE_BLOCK - 0.5);
    vec2 center = (gl_FragCoord.xy - origin) * kBlocks;
    vec4 nearest = vec4(1.0);
    for (float y = 1.0 - reach; y < reach; y += 2.0) {
        for (float x = 1.0 - reach; x < reach; x += 2.0) {
            vec2 corner = clamp(center + vec2(x, y), mapBlocks.xy + 1.0, mapBlocks.zw - 1.0);
            nearest = min(nearest, textureGather(source, corner / vec2(textureSize(source, 0))));
        }
    }
    gl_FragDepth = min(Min3(nearest.xyz), nearest.w);
#else
    gl_FragDepth = texelFetch(source, ivec2(gl_FragCoord.xy - origin), 0).x;
#endif
}
