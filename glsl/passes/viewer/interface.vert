// Dear ImGui's triangles, given in window coordinates from the top left.
uniform vec2 windowSize;
in vec2 position;
in vec2 uv;
in vec4 color;
out vec2 vUv;
out vec4 vColor;

void main() {
    vUv = uv;
    vColor = color;
    gl_Position = vec4((position / windowSize * 2.0 - 1.0) * vec2(1.0, -1.0), 0.0, 1.0);
}
