"""Light on the static surfaces. Every product of a bake is made from these parts.

- segmentation, charts, quadtree, surfels: meshes cut into charts, charts into cells, and cells
  into surfels, which are where light is kept.
- sources, direct, indirect, denoiser: the light that arrives at any surfels or probes.
- surface_cache: coarse surfels on every surface, and their light with all its bounces.
- attention: which surfaces are worth the work.
"""
