"""A path tracer of the frame's own scene and materials, to show where the frame is wrong.

It keeps no light between paths. It is built on bake/transport, whose units it has: light at a
surface is irradiance over π, and so each BRDF and each density of directions here is times π.

- scene, tracer: the tables of a snapshot, and tracing a view of them.
- surface, lobes, sources, paths: the kernel's materials, reflection, direct light and paths.
- error_map: where a frame differs.
"""
