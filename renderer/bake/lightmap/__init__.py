"""Bakes the lightmap that indirect/lightmap.py describes. steps.py runs these in order.

- density, shadows: how large the cells are, for indirect light and for sharp direct light.
- walls, connectivity: the walls that cross cells, and which cells share a texel.
- samples, fit, seams: the points that are lit, the texels' values, and stitching between charts.
- patch: a quick local update after an object has moved, outside these steps.
"""
