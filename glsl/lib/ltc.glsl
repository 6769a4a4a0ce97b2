// Area lights' highlights. A matrix turns the BRDF's lobe into a clamped cosine, whose integral
// over a polygon is a form factor. Heitz, Dupuy, Hill and Neubelt, "Real-Time Polygonal-Light
// Shading with Linearly Transformed Cosines", 2016. tools/fit_ltc.py makes the table.
#include "area_lights.glsl"
#include "brdf.glsl"
#ifdef AREA_LIGHTS

struct Ltc {
    mat3 cosineFromWorld;
    float magnitude;
    vec3 peakWS;
    vec3 normalWS;  // of the horizon, below which the lobe is cut off
};

// The table is in recordTables, which does not filter.
LtcFit LookUpLtc(float alpha, float angle) {
    float least = sqrt(kMinBrdfRoughness);
    vec2 place = saturate(vec2(angle / LTC_MAX_ANGLE, (sqrt(alpha) - least) / (1.0 - least)));
    vec2 cell = min(floor(place * (LTC_SIDE - 1)), LTC_SIDE - 2), f = place * (LTC_SIDE - 1) - cell;
    LtcFit sum = LtcFit(vec4(0.0), 0.0);
    for (int i = 0; i < 4; i++) {
        ivec2 corner = ivec2(i & 1, i >> 1), at = ivec2(cell) + corner;
        LtcFit fit = LoadLtcFit(at.y * LTC_SIDE + at.x);
        vec2 weights = mix(1.0 - f, f, vec2(corner));
        sum.shape += fit.shape * (weights.x * weights.y);
        sum.magnitude += fit.magnitude * (weights.x * weights.y);
    }
    return sum;
}

// The direction along the surface towards the eye, or any if that is straight above.
vec3 TowardsEye(vec3 N, vec3 V) {
    vec3 along = V - N * dot(N, V);
    return dot(along, along) > 1e-8 ? normalize(along) : BasisAround(N)[0];
}

// DirectBRDFSpecular times N·L. The fit's shape is how far the peak lags behind the mirror
// direction, the logarithms of the lobe's length and width, all relative to α, and its skew.
Ltc HighlightLtc(float alpha, vec3 N, vec3 V) {
    vec3 T = TowardsEye(N, V);
    float angle = min(atan(abs(dot(T, V)), dot(N, V)), LTC_MAX_ANGLE);
    LtcFit fit = LookUpLtc(alpha, angle);
    float tilt = angle - alpha * fit.shape.x;
    vec3 along = T * cos(tilt) + N * sin(tilt), peak = N * cos(tilt) - T * sin(tilt);
    vec2 scales = alpha * exp(fit.shape.yz) * vec2(1.0, cos(angle) + alpha);
    mat3 rows = mat3(along / scales.x, cross(N, T) / scales.y, peak + fit.shape.w * along);
    return Ltc(transpose(rows), fit.magnitude, peak, N);
}

// The same lobe on the other side of the surface.
Ltc MirroredLtc(Ltc lobe) {
    mat3 mirror = mat3(1.0) - 2.0 * outerProduct(lobe.normalWS, lobe.normalWS);
    return Ltc(lobe.cosineFromWorld * mirror, lobe.magnitude, mirror * lobe.peakWS, -lobe.normalWS);
}

// What the lobe reflects of a light whose radiance is 1. The light is clipped twice: by the
// surface's horizon, and by the cosine's.
float IntegrateLtc(Ltc lobe, AreaLight source, vec3 positionWS) {
    mat3 raysWS = RayFromPlace(source, positionWS), rays = lobe.cosineFromWorld * raysWS;
    Outline outline = OutlineOf(source, raysWS, lobe.peakWS);
    Clipper surface = ClipperOf(lobe.normalWS * raysWS), cosine = ClipperOf(transpose(rays)[2]);
    float sum = 0.0;
    do {
        vec2 from, to;
        NextClippedEdge(outline, surface, from, to);
        Clip(cosine, from, to);
        sum += EdgeIntegral(rays, from, to).z;
    } while (--outline.sides >= 0);
    sum += EdgeIntegral(rays, cosine.exit, cosine.entry).z;
    return lobe.magnitude * abs(sum) / (2.0 * kPi);
}
#endif
