"""Compiling GLSL, and the structs that it shares with Python."""
