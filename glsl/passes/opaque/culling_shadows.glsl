// Whether a lamp's shadow covers all of a capsule, so that a tile need not list the lamp.
#include "../../core/umbra.glsl"

// A bit for each face of a cube map that a capsule may touch, in the order +X, -X, +Y, -Y, +Z, -Z.
// Its ends are relative to the cube's centre.
int TouchedFaces(vec3 start, vec3 end, float radius) {
    int faces = 0;
    for (int face = 0; face < 6; face++) {
        // The heights over the four planes around the face, times √2.
        float side = face % 2 == 0 ? 1.0 : -1.0;
        vec4 heights =
            max(side * start.x + vec4(start.yz, -start.yz), side * end.x + vec4(end.yz, -end.yz));
        faces |= int(min(Min3(heights.xyz), heights.w) >= -1.415 * radius) << face;
        if (face % 2 == 1) start = start.yzx, end = end.yzx;
    }
    return faces;
}

// `shadowView` is as LocalShadow takes it.
bool IsCapsuleInUmbra(float shadowView, vec3 lampWS, vec3 startWS, vec3 endWS, float radius) {
    const float kMostLift = 4.0;  // texels: how far a lit point is moved before it is looked up
    int faces =
        fract(shadowView) > 0.0 ? TouchedFaces(startWS - lampWS, endWS - lampWS, radius) : 1;
    bool isDark = true;
    do {
        ShadowView map = LoadShadowView(int(shadowView) + max(findLSB(faces), 0));
        float lift = kMostLift * map.texelSize;
        MapBox start = ProjectSphere(map, startWS, radius + lift * distance(startWS, lampWS));
        MapBox end = ProjectSphere(map, endWS, radius + lift * distance(endWS, lampWS));
        isDark = IsInUmbra(map, Union(start, end)) && isDark;
        faces &= faces - 1;
    } while (faces != 0 && isDark);
    return isDark;
}
