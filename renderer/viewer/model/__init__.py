"""What is being edited, its history, and the camera. It needs no window and no OpenGL."""
