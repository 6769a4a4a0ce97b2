"""Bakes the lightmap that indirect/lightmap.py describes. steps.py runs these in order.

- density, shadows: how large the cells are, for indirect light and for sharp direct light.
- walls, connectivity: the walls that cross cells, and which cells share a texel.
- fit: the texels' values.
"""
