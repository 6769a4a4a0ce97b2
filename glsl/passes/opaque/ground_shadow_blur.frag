// Averages the floor's occlusion over a block of 4×4 texels, and centres the result.
uniform sampler2D source;
in vec2 vScreenUV;
out float outOcclusion;

void main() {
    vec2 texel = 1.0 / vec2(textureSize(source, 0));
    outOcclusion = 0.0;
    // Each tap lies at a corner between texels, so these span 5×5 with the rim at half weight.
    for (int i = 0; i < 16; i++)
        outOcclusion += textureLod(source, vScreenUV + (vec2(i & 3, i >> 2) - 1.5) * texel, 0.0).r;
    outOcclusion /= 16.0;
}
