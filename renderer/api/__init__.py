"""What programs use: the renderer, its frames, and the files that they are saved as."""
