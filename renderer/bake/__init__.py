"""Bakes light by tracing rays on the CPU. docs/theory.md follows a bake step by step.

- scheduler, products, cache: what is baked, and when. baker: the work that products share.
- scene/: the static triangles, materials and lights, as tables.
- analysis/: what rays tell of a scene's shape, such as its rooms. It needs no compiler.
- transport/: the kernels, each written for one ray or one point.
- surfaces/: the surface cache, which holds all bounces, and the final gather from it.
- lightmap/, volume/, probes, captures: the products.
"""
