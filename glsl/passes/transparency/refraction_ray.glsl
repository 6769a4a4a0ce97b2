// Follows the ray from the eye through solid glass, and on to what it meets in the picture.
// It is bent at both faces: Wyman, "An Approximate Image-Space Approach for Interactive
// Refraction", 2005. Reflections inside the glass are not followed.
#include "../../lib/transmission.glsl"
#include "refraction_source.glsl"

uniform sampler2D refractionExits;  // from refraction_exit.frag, and 0 where there is none

struct RefractedRay {
    vec3 originWS;
    vec3 directionWS;
};

vec2 ScreenPlace(vec3 positionWS) {
    vec4 clip = uView.clipFromWorld * vec4(positionWS, 1.0);
    return 0.5 + 0.5 * clip.xy / max(clip.w, 1e-9);
}

// Filtered, except across an edge, where a mean would be on neither surface.
vec4 ExitAt(vec2 uv) {
    vec4 filtered = textureLod(refractionExits, uv, 0.0);
    vec4 nearest =
        texelFetch(refractionExits, ivec2(min(saturate(uv) * uView.size, uView.size - 1.0)), 0);
    return dot(filtered.xyz, nearest.xyz) > 0.999 ? filtered : nearest;
}

RefractedRay LeaveGlass(Surface s, Transmission glass) {
    float entryDepth = ViewDepth(s.positionWS),
          slant = max(dot(glass.insideWS, uView.forward), 0.1);
    vec4 back = ExitAt(s.screenUV);
    float path = max(back.w - entryDepth, 0.0) / slant;
    // The first guess is a sphere's chord. Each step goes on to the depth of the back face there.
    float guess = max(path, glass.thickness * -dot(glass.insideWS, s.normalWS));
    float longest = 2.0 * max(path, glass.thickness);  // any farther, and it is another object
    for (int i = 0; i < 3; i++) {
        vec4 found = ExitAt(ScreenPlace(s.positionWS + glass.insideWS * guess));
        float foundPath = (found.w - entryDepth) / slant;
        bool isExit = foundPath > 0.0 && foundPath < longest;
        back = isExit ? found : back;
        path = isExit ? foundPath : path;
        guess = isExit ? path : 0.5 * (path + guess);
    }
    // Snell's law. Roughness softens the change to total internal reflection.
    vec3 normal = SafeNormalize(back.xyz);
    float cosine = dot(glass.insideWS, normal), leaving = 1.0 - Sq(glass.ior) * (1.0 - Sq(cosine));
    vec3 refracted =
        glass.ior * (glass.insideWS - normal * cosine) + normal * sqrt(max(leaving, 0.0));
    float escapes = smoothstep(-0.02 - 4.0 * glass.spread, 0.0, leaving);
    vec3 bent = mix(reflect(glass.insideWS, normal), refracted, escapes);
    // An open mesh, or one far deeper than its `thickness`, is a slab of that thickness.
    float solid = path > 0.0 ? smoothstep(0.1, 0.3, glass.thickness / path) : 0.0;
    path = mix(glass.thickness, path, solid);
    return RefractedRay(s.positionWS + glass.insideWS * path,
                        SafeNormalize(mix(-s.viewDirWS, bent, solid)));
}

// A measure of depth that is linear across the screen, and larger for what is nearer.
float ScreenLinear(float nearness) {
    return uView.orthographic > 0.0 ? -1.0 / max(nearness, 1.0 / uView.far) : nearness;
}

struct ScreenHit {
    vec2 place;       // where the ray passes behind the picture's depth, ends in its sky, or leaves
    float isSeen;     // 0 to 1: whether that place shows what it meets
    float isSurface;  // 0 to 1: whether it meets a surface, or was heading for one when it left
};

// A place on the screen, and a depth there in the measure of ScreenLinear.
vec3 ScreenPoint(vec3 positionWS) {
    return vec3(ScreenPlace(positionWS),
                ScreenLinear(1.0 / max(ViewDepth(positionWS), 0.1 * uView.near)));
}

// What a ray meets inside the glass, such as a straw or a pool's floor.
ScreenHit TraceInside(vec3 entry, vec3 exit) {
    const int kSteps = 8;
    float stride = abs(exit.z - entry.z) / kSteps, gapBefore = 0.0;
    ScreenHit hit = ScreenHit(entry.xy, 0.0, 1.0);
    for (int i = 0; i <= kSteps; i++) {
        vec3 point = mix(entry, exit, float(i) / kSteps);
        float surface = ScreenLinear(NearnessBehind(point.xy, 0.0)), gap = point.z - surface;
        // The margin leaves out a table that the glass stands on, and what the ray goes round.
        if (hit.isSeen == 0.0 && surface < entry.z && gap < -0.1 * stride && gap > -2.0 * stride) {
            float back = gapBefore < 2.0 * stride ? saturate(gap / (gap - gapBefore - 1e-12)) : 0.0;
            hit = ScreenHit(point.xy - (exit.xy - entry.xy) * back / kSteps, 1.0, 1.0);
        }
        gapBefore = gap;
    }
    return hit;
}

