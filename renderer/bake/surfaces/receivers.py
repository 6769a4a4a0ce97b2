"""Receivers: the surfels that get the final light, from a final gather and baked direct light."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from renderer.bake.surfaces.attention import attention
from renderer.bake.surfaces.denoiser import Denoiser
from renderer.bake.surfaces.direct import smooth_direct_light
from renderer.bake.surfaces.indirect import Gather, share_out
from renderer.bake.surfaces.surfels import values_at
from renderer.bake.transport.lights import DIRECTION_SUM, LIGHT_SUM, STATISTICS
from renderer.support.geometry import Floats, Ints, Records, dot, luminance
from renderer.support.progress import step

if TYPE_CHECKING:
    from renderer.bake.baker import Baker

_DIRECT_SHARE = 0.5  # the most shadow rays, for each ray of the gather
_CORRECTING = 1.7  # gather rays per link of the transfer; with fewer, correcting adds noise
_LEAST_RAYS = 4  # for each surfel: enough to tell whether it is hidden
_MOST_RAYS = 512  # for each surfel, at a bake_quality of 1 or less
_ADDED_DEVIATION = 1.5  # added to `_deviation`, since real light is less even than the reference


class SurfelLight(NamedTuple):
    light: Floats
    """(n, 3): as a white surface would show it, without the lights that the frame shades itself."""
    direct: Floats
    """(n, 3): the part of it that was sampled at its sources."""
    gradients: Floats
    """(n, 3): how its luminance changes as the normal turns (Ward and Heckbert, 1992)."""


@dataclass(frozen=True, eq=False)
class Receivers:
    """The traced paths and other data that need no light. Arrays have one row for each receiver."""

    gather: Gather
    denoiser: Denoiser
    rays: float
    surfels: Records
    """(n,) of SURFEL."""
    areas: Floats
    coarse: Ints
    """The coarse surfel, of the transfer, that each is on."""
    effort: Floats
    distances: Floats
    """Metres: the harmonic mean distance to what it sees."""
    attention: Floats

    @classmethod
    def traced(
        cls,
        baker: "Baker",
        surfels: Records,
        origins: Records,
        sizes: Floats,
        effort: Floats,
        rays: float,
    ) -> "Receivers":
        """Trace from (n,) SURFELs, whose `sizes` are in metres. They share `rays` by `effort`."""
        transfer, normals = baker.transfer, np.ascontiguousarray(surfels["normal"])
        coarse = transfer.surfels.at(baker.geometry, origins[:, 0])
        # Rays in proportion to the deviation give the least variance in all (Neyman, 1934).
        effort = effort * values_at(transfer.effort, coarse)
        weights = effort * (values_at(_deviation(baker), coarse) + _ADDED_DEVIATION)
        counts = share_out(weights, rays, _LEAST_RAYS, _MOST_RAYS * max(baker.quality, 1))
        with step(0.1):
            denoiser = Denoiser.of_surfels(baker.geometry, surfels, sizes)
        with step(0.9):
            gather = Gather.traced(baker.paths, origins, normals, counts)
        views = gather.views
        nearness, accessibility = denoiser.smooth(
            np.minimum(views["nearness"], 4 / sizes), views["accessibility"]
        )
        (reference,) = denoiser.smooth(views["reference"])
        seen = attention(accessibility, reference, transfer.dark)
        seen = np.maximum(seen, np.append(transfer.least_attention, np.zeros(2, "f4"))[coarse])
        areas, distances = surfels["share"] * sizes**2, 1 / np.maximum(nearness, 1e-9)
        return cls(gather, denoiser, rays, surfels, areas, coarse, effort, distances, seen)

    def light(self, baker: "Baker", name: str, may_correct: bool = True) -> SurfelLight:
        """Return their light. The direct part is kept under `name`, until its sources change."""
        surface_cache = baker.surface_cache
        with step(0.4):
            moments, variance = self.gather.shade(baker.paths, surface_cache.light)
        may_correct &= surface_cache.indirect_intensity == 1  # or the two differ by design
        if may_correct and self.rays > _CORRECTING * surface_cache.transfer.links.size:
            factors = surface_cache.correction(self.coarse, moments[:, LIGHT_SUM], self.areas)
            moments *= factors[:, None]
        floor = np.full_like(variance, surface_cache.dark)
        moments = self.denoiser.denoise(moments[:, :STATISTICS], variance, self.distances, floor)
        inputs = self.gather.key, baker.sources.key, surface_cache.is_outshone
        direct = baker.keep(name, lambda: self._direct(baker), *inputs)
        light, directions = (moments[:, row] + direct[:, row] for row in (LIGHT_SUM, DIRECTION_SUM))
        normals = self.surfels["normal"]
        gradients = directions - normals * dot(directions, normals)[:, None]
        return SurfelLight(light, direct[:, LIGHT_SUM], gradients)

    def _direct(self, baker: "Baker") -> Floats:
        """Return (n, 2, 3) moments of baked direct light. Edits of other light keep them valid."""
        if not (groups := [*baker.sources.baked, *baker.sources.glowing]):
            return np.zeros((len(self.surfels), STATISTICS, 3), np.float32)
        ambient = baker.surface_cache.ambient_beside(luminance(baker.surface_cache.sampled))
        floor = values_at(ambient, self.coarse)
        origins = self.gather.origins()
        if baker.surface_cache.is_outshone:  # faint light gets half the shadow rays
            origins = origins[:, :2].copy()
        noise = self.denoiser, self.distances, floor.astype(np.float32)
        rays = _DIRECT_SHARE * self.rays
        return smooth_direct_light(baker.geometry, groups, origins, *noise, self.effort, rays)


def _deviation(baker: "Baker") -> Floats:
    """Return at each surfel of the transfer the standard deviation of one ray, over the light."""
    views, transfer = baker.first_bounce.views, baker.transfer
    spread, squares = transfer.denoiser.smooth(views["variance"], views["reference"] ** 2)
    return np.sqrt(spread / (squares + transfer.dark**2))
