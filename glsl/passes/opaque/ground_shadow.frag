// Black, with the floor's occlusion as alpha, where a pixel's ray meets the floor from above.
#include "../../core/screen.glsl"
#include "ground_shadow_floor.glsl"

uniform sampler2D groundOcclusion;
uniform float strength;
in vec2 vScreenUV;
out vec4 outColor;

void main() {
    vec3 origin = WorldPosition(vScreenUV, 0.0) - floorCenter;
    vec3 ray = ViewPosition(vScreenUV, 1.0) - ViewPosition(vScreenUV, 0.0);
    ray = ray * mat3(uView.viewFromWorld);
    if (origin.y <= 0.0 || ray.y >= 0.0) discard;
    vec2 uv = FloorUV(origin.xz - ray.xz * (origin.y / ray.y));
    outColor = vec4(0.0, 0.0, 0.0, strength * textureLod(groundOcclusion, uv, 0.0).r);
}
