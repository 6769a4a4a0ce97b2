// Blades that bend in gusts of wind, and so do their shadows. The mesh's v is 0 at the root.
#include "lighting.glsl"
#include "noise.glsl"

uniform vec2 wind = vec2(0.22, 0.06);  // How far a tip is blown along x and z, in metres.
uniform float gustSize = 0.8;          // [Range(0.2, 4)] Metres.
uniform vec3 tipColor = vec3(0.42, 0.55, 0.1);

void Vertex(inout VertexData v) {
    vec3 root = TransformObjectToWorld(vec3(0.0));
    float gust = Noise(vec3(root.xz / gustSize - 6.0 * wind * v.time, 0.3 * v.time));
    float flutter = 0.1 * sin(7.0 * v.time + 40.0 * root.x);
    vec2 bend = wind * (gust + flutter) * v.uv.y * v.uv.y;
    v.positionOS += TransformWorldToObjectDir(vec3(bend.x, -dot(bend, bend), bend.y), false);
    v.custom.x = Noise(root * 3.0);
}

vec4 Shade(Surface s) {
    s.baseColor = mix(s.baseColor, tipColor, s.uv.y * mix(0.4, 1.0, s.custom.x));
    s.normalWS = normalize(s.normalWS + vec3(0.0, 1.5, 0.0));  // it is lit much as the ground is
    s.occlusion *= mix(0.4, 1.0, s.uv.y);
    return UniversalFragmentPBR(s);
}
