"""Bakes the lightmap that probes/lightmap.py describes. steps.py runs these in order.

- segmentation, charts: meshes cut into charts, their frames, and the seams between them.
- density, quadtree, walls: the cells, and the walls that cross them.
- samples, indirect, denoise: the light in each cell.
- connectivity, fit: which cells share a texel, and the texels' values.
"""
