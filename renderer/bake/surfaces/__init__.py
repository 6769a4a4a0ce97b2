"""Light on the static surfaces. Every product of a bake is made from these parts.

- segmentation, charts, quadtree, surfels: meshes cut into charts, charts into cells, and cells
  into surfels, which are where light is kept.
- sources, direct, indirect, denoiser: the light that arrives at any surfels or probes.
- transfer: coarse surfels on every surface, and the visibility between them.
- surface_cache: their light, with all its bounces. receivers: finer surfels, lit from those.
- attention: how likely each surface is to be seen, which decides its share of cells and rays.
"""
