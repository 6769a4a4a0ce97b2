// The baked lightmap: diffuse light on static surfaces. renderer/indirect/lightmap.py explains it.
//
// renderer/gpu/lighting/lightmap_table.py packs it into one table. In order:
//   texels  the colour as three floats; then the gradient, 10 bits an axis
//   cells   a leaf: the addresses of its four corners' texels
//           else: the kind, the first child, and for a wall its plane and the view bias
//   planes
//   charts  two rows from the world to 0..1; then for each side its columns, rows and first cell
#include "../core/fragment.glsl"

#ifdef BAKED_LIGHTMAP
uniform isampler2D lightmapData;

ivec4 LightmapData(int address) { return LOAD_TEXEL(lightmapData, TableTexel(address)); }

struct LightmapCell {
    ivec4 corners;
    vec2 within;    // the point, 0 to 1
    vec2 perMetre;  // cells, along each axis of the chart
};

LightmapCell FindLightmapCell(vec3 positionWS) {
    const int kQuad = -1, kWall = -2;
    mat2x4 frame =
        mat2x4(intBitsToFloat(LightmapData(vChart)), intBitsToFloat(LightmapData(vChart + 1)));
    ivec3 grid = LightmapData(vChart + (gl_FrontFacing ? 2 : 3)).xyz;
    vec2 inGrid = saturate(vec4(positionWS, 1.0) * frame) * vec2(grid.xy);
    ivec2 root = min(ivec2(inGrid), grid.xy - 1);
    vec2 within = inGrid - vec2(root);
    vec2 perMetre = vec2(length(frame[0].xyz), length(frame[1].xyz)) * vec2(grid.xy);
    ivec4 cell = ivec4(kQuad, grid.z + root.x + grid.x * root.y, 0, 0);
    do {
        cell = LightmapData(cell.y);
        if (cell.x == kQuad) {
            vec2 quarter = step(0.5, within);
            within = 2.0 * within - quarter;
            perMetre *= 2.0;
            cell.y += int(quarter.x + 2.0 * quarter.y);
        }
    } while (cell.x == kQuad);
    while (cell.x == kWall) {
        vec3 biased = positionWS + ViewDirection(positionWS) * intBitsToFloat(cell.w);
        float height = dot(intBitsToFloat(LightmapData(cell.z)), vec4(biased, 1.0));
        cell = LightmapData(cell.y + int(height > 0.0));
    }
    return LightmapCell(cell, within, perMetre);
}

// Adds a texel's share of the light, and of the gradient: how that light changes with the normal.
void AddLightmapTexel(inout vec3 light, int address, float weight, vec3 normalWS) {
    ivec4 texel = LightmapData(address);
    vec3 gradient =
        vec3(ivec3(texel.w) << ivec3(22, 12, 2) >> 22) * (LIGHTMAP_MAX_GRADIENT / 511.0);
    float response = max(1.0 + dot(gradient, normalWS), LIGHTMAP_MIN_RESPONSE);
    light += intBitsToFloat(texel.xyz) * (weight * response);
    gBakedGradient += weight * gradient;
}

vec3 SampleBakedLightmap(vec3 positionWS, vec3 normalWS) {
    LightmapCell cell = FindLightmapCell(positionWS);
    vec2 t = cell.within;
    vec4 weights = vec2(1.0 - t.x, t.x).xyxy * vec2(1.0 - t.y, t.y).xxyy;
    vec3 light = gBakedGradient = vec3(0.0);
    AddLightmapTexel(light, cell.corners.x, weights.x, normalWS);
    AddLightmapTexel(light, cell.corners.y, weights.y, normalWS);
    AddLightmapTexel(light, cell.corners.z, weights.z, normalWS);
    AddLightmapTexel(light, cell.corners.w, weights.w, normalWS);
    return light;
}
#endif
