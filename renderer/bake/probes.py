"""Traces probes: projects the light that reaches a point onto spherical harmonics."""

import numpy as np

from renderer.bake.baker import Baker
from renderer.bake.surfaces.direct import direct_moments
from renderer.bake.surfaces.indirect import gather_moments
from renderer.bake.transport.lights import LightGroup
from renderer.bake.transport.materials import NO_FACE, POINT
from renderer.probes import harmonics
from renderer.support.geometry import Array

_LIGHT_PROBE_RAYS = 4096  # at a bake_quality of 1
_FEW_PROBES = 32  # cost nothing beside the surface cache, and so get those rays at any quality
_RAYS_PER_PICK = 8  # gather rays, for each sample of a group of lights


def bake_light_probes(baker: Baker, positions: Array) -> Array:
    """Return (n, 9, 3) harmonics for light probes at (n, 3) world positions."""
    rays = int(_LIGHT_PROBE_RAYS * max(baker.quality, min(_FEW_PROBES / len(positions), 4), 1 / 16))
    indirect, _ = trace_probes(baker, positions, rays)
    return harmonics.dering(indirect) + baked_lights(baker, positions, rays)


def trace_probes(baker: Baker, positions: Array, rays: int) -> tuple[Array, Array]:
    """Return (n, 9, 3) harmonics of all but the lamps and suns, and (n,) VIEWs."""
    counts = np.full(len(positions), rays)
    moments, views = gather_moments(
        baker.geometry, baker.cache.lit, _points(positions), None, counts
    )
    moments += _direct(baker, baker.sources.glowing, positions, rays)
    return moments * (np.pi * harmonics.PROJECTION[:, None]), views


def baked_lights(baker: Baker, positions: Array, rays: int) -> Array:
    """Return (n, 9, 3) harmonics of the `baked` lights."""
    lobe = harmonics.PUNCTUAL_LOBE[:, None].astype(np.float32)
    return _direct(baker, baker.sources.baked, positions, rays) * lobe


def _direct(baker: Baker, groups: list[LightGroup], positions: Array, rays: int) -> Array:
    return direct_moments(
        baker.geometry, groups, _points(positions), max(rays // _RAYS_PER_PICK, 16), rows=9
    )


def _points(positions: Array) -> Array:
    points = np.empty((len(positions), 1), POINT)
    points["position"][:, 0], points["face"] = positions, NO_FACE
    return points
