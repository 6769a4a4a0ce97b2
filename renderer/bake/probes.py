"""Traces probes: projects the light that reaches a point onto spherical harmonics."""

import numpy as np

from renderer.bake.baker import Baker
from renderer.bake.surfaces.direct import direct_moments
from renderer.bake.surfaces.indirect import Gather
from renderer.bake.transport.lights import LightGroup
from renderer.bake.transport.materials import NO_FACE, POINT
from renderer.indirect import harmonics
from renderer.support.geometry import Floats

_LIGHT_PROBE_RAYS = 4096  # at a bake_quality of 1
_FEW_PROBES = 32  # a set this small is cheap, so it gets at least those rays at any bake_quality
_RAYS_PER_PICK = 8  # gather rays, for each sample of a group of lights


def bake_light_probes(baker: Baker, positions: Floats) -> Floats:
    """Return (n, 9, 3) harmonics for light probes at (n, 3) world positions."""
    rays = int(_LIGHT_PROBE_RAYS * max(baker.quality, min(_FEW_PROBES / len(positions), 4), 1 / 16))
    inputs = baker.transfer.key, positions
    gather = baker.plan("probes", Gather, lambda: trace_probes(baker, positions, rays), inputs)
    indirect, _, lamps = shade_probes(baker, gather, "direct at probes")
    return harmonics.dering(indirect) + lamps


def trace_probes(baker: Baker, positions: Floats, rays: int) -> Gather:
    points = np.empty((len(positions), 1), POINT)
    points["position"][:, 0], points["face"] = positions, NO_FACE
    return Gather.traced(baker.paths, points, None, np.full(len(positions), rays))


def shade_probes(baker: Baker, gather: Gather, name: str) -> tuple[Floats, Floats, Floats]:
    """Return each probe's gathered and emitted light, its variance, and the `baked` lights' light.

    They are (n, 9, 3) harmonics, (n,) and (n, 9, 3). The direct light is memoised under `name`.
    """
    sources, points = baker.sources, gather.origins()
    picks = max(gather.points.rays.max(initial=0) * gather.passes // _RAYS_PER_PICK, 16)

    def sample(*kinds: list[LightGroup]) -> list[Floats]:
        return [direct_moments(baker.geometry, each, points, picks, rows=9) for each in kinds]

    glow, lamps = baker.keep(
        name, lambda: sample(sources.glowing, sources.baked), gather.key, sources.key
    )
    moments, variances = gather.shade(baker.paths, baker.surface_cache.light)
    projected = (moments.reshape(glow.shape) + glow) * (np.pi * harmonics.PROJECTION[:, None])
    return projected, variances, lamps * harmonics.PUNCTUAL_LOBE[:, None].astype(np.float32)
