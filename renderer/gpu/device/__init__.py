"""The OpenGL context, and the targets, buffers and inputs that passes are made of."""
