// An occlusion query counts samples, and writes nothing.
void main() {}
