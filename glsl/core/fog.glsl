// Distance fog, in the mode that the scene's FOG_ define names.
#include "math.glsl"

float FogTransmittance(float distance) {
    float thickness = max(distance - uLighting.fogStart, 0.0) * uLighting.fogDensity;
#if defined(FOG_LINEAR)
    return saturate(1.0 - thickness);
#elif defined(FOG_EXPONENTIAL_SQUARED)
    return exp(-thickness * thickness);
#else
    return exp(-thickness);
#endif
}

// Returns the share of a point's light that reaches the eye through the fog. In a mirror's view it
// is the share that reaches the mirror, since the camera's view has the fog in front of that.
float SceneFogTransmittance(vec3 positionWS) {
    float along =
        mix(length(positionWS - uView.position), ViewDepth(positionWS), uView.orthographic);
#ifdef FOG_BY_DEPTH
    float distance = ViewDepth(positionWS);
#else
    float distance = along;
#endif
    float slant = -dot(uView.mirrorPlane.xyz, ViewDirection(positionWS)) * along;
    float toMirror = slant > 0.0
                         ? distance * (1.0 - dot(uView.mirrorPlane, vec4(positionWS, 1.0)) / slant)
                         : 0.0;
    return saturate(FogTransmittance(distance) / max(FogTransmittance(toMirror), 1e-9));
}
