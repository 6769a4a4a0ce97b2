// The terms of the GGX microfacet model, for the physical BRDF and for tracing reflections.
#include "../core/math.glsl"

const float kDielectricReflectance = 0.04;

#if defined(PHYSICAL_BRDF) || defined(TRACED_REFLECTIONS) || defined(IRIDESCENCE)

// Height-correlated masking and shadowing, over 4 (N·L)(N·V).
// Heitz, "Understanding the Masking-Shadowing Function in Microfacet-Based BRDFs", 2014.
float V_SmithGGX(float alpha2, float NoV, float NoL) {
    float masking = NoL * sqrt(mix(Sq(NoV), 1.0, alpha2));
    float shadowing = NoV * sqrt(mix(Sq(NoL), 1.0, alpha2));
    return 0.5 / max(masking + shadowing, 1e-5);  // both vanish at the horizon
}

// Schlick, "An Inexpensive BRDF Model for Physically-based Rendering", 1994.
float SchlickWeight(float cosine) {
    float x = 1.0 - saturate(cosine);
    return Sq(Sq(x)) * x;
}

struct GgxAlbedo {
    float single;   // what one bounce reflects, if the facets absorb nothing
    float schlick;  // the mean SchlickWeight in that light
};

// renderer/support/ggx.py makes the table. It is in recordTables, which does not filter.
GgxAlbedo LookUpGgxAlbedo(float NoV, float alpha) {
    vec2 place = sqrt(saturate(vec2(NoV, alpha))) * GGX_CELLS;
    vec2 corner = min(floor(place), GGX_CELLS - 1), t = place - corner;
    GgxCell cell = LoadGgxCell(int(corner.y * GGX_CELLS + corner.x));
    vec4 weights = vec2(1.0 - t.x, t.x).xyxy * vec2(1.0 - t.y, t.y).xxyy;
    return GgxAlbedo(dot(cell.albedo, weights), dot(cell.schlick, weights));
}

// A facet's normal, by how much of it is seen from V. Both are in a space whose Z is the surface's
// normal. Dupuy and Benyoub, "Sampling Visible GGX Normals with Spherical Caps", 2023.
vec3 SampleVisibleNormal(vec3 V, float alpha, vec2 random) {
    vec3 stretch = vec3(alpha, alpha, 1.0), stretched = normalize(V * stretch);
    float z = 1.0 - random.x * (1.0 + stretched.z), turn = 2.0 * kPi * random.y;
    vec3 onCap = vec3(sqrt(saturate(1.0 - z * z)) * vec2(cos(turn), sin(turn)), z);
    return normalize((onCap + stretched) * stretch);
}
#endif
