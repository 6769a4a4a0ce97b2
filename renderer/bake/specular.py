"""Specular bounces: a ray that hits metal is reflected, instead of taking the texel's light.

Directions follow the GGX distribution of Walter et al., "Microfacet Models for Refraction through
Rough Surfaces", 2007. The rougher a metal is, the more of its rays treat it as matte, which
approximates multiple scattering between its facets.

Under the physical BRDF a dielectric's specular layer reflects rays too, with the probability of its
directional albedo. Its highlight is added to every ray that hits it, which is far less noisy.

No ray can hit a punctual light, so each metal texel keeps the direct light and its mean direction,
and shows that as a highlight. The highlight is widened so that rays do find it, which blurs a
mirror's patch of sunlight.
"""

from typing import NamedTuple

import numpy as np

from renderer.bake.texels import TexelHits, Texels
from renderer.support.geometry import Array, dot, length, normalize, perpendiculars
from renderer.support.ggx import specular_albedo

_MAX_REFLECTIONS = 4  # after which metal is taken as matte
_NARROWEST_HIGHLIGHT = 0.15  # GGX alpha


class SpecularPaths(NamedTuple):
    """One row for each ray that was reflected."""

    rays: Array
    texels: Array
    """Where it ended, as in TexelHits."""
    directions: Array
    """(rows, 3): that of its last leg."""
    throughput: Array
    """(rows, 3): the colours of the metals on its way, multiplied."""
    light: Array
    """(rows, 3): radiance picked up on the way, from highlights and emission."""


class MetalTexels(NamedTuple):
    """One row for each metal texel."""

    texels: Array
    metallic: Array
    alpha: Array
    """Of GGX: the square of the perceptual roughness."""
    color: Array
    direct: Array
    """(rows, 3): the direct light, as a white matte surface would show it."""
    light_vector: Array
    """(rows, 3): the mean direction to the lights, weighted by luminance. Unit for one light."""


class Glints(NamedTuple):
    """One row for each texel whose dielectric specular layer reflects any direct light."""

    texels: Array
    light: Array
    """(rows, 3): what it reflects in all, as if it were spread evenly."""
    light_vector: Array
    """As in MetalTexels."""


