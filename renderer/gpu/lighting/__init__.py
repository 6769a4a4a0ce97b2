"""Lights and baked light, packed as glsl/lib reads them."""
