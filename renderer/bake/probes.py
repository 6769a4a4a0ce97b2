"""Traces probes: projects the light that reaches a point onto spherical harmonics."""

from functools import partial

import numpy as np

from renderer.bake.baker import Baker
from renderer.bake.direct_light import incident_lights
from renderer.bake.gather import FinalGather
from renderer.bake.guiding import coherent_order
from renderer.probes import harmonics
from renderer.support.geometry import Array, length, luminance
from renderer.support.threads import chunk_slices, map_chunks

_LIGHT_PROBE_RAYS = 4096


def bake_light_probes(baker: Baker, positions: Array) -> Array:
    """Return (n, 9, 3) harmonics for light probes at (n, 3) world positions."""
    rays = max(int(_LIGHT_PROBE_RAYS * baker.scene.quality), 64)
    indirect, _ = trace_probes(baker, positions, rays, guided=0)
    return harmonics.dering(indirect) + direct_harmonics(baker, positions)


def trace_probes(baker: Baker, points: Array, rays: int, guided: int) -> tuple[Array, Array]:
    """Return (n, 9, 3) harmonics of indirect light at world points, and their (n,) noise.

    `guided` rays pay off only where the points are dense.
    """
    if not len(points):
        return np.empty((0, 9, 3), np.float32), np.empty(0)
    order = coherent_order(points)
    points = points[order].astype(np.float32)
    chunks = [(points[rows], rows.start) for (rows,) in chunk_slices(len(points), rays + guided)]
    work = partial(_trace, baker.radiosity.final_gather, rays, guided)
    found = map_chunks(work, chunks, "Baking probes")
    light, noise = (np.concatenate(each)[np.argsort(order)] for each in zip(*found, strict=True))
    return light, noise


def direct_harmonics(baker: Baker, points: Array) -> Array:
    """Return (n, 9, 3) harmonics of the `baked` lights at (n, 3) world points."""
    light = np.zeros((len(points), 9, 3), np.float32)
    for rows, toward, color in incident_lights(baker.radiosity.tracer, baker.baked_lights, points):
        light[rows] += harmonics.punctual_lights(toward, color)
    return light


def _trace(
    final_gather: FinalGather, rays: int, guided: int, points: Array, seed: int
) -> tuple[Array, Array]:
    random = np.random.default_rng([3, seed])
    batches = final_gather.gather(points[:, None], None, rays, guided, random).batches
    # The even and the odd rays differ by about the noise of their sum.
    even, odd = (
        sum(harmonics.project(toward[:, half::2], flux[:, half::2]) for toward, flux in batches)
        for half in (0, 1)
    )
    return np.add(even, odd), length(luminance(np.subtract(even, odd))[:, :4])
