"""The finished light on any surfels: a final gather from the cache, and baked direct light."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from renderer.bake.surfaces.attention import attention
from renderer.bake.surfaces.denoiser import Denoiser
from renderer.bake.surfaces.direct import smooth_direct_light
from renderer.bake.surfaces.indirect import gather_moments, share_out
from renderer.bake.transport.lights import DIRECTION_SUM, LIGHT_SUM, STATISTICS
from renderer.support.geometry import Array, dot, luminance
from renderer.support.progress import step

if TYPE_CHECKING:
    from renderer.bake.baker import Baker

_DIRECT_SHARE = 0.5  # the most shadow rays, for each ray of the gather
_CORRECTING = 1.7  # rays for each link of the cache; with fewer, a correction adds noise
_LEAST_RAYS = 4  # they tell whether a surfel is hidden
_MOST_RAYS = 512  # at a bake_quality of 1
_LEAST_DEVIATION = 1.5  # it is large, since the cache's few rays may all have missed a window


class SurfelLight(NamedTuple):
    light: Array
    """(n, 3): as a white surface would show it, without the lights that the frame shades itself."""
    direct: Array
    """(n, 3): the part of it that was sampled at its sources."""
    gradients: Array
    """(n, 3): how its luminance changes as the normal turns (Ward and Heckbert, 1992)."""
    attention: Array


def light_surfels(
    baker: "Baker", surfels: Array, origins: Array, sizes: Array, effort: Array, rays: float
) -> SurfelLight:
    """Light (n,) SURFELs of so many metres. They share `rays` by their `effort`."""
    geometry, cache, sources = baker.geometry, baker.cache, baker.sources
    cached = cache.surfels_at(origins[:, 0])
    # Rays in proportion to the deviation give the least variance in all (Neyman, 1934).
    effort = effort * cache.of(cache.effort, cached)
    weights = effort * (cache.of(cache.deviation, cached) + _LEAST_DEVIATION)
    counts = share_out(weights, rays, _LEAST_RAYS, _MOST_RAYS * max(baker.quality, 1))
    with step(0.1):
        denoiser = Denoiser.of_surfels(geometry, surfels, sizes)
    with step(0.7):
        moments, views = gather_moments(geometry, cache.lit, origins, surfels["normal"], counts)
    if rays > _CORRECTING * cache.transfer.links.size:
        areas = surfels["share"] * sizes**2
        moments *= cache.correction(cached, moments[:, LIGHT_SUM], areas)[:, None]

    nearness = np.minimum(views["nearness"], 4 / sizes)
    nearness, accessibility = denoiser.smooth(nearness, views["accessibility"])
    floor = np.full(len(sizes), cache.dark, np.float32)
    distances = 1 / np.maximum(nearness, 1e-9)
    moments = denoiser.denoise(moments[:, :STATISTICS], views["variance"], distances, floor)
    floor += luminance(moments[:, LIGHT_SUM])
    groups = [*sources.baked, *sources.glowing]
    direct = smooth_direct_light(
        geometry, groups, origins, denoiser, distances, floor, effort, _DIRECT_SHARE * rays
    )
    light, directions = (moments[:, row] + direct[:, row] for row in (LIGHT_SUM, DIRECTION_SUM))
    gradients = directions - surfels["normal"] * dot(directions, surfels["normal"])[:, None]
    seen = attention(accessibility, luminance(light), cache.dark)
    return SurfelLight(light, direct[:, LIGHT_SUM], gradients, seen)
