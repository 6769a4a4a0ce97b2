"""Meshes and instances on the GPU, and submitting their draws."""
