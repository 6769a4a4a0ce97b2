// The viewer's picture over the whole window. It is already in sRGB, with its top row first.
uniform sampler2D source;
in vec2 vScreenUV;
out vec4 outColor;

void main() {
    outColor = vec4(textureLod(source, vec2(vScreenUV.x, 1.0 - vScreenUV.y), 0.0).rgb, 1.0);
}
