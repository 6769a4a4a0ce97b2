"""OpenGL: the context, shaders, and the scene as buffers and textures."""
