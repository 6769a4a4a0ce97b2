"""The passes of a frame, one to a file. Their shaders are in glsl/passes."""
