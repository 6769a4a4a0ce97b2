// How much light each point of the floor loses, to the solid between two height fields.
// Each slice of the sky has a bit for each range of elevation that is hidden. After Therrien,
// Levesque and Gilet, "Screen Space Indirect Lighting with Visibility Bitmask", 2023.
#include "ground_shadow_floor.glsl"

uniform sampler2D depthFromBelow, depthFromAbove;  // metres, and 0 where there is nothing
uniform vec2 halfSize;                             // of those fields, along x and z
uniform vec2 eyeHeights;                           // above the floor: where each was drawn from
uniform vec3 toLight;                              // in world space, or zero if there is none
in vec2 vScreenUV;
out float outOcclusion;

const int kSkySlices = 8, kLightSlices = 5, kSteps = 24;
const float kLightRadius = 0.24;  // radians
const float kLightShare = 0.4;    // of the light on the floor
// In this order, a gradient across a block does not line up with its slices and leave stripes.
const int kBayer[16] = int[](0, 8, 2, 10, 12, 4, 14, 6, 3, 11, 1, 9, 15, 7, 13, 5);

// The mask of the elevations below a given one. Bits are evenly spaced in the squared sine of the
// elevation, so each carries the same share of a uniform sky's light.
uint BitsBelow(float squaredSine) {
    uint count = uint(32.0 * squaredSine + 0.5);
    return count > 31u ? ~0u : (1u << count) - 1u;
}

// Marches across the height fields from a point of the floor, in metres from its centre, and
// returns the mask of the elevations that they hide at that azimuth.
uint HiddenElevations(vec2 start, float azimuth, float jitter) {
    vec2 direction = vec2(cos(azimuth), sin(azimuth));
    vec2 inverse = 1.0 / mix(direction, vec2(1e-6), lessThan(abs(direction), vec2(1e-6)));
    vec2 first = -start * inverse - halfSize * abs(inverse);
    vec2 last = -start * inverse + halfSize * abs(inverse);
    float enter = max(max(first.x, first.y), 0.0), leave = min(last.x, last.y);
    if (enter >= leave) return 0u;

    uint hidden = 0u;
    for (int i = 0; i < kSteps; i++) {
        // From under the scene the first steps are short, for the contact shadows.
        float share = (float(i) + jitter) / float(kSteps);
        float along = mix(enter, leave, enter > 0.0 ? share : share * share);
        vec2 uv = 0.5 + 0.5 * (start + along * direction) / halfSize;
        float below = textureLod(depthFromBelow, uv, 0.0).r;
        float above = textureLod(depthFromAbove, vec2(uv.x, 1.0 - uv.y), 0.0).r;
        vec2 heights = max(eyeHeights + vec2(below, -above), 0.0);
        // A sample stands for a whole step, so a thin sheet hides a range of elevations too.
        float halfStep = (leave - enter) / float(kSteps) * (enter > 0.0 ? 0.5 : share);
        vec2 reach = max(along + vec2(halfStep, -halfStep), 1e-4 * floorScale);
        vec2 slopes = heights / reach, squaredSines = slopes * slopes / (slopes * slopes + 1.0);
        if (min(below, above) > 0.0)
            hidden |= BitsBelow(squaredSines.y) & ~BitsBelow(squaredSines.x);
    }
    return hidden;
}

void main() {
    vec2 start = FloorOffset(vScreenUV);
    // Each texel of a 4×4 block has its own slices and steps, and the blur spans one such block.
    ivec2 cell = ivec2(gl_FragCoord.xy) & 3;
    float turn = (float(kBayer[cell.y * 4 + cell.x]) + 0.5) / 16.0, jitter = fract(turn * 7.0);

    // The slices fan out over just the directions in which the scene can lie.
    float away = length(start), radius = length(halfSize);
    float fan = away > radius ? asin(radius / away) : kPi;
    float inward = away > radius ? atan(-start.y, -start.x) : 0.0, sky = 0.0;
    for (int i = 0; i < kSkySlices; i++) {
        float azimuth = inward + fan * (2.0 * (float(i) + turn) / float(kSkySlices) - 1.0);
        sky += float(bitCount(HiddenElevations(start, azimuth, fract(jitter + 0.382 * float(i)))));
    }
    outOcclusion = sky / float(32 * kSkySlices) * fan / kPi;
    if (toLight.y <= 0.0) return;

    // The main light is a patch of sky: a few slices wide, and one band of elevations high.
    float elevation = asin(min(toLight.y, 1.0)), bearing = atan(toLight.z, toLight.x + 1e-9);
    float width = min(kLightRadius / max(cos(elevation), 1e-3), kPi), light = 0.0;
    uint band = BitsBelow(Sq(sin(min(elevation + kLightRadius, kPi / 2.0))))
                & ~BitsBelow(Sq(sin(max(elevation - kLightRadius, 0.0))));
    for (int i = 0; i < kLightSlices; i++) {
        float azimuth = bearing + width * (2.0 * (float(i) + turn) / float(kLightSlices) - 1.0);
        light += float(
            bitCount(HiddenElevations(start, azimuth, fract(jitter + 0.382 * float(i))) & band));
    }
    outOcclusion = mix(outOcclusion, light / float(kLightSlices * bitCount(band)), kLightShare);
}
