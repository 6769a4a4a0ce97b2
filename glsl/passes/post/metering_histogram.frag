flat in vec2 vAdded;
out vec2 outAdded;

void main() { outAdded = vAdded; }
