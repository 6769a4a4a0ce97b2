// The debug views. This Shade replaces each material's own.
#include "palette.glsl"
#include "global_illumination.glsl"

int CountEntries(int firstBlock) {
    int count = 0;
    FOR_EACH_TILE_ENTRY(firstBlock, entry)
        count++;
    END_TILE_ENTRIES
    return count;
}

// A tile's colour is its number of lights, and that of the dot in it its number of probes.
vec3 TileHeat() {
    int lights = 0, probes = 0;
#ifdef UNSHADOWED_LIGHTS
    lights += CountEntries(0);
#endif
#ifdef SHADOWED_LIGHTS
    lights += CountEntries(uTiles.shadowedBlock);
#endif
#ifdef AREA_LIGHTS
    lights += CountEntries(uTiles.areaBlock);
#endif
#ifdef TILED_PROBES
    probes = CountEntries(uTiles.probeBlock);
#endif
    vec2 inTile = abs(fract(gl_FragCoord.xy / float(1 << uTiles.shift)) - 0.5);
    float ring = max(inTile.x, inTile.y);
    if (probes > 0 && ring < 0.25) return ring < 0.19 ? HeatColor(probes) : vec3(0.0);
    return HeatColor(lights);
}

// A colour for each level, finest first: red, green, blue and so on. Bricks' edges are dark.
vec3 BrickColor(Surface s) {
#ifdef VOLUME_COUNT
    int volume = FirstVolumeAt(s.positionWS, 0);
    BrickLocation place =
        FindBrick(volume, BiasedPoint(volume, s.positionWS, gMeshNormal, s.viewDirWS));
    float spacing = place.cellSize * uVolumes.low[volume].w;
    vec3 pixels = min(place.inBrick, 3.0 - place.inBrick) * spacing / max(fwidth(vCenterWS), 1e-9);
    float level = round(log(place.cellSize) / log(3.0));
    vec3 color = DistinctColor(level)
                 * mix(0.15, 1.0, saturate(Min3(pixels + 4.0 * step(0.99, abs(gMeshNormal)))));
    return mix(vec3(0.1), color, VolumeCoverage(volume, s.positionWS));
#else
    return vec3(0.1);
#endif
}

// A chequer of the lightmap's cells, coloured by their size: red is 1 cm, and each colour doubles
// it.
vec3 TexelColor(Surface s) {
#ifdef BAKED_LIGHTMAP
    LightmapCell cell = FindLightmapCell(s.positionWS);
    vec2 quarter = step(0.5, cell.within);
    float octave = round(log2(100.0 / min(cell.perMetre.x, cell.perMetre.y)));
    return DistinctColor(max(octave, 0.0)) * (quarter.x == quarter.y ? 1.0 : 0.5);
#else
    return vec3(0.1);
#endif
}

vec4 Shade(Surface s) {
    float relief = 0.5 + 0.5 * abs(dot(s.normalWS, s.viewDirWS));
#if defined(VIEW_ALBEDO)
    vec3 color = s.baseColor;
#elif defined(VIEW_OCCLUSION)
    vec3 color = vec3(s.occlusion);
#elif defined(VIEW_TILES)
    vec3 color = TileHeat() * relief;
#elif defined(VIEW_BRICKS)
    vec3 color = BrickColor(s) * relief;
#elif defined(VIEW_TEXELS)
    vec3 color = TexelColor(s) * relief;
#elif defined(VIEW_PROBE_WEIGHTS)
    vec3 color = GlossyEnvironmentReflection(s.normalWS, s.positionWS, 0.0, 1.0, s.screenUV);
#endif
    return vec4(color, s.alpha);
}
