// Puts the samples of a visibility buffer into channels, which can be read back.
uniform isampler2DMS visibility;
out ivec4 outVertices;

void main() {
    for (int i = 0; i < 4; i++)
        outVertices[i] = texelFetch(visibility, ivec2(gl_FragCoord.xy), i % MULTISAMPLED).r;
}
