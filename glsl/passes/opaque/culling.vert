// Draws each light or probe as a rectangle over the tiles that it may reach, in its block's grid.
// So the cost grows with the tiles that entries cover, and not with entries times all tiles.
// Drobot, "Improved Culling for Tiled and Clustered Rendering", 2017.
#include "../../core/tiles.glsl"
#include "culling_entry.glsl"

uniform int firstEntry;
uniform vec2 targetSize;

// Returns the centre and half-size of a box around the entry, in view space.
mat2x3 ReadEntry(int entry) {
    mat3 viewFromWorld = mat3(uView.viewFromWorld);
#ifdef PROBES
    ReflectionProbe probe = LoadReflectionProbe(entry - firstEntry);
    vec3 extent = probe.extent + FACE_TOLERANCE;
    vAxisX = vec4(viewFromWorld * probe.axisX, extent.x);
    vAxisY = vec4(viewFromWorld * probe.axisY, extent.y);
    vAxisZ = vec4(cross(vAxisX.xyz, vAxisY.xyz), extent.z);
    vSphere = vec4(viewFromWorld * (probe.center - uView.position), length(extent));
    return mat2x3(vSphere.xyz, mat3(abs(vAxisX.xyz), abs(vAxisY.xyz), abs(vAxisZ.xyz)) * extent);
#else
    LocalLight light = LoadLocalLight(entry);
    float sharpness = length(light.coneAxis);
    vCone = sharpness > 0.0 ? -vec4(viewFromWorld * light.coneAxis, light.coneOffset) / sharpness
                            : vec4(0.0, 0.0, 1.0, -1.0);
    vSphere = vec4(viewFromWorld * (light.position - uView.position),
                   inversesqrt(light.inverseRangeSquared));
#ifdef CULLS_SHADOWED
    vLampWS = vec4(light.position, light.shadowView);
#endif
    return mat2x3(vSphere.xyz, vec3(vSphere.w));
#endif
}

// The lowest and highest screen UV of the part of a box that is beyond the near plane.
vec4 ScreenBounds(vec3 center, vec3 extent) {
    vec2 depths = vec2(max(-center.z - extent.z, uView.near), -center.z + extent.z);
    if (depths.x > depths.y) return vec4(0.0);
    depths = mix(depths, vec2(1.0), uView.orthographic);
    vec4 edges = center.xyxy + vec4(-extent.xy, extent.xy);
    vec4 front = edges / depths.x, back = edges / depths.y;
    vec4 bounds = vec4(min(front.xy, back.xy), max(front.zw, back.zw));
    return saturate((bounds - uView.window.xzxz) / (uView.window.ywyw - uView.window.xzxz));
}

void main() {
    int entry = firstEntry + gl_VertexID / 6;
    mat2x3 box = ReadEntry(entry);
#ifdef NO_CULLING
    vec4 bounds = vec4(0.0, 0.0, 1.0, 1.0);
#else
    vec4 bounds = ScreenBounds(box[0], box[1]);
#endif
    vec4 tiles = bounds * uView.size.xyxy / float(1 << uTiles.shift);
    tiles = any(equal(bounds.xy, bounds.zw))
                ? vec4(0.0)
                : vec4(floor(tiles.xy), ceil(tiles.zw)) * vec4(2.0, 1.0, 2.0, 1.0);

    int bit = entry % BLOCK_ENTRIES;
    vBit = vec4(equal(ivec4(bit / 24), ivec4(0, 1, 2, 3))) * float(1 << bit % 24);
    vBlockOrigin = BlockOrigin(uint(entry / BLOCK_ENTRIES));
    int corner = gl_VertexID % 6 - (gl_VertexID % 6 > 2 ? 2 : 0);
    vec2 texel = vec2(vBlockOrigin) + mix(tiles.xy, tiles.zw, bvec2(corner & 1, corner >> 1));
    gl_Position = vec4(texel / targetSize * 2.0 - 1.0, 0.0, 1.0);
}
