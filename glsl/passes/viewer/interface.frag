// The viewer's panels, and its picture, which is already in sRGB.
uniform sampler2D source;
in vec2 vUv;
in vec4 vColor;
out vec4 outColor;

void main() { outColor = vColor * textureLod(source, vUv, 0.0); }