// What a ray meets once it has left. `isSky` says whether the picture shows the sky at its end.
// McGuire and Mara, "Efficient GPU Screen-Space Ray Tracing", 2014. Each step reads a mip level as
// wide as itself and stops only a share of the ray, so neighbouring rays never jump apart.
ScreenHit TraceBeyond(vec3 from, vec3 to, float isSky, float glassDepth, float spread) {
    const int kSteps = 10;
    vec2 room = mix(from.xy, 1.0 - from.xy, step(from.xy, to.xy)) / max(abs(to.xy - from.xy), 1e-9);
    float onScreen = saturate(min(room.x, room.y));
    float pixels = length((to.xy - from.xy) * uView.size) * onScreen;
    float softness = (0.03 + spread) * abs(from.z);
    float nearness = NearnessBehind(from.xy, CoarseLevel());
    float before = 0.0, gapBefore = 0.0, going = 1.0, stoppedAt = 0.0, meetsAt = 1.0;
    for (int i = 0; i <= kSteps; i++) {
        float along = onScreen * Sq(float(i) / kSteps);
        vec3 point = mix(from, to, along);
        vec2 weighted =
            textureLod(refractionWeights, point.xy, log2(max(pixels * i / Sq(kSteps), 1.0))).xy;
        nearness = mix(nearness, weighted.y / weighted.x, IsUncovered(weighted.x));
        float gap = point.z - ScreenLinear(nearness);
        float isBehindGlass = 1.0 - smoothstep(1.0, 1.05, nearness * glassDepth);
        // A ray that is far behind a surface has gone round the back of it.
        float extent = 3.0 * softness + abs(to.z - from.z) * (along - before);
        float stopped =
            going * saturate(-gap / softness) * saturate(2.0 + gap / extent) * isBehindGlass;
        float crossing = clamp(gapBefore / max(gapBefore - gap, 1e-9), -1.0, 1.0);
        stoppedAt += stopped * max(mix(before, along, crossing), 0.0);
        going -= stopped;
        meetsAt = along + (along - before) * gap / max(gapBefore - gap, 1e-9);
        before = along;
        gapBefore = gap;
    }
    float inSky = onScreen == 1.0 ? going * isSky : 0.0, found = 1.0 - going + inSky;
    float along = found > 1e-4 ? (stoppedAt + inSky) / found : onScreen;
    return ScreenHit(mix(from.xy, to.xy, along), smoothstep(0.0, 0.5, found),
                     1.0 - going * smoothstep(0.7, 1.0, onScreen < 1.0 ? meetsAt : 1.0));
}

ScreenHit TraceRefraction(Surface s, RefractedRay ray, float spread) {
    float glassDepth = ViewDepth(s.positionWS), slant = dot(ray.directionWS, uView.forward);
    float reach = slant < 0.0 ? min(0.9 * ViewDepth(ray.originWS) / -slant, uView.far) : uView.far;
    vec3 entry = ScreenPoint(s.positionWS), exit = ScreenPoint(ray.originWS);
    vec3 end = ScreenPoint(ray.originWS + ray.directionWS * reach);
    float isSky =
        step(0.0, slant) * saturate(1.0 - 20.0 * glassDepth * NearnessBehind(end.xy, 2.0));
    ScreenHit inside = TraceInside(entry, exit);
    ScreenHit hit = TraceBeyond(exit, end, isSky, glassDepth, spread);

    // Something may hide the place. If it is in the glass, its surroundings stand in.
    vec2 weighted = textureLod(refractionWeights, hit.place, 0.0).xy;
    hit.isSeen *= IsUncovered(weighted.x);
    bool isBuried = exit.z < ScreenLinear(NearnessBehind(exit.xy, 0.0));
    hit.isSurface = max(hit.isSurface, isBuried ? 1.0 : 1.0 - IsUncovered(weighted.x));
    if (weighted.y / weighted.x * glassDepth > 1.0) hit = ScreenHit(entry.xy, 1.0, 1.0);
    if (inside.isSeen > 0.0) hit = inside;
    hit.place += s.screenUV - entry.xy;  // MSAA shades off the pixel's centre
    return hit;
}
