// The pictures that renderer/passes/reflections/mirrors.py draws. They are stacked in one texture,
// and each is aligned with the screen.
#include "math.glsl"

#ifdef MIRRORS
uniform sampler2D mirrorPictures;

// Alpha is 0 unless the point is on one of the mirrors, smooth, and reflecting about as it does.
vec4 SampleMirrors(vec3 R, vec3 positionWS, vec3 meshNormal, float perceptualRoughness) {
    vec3 V = ViewDirection(positionWS);
    float depth = ViewDepth(positionWS), nearest = 2e-3 * depth, weight = 0.0, slot = 0.0;
    vec4 plane = uMirrors.planes[0], crop = uMirrors.crops[0];
    for (int i = 0; i < MIRRORS; i++) {
        float gap = abs(dot(uMirrors.planes[i], vec4(positionWS, 1.0)));
        if (gap < nearest && dot(uMirrors.planes[i].xyz, meshNormal) > 0.999) {
            nearest = gap;
            plane = uMirrors.planes[i], crop = uMirrors.crops[i];
            weight = uMirrors.weights[i], slot = float(i);
        }
    }
    // A normal map shifts the picture as if what it shows were as far away as the eye is.
    vec3 turn = reflect(R, plane.xyz) + V;
    vec4 clip = uView.clipFromWorld * vec4(positionWS + 0.5 * depth * turn, 1.0);
    vec2 shift = dot(turn, turn) > 1e-6
                     ? clip.xy / clip.w * 0.5 + 0.5 - gl_FragCoord.xy / uView.size
                     : vec2(0.0);
    vec2 uv = gl_FragCoord.xy / uView.size, halfTexel = 0.5 / uMirrors.size;
    weight *= float(all(greaterThanEqual(vec4(uv, crop.zw), vec4(crop.xy, uv))));
    uv = clamp(uv + shift, crop.xy + halfTexel, crop.zw - halfTexel);
    weight *= 1.0 - smoothstep(0.3, 0.6, length(turn));
    weight *= 1.0 - smoothstep(0.7 * ROUGHEST_MIRROR, ROUGHEST_MIRROR, perceptualRoughness);
    if (weight == 0.0) return vec4(0.0);  // the texture holds anything outside the crops
    return vec4(textureLod(mirrorPictures, vec2(uv.x, (uv.y + slot) / MIRRORS), 0.0).rgb, weight);
}
#endif
