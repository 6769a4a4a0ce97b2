"""Next-event estimation: rays sent at small, bright sources that few would hit by chance."""

from collections.abc import Callable

import numpy as np

from renderer.bake.sampling import pick, stratified
from renderer.bake.texels import TexelHits, Texels
from renderer.bake.tracer import Tracer
from renderer.evaluation.sky import Sky, look_up
from renderer.support.geometry import Array, dot, length, luminance, panorama_directions

_BRIGHT = 4.0  # times the sky's mean


class SkySampler:
    """Splits the sky into a smooth part for rays that miss, and bright texels that are sampled."""

    def __init__(self, sky: Sky) -> None:
        self._uniform = sky.uniform
        directions, solid_angles = panorama_directions(*sky.coarse.shape[:2])
        brightness = luminance(sky.coarse)
        ceiling = _BRIGHT * np.average(brightness, weights=solid_angles)
        kept = np.minimum(1, ceiling / np.maximum(brightness, 1e-30)).astype(np.float32)
        self._smooth = sky.coarse * kept[..., None]
        bright = brightness > ceiling
        self._directions = directions[bright].astype(np.float32)
        self._flux = (sky.coarse - self._smooth)[bright] * solid_angles[bright, None]
        self._power = np.cumsum(luminance(self._flux))

    def smooth(self, directions: Array) -> Array:
        if self._uniform:
            return np.broadcast_to(self._smooth[0, 0], directions.shape)
        return look_up(self._smooth, directions)

    @property
    def has_bright_texels(self) -> bool:
        return len(self._power) > 0

    def sample(
        self, tracer: Tracer, origins: Array, random: np.random.Generator
    ) -> tuple[Array, Array]:
        """Return directions and fluxes, each (n, rays, 3), from origins of that shape.

        The fluxes of a point's rays sum to the light that it gets from the bright texels.
        """
        rows, count, _ = origins.shape
        spot = pick(self._power, stratified(random, rows, count))
        directions, flux = self._directions[spot], self._flux[spot]
        passed = tracer.transmittance(origins.reshape(-1, 3), directions.reshape(-1, 3))
        share = self._power[-1] / (count * np.maximum(luminance(flux), 1e-30))
        return directions, (flux * share[..., None] * passed.reshape(flux.shape)).astype("f4")


class EmissiveSampler:
    """Samples emissive texels in proportion to their power.

    Other rays hit them too, so both are weighted by the balance heuristic, as gather.py describes.
    """

    def __init__(self, texels: Texels, radiance: Array) -> None:
        self._texels = texels
        weights = luminance(radiance)
        self._emissive = np.flatnonzero(weights > 0).astype(np.int32)
        self._radiance = radiance[self._emissive].astype(np.float32)
        self._power = np.cumsum((weights * texels.cell_areas)[self._emissive])
        total = self._power[-1:].sum()
        self._chance_per_area = (weights[self._emissive] / total).astype(np.float32)
        owners, triangles = texels.triangle[self._emissive], texels.tracer.triangles
        self._stops_rays = np.ones(len(owners), bool)
        """False on glowing glass, which only these samples find."""
        for material, group in triangles.by_material(owners):
            if material.material.filters_light:
                points = triangles.at(owners[group], *texels.uv[self._emissive[group]].T)
                self._stops_rays[group] = material.is_solid(points)
        self._number = np.full(len(texels) + 3, -1, np.int32)
        self._number[self._emissive] = np.arange(len(self._emissive))

    def __bool__(self) -> bool:
        return len(self._emissive) > 0

    def sample(
        self, origins: Array, other_density: Callable[[Array], Array], random: np.random.Generator
    ) -> tuple[Array, Array]:
        """Return directions and fluxes, each (n, rays, 3), from origins of that shape.

        `other_density` gives that of the rays that may hit the same texels, along some directions.
        """
        rows, count, _ = origins.shape
        starts, texels = origins.reshape(-1, 3), self._texels
        number = pick(self._power, stratified(random, rows, count)).ravel()
        texel = self._emissive.take(number)
        points, lit = texels.scatter(texel, random.random((len(texel), 2), np.float32))
        spans = points - starts
        distance = np.maximum(length(spans), texels.normal_offset)
        directions = spans / distance[:, None]
        cosine = -dot(directions, texels.normals.take(texel, axis=0))
        facing = np.flatnonzero(lit & (cosine > 0))
        passed = texels.tracer.transmittance(starts[facing], directions[facing], distance[facing])
        radiance = np.zeros_like(starts)
        radiance[facing] = passed * self._radiance.take(number[facing], axis=0)
        density = self._density(number, count, distance, cosine).reshape(rows, count)
        directions = directions.reshape(origins.shape)
        stops_rays = self._stops_rays[number].reshape(rows, count)
        density = density + other_density(directions) * stops_rays
        return directions, radiance.reshape(origins.shape) / density[..., None]

    def add_hit_emission(
        self, flux: Array, surface: TexelHits, directions: Array, density: Array, light_samples: int
    ) -> None:
        """Add to (n, rays, 3) flux the emission that those rays hit, with its MIS weight."""
        number = self._number.take(surface.texel)
        hits = np.flatnonzero(number >= 0)
        rays = np.divmod(hits, flux.shape[1])
        cosine = -dot(directions[rays], self._texels.normals[surface.texel[hits]])
        light_density = self._density(
            number[hits], light_samples, surface.hits.distance[hits], cosine
        )
        arriving = self._radiance[number[hits]] * surface.tint[hits]
        flux[rays] += arriving / (density[rays] + light_density)[:, None]

    def _density(self, number: Array, light_samples: int, distance: Array, cosine: Array) -> Array:
        per_area = light_samples * self._chance_per_area.take(number)
        return per_area * distance**2 / np.maximum(cosine, 1e-6)