class SpecularTracer:
    def __init__(
        self, texels: Texels, metal: MetalTexels, gloss: Array, glints: Glints, emission: Array
    ) -> None:
        """`gloss` is (texels, 3) as BakeMaterial has it, and `emission` (texels, 3)."""
        self._gloss = np.pad(gloss, ((0, 3), (0, 0))) if gloss.any() else None
        self._texels, self._metal = texels, metal
        self._rows = np.full(len(texels) + 3, -1, np.int32)
        self._rows[metal.texels] = np.arange(len(metal.texels))
        self._glints, self._glint_rows = glints, np.full(len(texels) + 3, -1, np.int32)
        self._glint_rows[glints.texels] = np.arange(len(glints.texels))
        self._emission = np.pad(emission, ((0, 3), (0, 0))) if self else emission[:0]

    def __bool__(self) -> bool:
        return len(self._metal.texels) > 0 or self._gloss is not None

    def add_glints(self, radiance: Array, texels: Array, directions: Array) -> None:
        """Add to some rays' (n, 3) radiance the highlights of the non-metals that they hit."""
        if self._gloss is None:
            return
        rays = np.flatnonzero(self._glint_rows.take(texels) >= 0)
        texels, rows = texels[rays], self._glint_rows[texels[rays]]
        surface = self._gloss[texels, 2], self._texels.normals[texels]
        lobe = _highlight(self._glints.light_vector[rows], *surface, directions[rays])
        # This turns the density round, so that a widened lobe still reflects the same light in all.
        to_light = dot(normalize(self._glints.light_vector[rows]), surface[1])
        lobe *= (to_light / np.maximum(-dot(directions[rays], surface[1]), 0.1))[:, None]
        radiance[rays] += self._glints.light[rows] * lobe

    def reflect(
        self, surface: TexelHits, directions: Array, random: np.random.Generator
    ) -> SpecularPaths:
        """Follow the rays that the surfaces they hit reflect, through a few bounces."""
        rays, on_metal = self._mirrored(surface.texel, directions, random)
        texel, directions = surface.texel[rays], directions[rays]
        uv = np.column_stack([surface.hits.u[rays], surface.hits.v[rays]])
        throughput = np.ones((len(rays), 3), np.float32)
        light, going = np.zeros_like(throughput), np.arange(len(rays))
        for _ in range(_MAX_REFLECTIONS):
            if not len(going):
                break
            normals, metal = self._texels.normals[texel[going]], going[on_metal]
            rows = self._rows[texel[metal]]
            throughput[metal] *= self._metal.color[rows]
            surfaces = self._metal.alpha[rows], normals[on_metal]
            lobe = _highlight(self._metal.light_vector[rows], *surfaces, directions[metal])
            light[metal] += throughput[metal] * self._metal.direct[rows] * lobe
            alpha = (
                np.zeros(len(going), "f4") if self._gloss is None else self._gloss[texel[going], 2]
            )
            alpha[on_metal] = self._metal.alpha[rows]
            directions[going] = _scatter(directions[going], normals, alpha, random)
            on_surface = self._texels.point(texel[going], uv[going])
            origins = on_surface + self._texels.normal_offset * normals
            onward = self._texels.trace(origins, directions[going])
            texel[going], uv[going] = onward.texel, np.column_stack([onward.hits.u, onward.hits.v])
            throughput[going] *= onward.tint
            light[going] += throughput[going] * self._emission[onward.texel]
            again, on_metal = self._mirrored(onward.texel, directions[going], random)
            going = going[again]
        return SpecularPaths(rays, texel, directions, throughput, light)

    def _mirrored(
        self, texels: Array, directions: Array, random: np.random.Generator
    ) -> tuple[Array, Array]:
        """Return the rays that are reflected at some texels, and whether each is so by metal."""
        rays = np.flatnonzero(self._rows.take(texels) >= 0) if self else np.empty(0, int)
        rows = self._rows[texels[rays]]
        chance = self._metal.metallic[rows] * (1 - self._metal.alpha[rows])
        by_metal = rays[random.random(len(rays)) < chance]
        if self._gloss is None:
            return by_metal, np.ones(len(by_metal), bool)
        cosines = -dot(self._texels.normals.take(texels, axis=0), directions)
        chance = specular_albedo(self._gloss.take(texels, axis=0), cosines)
        chance[by_metal] = 0
        rays = np.append(by_metal, np.flatnonzero(random.random(len(texels), np.float32) < chance))
        return rays, np.arange(len(rays)) < len(by_metal)


def _highlight(light_vector: Array, alpha: Array, normals: Array, directions: Array) -> Array:
    """Return (n, 1): the factor on the direct light, from the density of `_scatter` towards it."""
    to_light, spread = normalize(light_vector), np.maximum(1 - length(light_vector), 0)
    squared = np.clip(alpha**2 + spread, _NARROWEST_HIGHLIGHT**2, 1)
    halfway = normalize(to_light - directions)
    cosine = np.maximum(dot(halfway, normals), 0)
    facets = squared * cosine / (cosine**2 * (squared - 1) + 1) ** 2
    slants = dot(halfway, to_light) * dot(normals, to_light)
    return (facets / (4 * np.maximum(slants, 0.02)))[:, None]


def _scatter(directions: Array, normals: Array, alpha: Array, random: np.random.Generator) -> Array:
    """Mirror each direction in a GGX facet, and again in the surface if it would go under."""
    height, turn = random.random((2, len(directions)), np.float32)
    slope, angle = alpha * np.sqrt(height / (1 - height)), 2 * np.pi * turn
    tangents, bitangents = perpendiculars(normals)
    tilt = np.cos(angle)[:, None] * tangents + np.sin(angle)[:, None] * bitangents
    facets = normalize(normals + slope[:, None] * tilt)
    mirrored = directions - 2 * dot(directions, facets)[:, None] * facets
    return mirrored - 2 * np.minimum(dot(mirrored, normals), 0)[:, None] * normals
