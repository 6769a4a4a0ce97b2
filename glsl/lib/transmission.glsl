// Glass, as in KHR_materials_transmission and KHR_materials_volume. Shading finds only how much
// light passes and how it is bent. renderer/passes/transparency/transparent.py applies that to the
// picture.
#include "brdf.glsl"
#ifdef TRANSMISSION

struct Transmission {
    vec3 transmittance;  // of the light from behind
    vec3 insideWS;       // the direction of the ray from the eye, once it has entered
    float thickness;     // metres
    float ior;
    float spread;  // the tangent of the angle by which roughness turns a typical ray
};

// UniversalFragmentPBR sets it, and each pass that draws glass reads it after calling Shade.
Transmission gTransmission = Transmission(vec3(0.0), vec3(0.0), 0.0, 1.0, 0.0);

// A facet's slope is typically α. It turns a ray by (ior - 1) times that, at each of two faces.
// Steep facets count for less, since they reflect more than they refract.
float TransmissionSpread(Surface s) {
    float turn = Sq(1.0 - s.smoothness) * (s.ior - 1.0) * sqrt(2.0);
    return turn / (1.0 + turn);
}

#if defined(THICK_GLASS) && defined(PHYSICAL_BRDF)
#define HAS_FAR_FACE
#endif

float FaceReflectance(Surface s, BRDFData brdf) {
    return Max3(EnvironmentBRDFSpecular(brdf, FresnelTerm(s.normalWS, s.viewDirWS)));
}

// The share of light that comes through. The far face of a slab or a ball reflects as much as the
// near one, and the light between them is a geometric series (Stokes, 1862).
vec3 Transmittance(Surface s, BRDFData brdf) {
    float reflected = FaceReflectance(s, brdf);
    vec3 passed = brdf.transmitted * (1.0 - reflected);
#ifdef HAS_FAR_FACE
    vec3 returned = brdf.transmitted * reflected;
    passed *= (1.0 - reflected) / max(1.0 - returned * returned, 1e-4);
#endif
    return passed;
}

// The share of light that the far face sends back out of the near one.
vec3 FarFaceReflectance(Surface s, BRDFData brdf) {
    return Transmittance(s, brdf) * brdf.transmitted * FaceReflectance(s, brdf);
}

Transmission Transmit(Surface s, BRDFData brdf) {
    vec3 inside = refract(-s.viewDirWS, s.normalWS, 1.0 / s.ior);
    return Transmission(Transmittance(s, brdf), inside, s.thickness, s.ior, TransmissionSpread(s));
}

// The reflection that is as wide as the transmitted lobe. It turns a ray by twice a facet's slope.
BRDFData TransmissionLobe(Surface s) {
    return CreateBRDFData(vec3(1.0), 1.0, 1.0 - sqrt(0.5 * TransmissionSpread(s)), 0.0);
}

// The glow of a light behind frosted glass: the highlight of its mirror image, times N·L.
vec3 DirectTransmission(Surface s, BRDFData brdf, vec3 toLight) {
    BRDFData lobe = TransmissionLobe(s);
    float highlight =
        DirectBRDFSpecular(lobe, s.normalWS, reflect(toLight, s.normalWS), s.viewDirWS);
    return brdf.transmitted * (highlight * saturate(-dot(s.normalWS, toLight)));
}
#endif
