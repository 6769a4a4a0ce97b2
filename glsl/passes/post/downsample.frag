// Averages square blocks of pixels, for supersampling.
uniform sampler2D source;
uniform int factor;
out vec4 outColor;

void main() {
    vec4 sum = vec4(0.0);
    for (int i = 0; i < factor * factor; i++) {
        sum +=
            texelFetch(source, ivec2(gl_FragCoord.xy) * factor + ivec2(i % factor, i / factor), 0);
    }
    outColor = sum / float(factor * factor);
}
