// Follows a ray across the depth buffer. McGuire and Mara, "Efficient GPU Screen-Space Ray
// Tracing", 2014. Its steps grow with distance, so that contact is sharp however long the ray is.
#include "../../core/prepass_depth.glsl"

// A ray's image is a line, along which homogeneous coordinates divided by w are linear.
struct ScreenRay {
    vec4 start;  // the screen UV, depth / w, and 1 / w
    vec4 span;   // to where it leaves the screen
};

struct ScreenHit {
    vec2 uv;
    float depth;
    float confidence;  // 0 for a miss
};

vec4 ProjectPoint(vec3 inView) {
    float w = mix(-inView.z, 1.0, uView.orthographic);
    vec2 uv = (inView.xy / w - uView.window.xz) / (uView.window.yw - uView.window.xz);
    return vec4(uv, -inView.z / w, 1.0 / w);
}

ScreenRay ProjectRay(vec3 origin, vec3 direction) {
    float reach =
        mix(-100.0 * origin.z, 4.0 * (uView.window.w - uView.window.z), uView.orthographic);
    if (direction.z > 0.0) reach = min(reach, 0.99 * (-origin.z - uView.near) / direction.z);
    vec4 start = ProjectPoint(origin), span = ProjectPoint(origin + reach * direction) - start;
    vec2 toEdge = abs(step(0.0, span.xy) - start.xy) / max(abs(span.xy), 1e-9);
    return ScreenRay(start, span * min(min(toEdge.x, toEdge.y), 1.0));
}

// Returns the ray's depth and the scene's, a share of the way along. The sky is very far.
vec2 DepthsAt(ScreenRay ray, float along) {
    vec4 point = ray.start + along * ray.span;
    float scene = PrepassDepth(ivec2(max(point.xy, 0.0) * uView.size), 0);
    return vec2(point.z / point.w, scene > 0.0 ? scene : 1e30);
}

// The depth buffer has only fronts, so each is given a thickness, as a share of its distance.
// With more, a ray under a table would hit its top. With less, rays pass through what is solid.
const float kThickness = 0.05;

ScreenHit March(ScreenRay ray, int steps, float jitter) {
    float first = min(1.5 / length(ray.span.xy * uView.size), 1.0);  // clear of its own pixel
    float before = first, along = first, lastDepth = ray.start.z / ray.start.w;
    float ortho = uView.orthographic * (uView.window.w - uView.window.z);
    float thickness, i = jitter;
    bool crossed;
    do {
        before = along;
        along = mix(first, 1.0, Sq(min(i / float(steps - 1), 1.0)));
        vec2 depths = DepthsAt(ray, along);
        thickness = kThickness * (ortho > 0.0 ? ortho : depths.y);
        // A ray that is far behind a surface, and was at the last step too, passes it by.
        crossed = depths.x > depths.y && min(lastDepth, depths.x) < depths.y + thickness;
        lastDepth = depths.x;
    } while (!crossed && ++i < float(steps));

    for (int halving = 0; halving < 4; halving++) {
        float middle = 0.5 * (before + along);
        vec2 depths = DepthsAt(ray, middle);
        if (depths.x > depths.y) along = middle;
        else before = middle;
    }
    vec2 depths = DepthsAt(ray, along), uv = ray.start.xy + along * ray.span.xy;
    float gap = min(depths.x, DepthsAt(ray, before).x) - depths.y;
    // Hits fade towards the screen's edge, but not those of a ray that starts there.
    vec2 margin = min(uv, 1.0 - uv) / clamp(min(ray.start.xy, 1.0 - ray.start.xy), 1e-4, 0.06);
    float confidence = saturate(2.0 - gap / thickness) * saturate(min(margin.x, margin.y));
    return ScreenHit(uv, depths.y, crossed && first < 1.0 ? confidence : 0.0);
}
