// How many samples the driver gave the target, which may be more than were asked for.
out vec4 outCount;

void main() { outCount = vec4(gl_NumSamples); }
