"""Final gather: the light that arrives at points, from texels of known radiance and the sky.

Rays go out in batches: evenly, then guided towards bright light, and then to the sky's bright spots
and to emitters (next-event estimation). Batches that can find the same light are combined by the
balance heuristic (Veach and Guibas, "Optimally Combining Sampling Techniques for Monte Carlo
Rendering", 1995). A density is a batch's rays per steradian.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from renderer.bake.guiding import Guide
from renderer.bake.light_sampling import EmissiveSampler, SkySampler
from renderer.bake.sampling import cosine_directions, sphere_directions
from renderer.bake.specular import SpecularPaths, SpecularTracer
from renderer.bake.texels import SKY, TexelHits, Texels
from renderer.support.geometry import Array, dot, luminance

_EVEN = 0.05  # a view with less contrast than this needs no guided rays
_MIN_LIGHT_SAMPLES = 16


class RayBatch(NamedTuple):
    """Rays from n points. Summing a point's flux over all batches integrates its radiance."""

    directions: Array
    """(n, rays, 3)."""
    flux: Array
    """(n, rays, 3): radiance times the solid angle that each ray stands for."""


class GatherResult(NamedTuple):
    batches: list[RayBatch]
    surface: TexelHits
    """What the first batch hit, with a row for each of its n × rays."""
    reflections: SpecularPaths
    """The rays of the first batch that were reflected."""

    def irradiance(self, normals: Array) -> tuple[Array, Array]:
        """Return (n, 3) irradiance over π, and the (n,) variance of its luminance."""
        light, variance = np.zeros((len(normals), 3), np.float32), np.zeros(len(normals), "f4")
        for directions, flux in self.batches:
            rays = flux.shape[1]
            cosines = _cosine_density(directions, normals[:, :rays])
            light += (cosines[:, None] @ flux)[:, 0]
            variance += (cosines * luminance(flux)).var(axis=1) * rays
        return light, variance

    def gradients(self, normals: Array) -> Array:
        """Return (n, 3): how the luminance of `irradiance` changes as (n, 3) normals turn.

        Ward and Heckbert, "Irradiance Gradients", 1992.
        """
        total = np.zeros_like(normals)
        for directions, flux in self.batches:
            # The fade keeps rays at the horizon, which stand for much flux, from adding noise.
            fade = (dot(directions, normals[:, None]) * np.float32(8)).clip(0, 1)
            total += ((luminance(flux) * fade)[:, None] @ directions)[:, 0]
        return (total - normals * dot(total, normals)[:, None]) / np.float32(np.pi)


@dataclass(frozen=True, eq=False)
class FinalGather:
    texels: Texels
    sky: SkySampler
    emissive: EmissiveSampler
    specular: SpecularTracer
    radiance: Array
    """(texels + 3, 3): reflected radiance. The last three are 0, for HIDDEN, BACK and SKY."""

    def gather(
        self,
        origins: Array,
        normals: Array | None,
        rays: int,
        guided: int,
        random: np.random.Generator,
    ) -> GatherResult:
        """Trace over the hemispheres about `normals`, or over whole spheres if there are none.

        `origins` and `normals` are (n, 1, 3) in world space, or (n, rays, 3) if `guided` is 0 or
        as many.
        """
        count = len(origins)

        def density(directions: Array) -> Array:
            """Return the first batch's density along (n, k, 3) directions."""
            if normals is None:
                return np.full(directions.shape[:2], rays / (4 * np.pi), np.float32)
            return rays * _cosine_density(directions, normals[:, : directions.shape[1]]) + 1e-12

        if normals is None:
            directions = sphere_directions(random, count, rays)
        else:
            directions = cosine_directions(random, normals, rays)
        radiance, surface, mirrored = self._trace(origins, directions, random)
        own_density = density(directions)
        shared_density, later = own_density, []
        guide = Guide(directions, luminance(radiance)) if guided else None
        if guide and guide.contrast > _EVEN:
            toward, guide_density = guide.sample(guided, random)
            incident = self._trace(origins, toward, random)[0]
            incident /= (density(toward) + guided * guide_density)[..., None]
            later.append(RayBatch(toward, incident))
            shared_density = own_density + guided * guide.first_density
        flux = radiance / shared_density[..., None]

        light_samples = min(max((rays + guided) // 16 * 2, _MIN_LIGHT_SAMPLES), rays)
        starts = np.broadcast_to(origins, directions.shape)[:, :light_samples]
        if self.sky.has_bright_texels:
            later.append(RayBatch(*self.sky.sample(self.texels.tracer, starts, random)))
        if self.emissive:
            self.emissive.add_hit_emission(flux, surface, directions, own_density, light_samples)
            later.append(RayBatch(*self.emissive.sample(starts, density, random)))
        return GatherResult([RayBatch(directions, flux), *later], surface, mirrored)

    def _trace(
        self, origins: Array, directions: Array, random: np.random.Generator
    ) -> tuple[Array, TexelHits, SpecularPaths]:
        """Return (n, rays, 3) radiance along some rays, less the emission of what they hit."""
        shape = directions.shape
        directions = directions.reshape(-1, 3)
        surface = self.texels.trace(np.broadcast_to(origins, shape).reshape(-1, 3), directions)
        radiance = self._leaving(surface.texel, directions)
        mirrored = self.specular.reflect(surface, directions, random)
        beyond = self._leaving(mirrored.texels, mirrored.directions)
        radiance[mirrored.rays] = mirrored.light + mirrored.throughput * beyond
        self.specular.add_glints(radiance, surface.texel, directions)
        radiance *= surface.tint
        return radiance.reshape(shape), surface, mirrored

    def _leaving(self, texels: Array, directions: Array) -> Array:
        radiance = self.radiance.take(texels, axis=0)
        missed = np.flatnonzero(texels == SKY)
        radiance[missed] = self.sky.smooth(directions[missed])
        return radiance


def _cosine_density(directions: Array, normals: Array) -> Array:
    return np.maximum(dot(directions, normals), 0) / np.float32(np.pi)
