"""Learns a scene's shape from batches of rays, without numba.

- tracer, sampling: the rays. detail: where light may change quickly.
- survey, boxes, cover, ground: the rooms, where reflection probes place themselves. survey scatters
  points in open space, boxes fits a box to the walls that each sees, and cover picks a few.
- interior, daylight: a camera and a sun for a room that came without them.
"""
