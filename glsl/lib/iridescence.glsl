// Iridescence: interference in a thin film over the base, as in KHR_materials_iridescence.
// Belcour and Barla, "A Practical Extension to Microfacet Theory for the Modeling of Varying
// Iridescence", 2017. Polarisation is ignored, and the film is evaluated once, at N·V.
#include "ggx.glsl"
#include "surface.glsl"
#ifdef IRIDESCENCE

vec3 InterfaceReflectance(vec3 iorRatio, float cosine) {
    vec3 amplitude = (iorRatio - 1.0) / (iorRatio + 1.0);
    return mix(amplitude * amplitude, vec3(1.0), SchlickWeight(cosine));
}

// The linear RGB of a spectrum that is a cosine of the path difference, in micrometres, over the
// wavelength. The paper fits the CIE's curves with four Gaussians, of which the last adds to X.
vec3 FringeColor(float pathDifference) {
    const vec4 area = vec4(0.84659, 1.00023, 1.00112, 0.15387);
    const vec4 wavenumber = vec4(1.6810, 1.7953, 2.2084, 2.2399);
    const vec4 variance = vec4(4.3278e-3, 9.3046e-3, 6.6121e-3, 4.5282e-3);
    float phase = 2.0 * kPi * pathDifference;
    vec4 lobes = area * cos(wavenumber * phase) * exp(-variance * phase * phase);
    vec3 xyz = lobes.xyz + vec3(lobes.w, 0.0, 0.0);
    return xyz * mat3(3.2405, -1.5371, -0.4985, -0.9693, 1.8760, 0.0416, 0.0556, -0.2040, 1.0572);
}

// The F0 that, in Schlick's formula, gives what the film over a base of `baseF0` reflects.
vec3 IridescentF0(Surface s, vec3 baseF0) {
    float NoV = clamp(dot(s.normalWS, s.viewDirWS), 0.05, 1.0);
    float inFilm = sqrt(1.0 - (1.0 - NoV * NoV) / Sq(s.iridescenceIor));
    vec3 root = sqrt(clamp(baseF0, 0.0, 0.9999));
    vec3 baseOverFilm = (1.0 + root) / (1.0 - root) / s.iridescenceIor;
    vec3 top = InterfaceReflectance(vec3(s.iridescenceIor), NoV);
    vec3 bottom = InterfaceReflectance(baseOverFilm, inFilm);

    // Airy's sum, to its second order. Only a base that is denser than the film turns the phase.
    vec3 roundTrip = sqrt(clamp(top * bottom, 1e-5, 0.9999));
    vec3 fromBelow = (1.0 - top) * (1.0 - top) * bottom / (1.0 - top * bottom + 1e-6);
    float path = 2e-3 * s.iridescenceIor * s.iridescenceThickness * inFilm;
    vec3 fringes =
        sign(1.0 - baseOverFilm) * FringeColor(path) + roundTrip * FringeColor(2.0 * path);
    vec3 reflected = top + fromBelow + 2.0 * (fromBelow + top - 1.0) * roundTrip * fringes;
    return saturate((reflected - SchlickWeight(NoV)) / (1.0 - SchlickWeight(NoV)));
}
#endif
