// Rectangles and discs of light: their outlines, and Lambert's form factor of a polygon.
// A place on a light is a vec2, in units of its half-width and half-height.
#include "../core/math.glsl"
#ifdef AREA_LIGHTS

int FirstAreaEntry() { return uTiles.areaBlock * BLOCK_ENTRIES; }

// Radiance for an intensity of 1, times the window of the range, and 0 behind the light.
float AreaAttenuation(AreaLight source, vec3 positionWS) {
    vec3 offset = positionWS - source.position;
    vec3 x = normalize(source.halfWidth), y = normalize(source.halfHeight);
    vec2 extent = vec2(dot(x, source.halfWidth), dot(y, source.halfHeight));
    vec3 gap = vec3(max(abs(offset * mat2x3(x, y)) - extent, 0.0), dot(offset, cross(y, x)));
    float window = max(1.0 - Sq(dot(gap, gap) * source.inverseRangeSquared), 0.0);
    return gap.z > 0.0 ? Sq(window) * kPi / source.area : 0.0;
}

// The half-axes of the ellipse whose penumbra is as wide: it has the light's second moments.
mat2x3 SourceEllipse(AreaLight source) {
    return mat2x3(source.halfWidth, source.halfHeight) * mix(1.1547, 1.0, source.isDisc);
}

// Takes (place, 1) on the light to the vector from a point to there.
mat3 RayFromPlace(AreaLight source, vec3 positionWS) {
    return mat3(source.halfWidth, source.halfHeight, source.position - positionWS);
}

// A regular polygon, whose corners are each the one before times `turn`.
struct Outline {
    vec2 corner;
    mat2 turn;
    int sides;
};

// A disc is an octagon of the same area. That is turned so as to cross the circle where it matters
// most, which is nearest to where `aim` meets its plane. So a mirror shows a round disc.
Outline OutlineOf(AreaLight source, mat3 rays, vec3 aim) {
    vec2 hit = vec2(dot(aim, cross(rays[1], rays[2])), dot(aim, cross(rays[2], rays[0])));
    hit = dot(hit, hit) > 1e-30 ? normalize(hit) : vec2(1.0, 0.0);  // of either sign
    const vec2 kCorner = vec2(1.039976, 0.170792);  // for a polygon that passes through (1, 0)
    if (source.isDisc > 0.0) {
        return Outline(mat2(hit, -hit.y, hit.x) * kCorner, sqrt(0.5) * mat2(1, 1, -1, 1), 8);
    }
    return Outline(vec2(1.0), mat2(0, 1, -1, 0), 4);
}

// One edge's part of 2π times the vector form factor: its angle times its plane's normal.
// It takes the edge's span and not its end, which keeps its precision for a small, far light.
vec3 EdgeIntegral(vec3 start, vec3 span) {
    vec3 normal = cross(start, span);
    float sine = sqrt(max(dot(normal, normal), 1e-36));
    return normal * (atan(sine, dot(start, start + span)) / sine);
}

vec3 EdgeIntegral(mat3 rays, vec2 from, vec2 to) {
    return EdgeIntegral(rays * vec3(from, 1.0), mat2x3(rays) * (to - from));
}

// Sutherland and Hodgman's clipping by a line, one edge at a time. A convex polygon leaves and
// enters once, and an edge from `exit` to `entry` closes it.
struct Clipper {
    vec3 line;  // places where dot(line, (place, 1)) >= 0 are kept
    vec2 exit;
    vec2 entry;
};

Clipper ClipperOf(vec3 line) { return Clipper(line, vec2(0.0), vec2(0.0)); }

// Shortens an edge to its part that is kept, which may be a point. A point changes nothing.
void Clip(inout Clipper clipper, inout vec2 from, inout vec2 to) {
    float a = dot(clipper.line, vec3(from, 1.0)), b = dot(clipper.line, vec3(to, 1.0));
    bool crosses = (a < 0.0) != (b < 0.0);
    vec2 crossing = crosses ? mix(from, to, a / (a - b)) : from;
    clipper.exit = crosses && b < 0.0 ? crossing : clipper.exit;
    clipper.entry = crosses && a < 0.0 ? crossing : clipper.entry;
    from = a < 0.0 ? crossing : from;
    to = b < 0.0 ? crossing : to;
}

// The outline's next edge, clipped. With no sides left, it is the edge that closes the polygon.
void NextClippedEdge(inout Outline outline, inout Clipper clipper, out vec2 from, out vec2 to) {
    if (outline.sides > 0) {
        from = outline.corner;
        to = outline.corner = outline.turn * outline.corner;
        Clip(clipper, from, to);
    } else {
        from = clipper.exit;
        to = clipper.entry;
    }
}

// The share of a matte surface's view that the light fills, above the surface's horizon.
float FormFactor(AreaLight source, vec3 positionWS, vec3 normalWS) {
    mat3 rays = RayFromPlace(source, positionWS);
    Outline outline = OutlineOf(source, rays, cross(rays[0], rays[1]));
    Clipper horizon = ClipperOf(normalWS * rays);
    vec3 sum = vec3(0.0);
    do {
        vec2 from, to;
        NextClippedEdge(outline, horizon, from, to);
        sum += EdgeIntegral(rays, from, to);
    } while (--outline.sides >= 0);
    return abs(dot(sum, normalWS)) / (2.0 * kPi);
}

// Towards the light. Its dot product with a normal is the form factor, if no horizon cuts that.
vec3 VectorFormFactor(AreaLight source, vec3 positionWS) {
    mat3 rays = RayFromPlace(source, positionWS);
    Outline outline = OutlineOf(source, rays, cross(rays[0], rays[1]));
    vec3 sum = vec3(0.0);
    do {
        vec2 from = outline.corner, to = outline.corner = outline.turn * outline.corner;
        sum += EdgeIntegral(rays, from, to);
    } while (--outline.sides > 0);
    return sum / (2.0 * kPi);
}
#endif
