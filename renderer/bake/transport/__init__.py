"""Light transport, written for one ray and compiled by numba. Importing any of it imports numba.

- compiler, signatures, vectors, embree: what the rest is written in.
- sampling, bsdf, materials, rays, lights: directions, reflection, textures, hits and direct light.
- cells, surfels: the points on the surfaces at which light is kept, and finding a hit's own.
- paths, gather, guiding: the paths of indirect light, which are traced once and shaded often.
- transfer, reflectance, diffusion: its later bounces, and the removal of its noise.
- radiance: what a reflection probe sees.

Positions and directions are in world space, and lengths in metres. Light at a surface is
irradiance over π: what a white matte surface would show.
"""
