"""Light on the static surfaces. Every product of a bake is made from these parts.

- segmentation, charts, quadtree, surfels: meshes cut into charts, charts into cells, and cells
  into surfels, which are where light is kept.
- sources, direct, indirect, denoiser: the light that arrives at any surfels or probes.
- transfer: coarse surfels on every surface, and which sees which. It knows no light.
- surface_cache: their light, with all its bounces. receivers: finer surfels, lit from those.
- attention: which surfaces are worth the work.
"""
