"""The viewer's pictures and background bakes. They need OpenGL, but no window."""
