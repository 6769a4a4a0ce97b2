"""The light that leaves every static surface once the bounces have converged.

Each patch traces its rays once. What they hit becomes a sparse matrix, and a bounce is then one
product with it. Probes only have to look at the result, however many of them there are.
"""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from renderer.bake import lamps
from renderer.bake.patches import Patches
from renderer.bake.sampling import cosine_directions
from renderer.bake.sources import Glow, SkyLight
from renderer.bake.stage import Stage, Triangles
from renderer.bake.texels import BACK, SKY, Texels
from renderer.bake.tracer import Tracer
from renderer.bake.workers import Workers, spans
from renderer.support import geometry
from renderer.support.errors import warn
from renderer.support.geometry import Array

_TEXELS = 500_000
_PATCH_RAYS = 8_000_000
_MOST_BOUNCES = 1000
_CONVERGED = 1e-4
BURIED = 0.25
"""A point is inside something when more than this share of its rays hit back faces."""


@dataclass(frozen=True, eq=False)
class LitSurfaces:
    texels: Texels
    sky: SkyLight
    radiance: Array
    """For each texel, less its `glow`; then three rows of black for SKY, BACK and HIDDEN."""
    glow: Glow
    buried: Array
    openness: Array
    """The share of each texel's view that is sky."""


def light_surfaces(
    stage: Stage, triangles: Triangles, coarseness: Array, workers: Workers
) -> LitSurfaces:
    sides = 1 + triangles.double_sided
    budget = _TEXELS * min(stage.quality, 4)
    finest = np.sqrt((triangles.areas * sides / coarseness**2).sum() / budget)
    texels = Texels(Tracer(triangles), finest * coarseness, workers)
    sky = SkyLight(stage.sky)
    if not len(texels):
        unlit = np.empty((0, 3), np.float32)
        glow = Glow(texels, unlit)
        return LitSurfaces(texels, sky, _with_black(unlit), glow, np.empty(0, bool), np.empty(0))

    paint = partial(_paint, texels, stage.lights)
    painted = workers.map(paint, spans(len(texels), 4), "Lighting surfaces")
    albedo, emission, direct = map(np.concatenate, zip(*painted, strict=True))
    patches, glow = Patches(texels), Glow(texels, emission)
    rays = int(np.clip(_PATCH_RAYS * stage.quality / patches.count, 32, 1024))
    gather = _Gather(texels, patches, sky, glow, _with_black(albedo * direct), rays)
    gathered = workers.map(gather, spans(patches.count, rays), "Tracing bounces")
    first, buried, openness, links = zip(*gathered, strict=True)

    indirect = _converge(np.concatenate(first), links, patches.mean(albedo), rays)
    radiance = _with_black(albedo * (direct + indirect[patches.of_texel]))
    by_texel = (np.concatenate(each)[patches.of_texel] for each in (buried, openness))
    return LitSurfaces(texels, sky, radiance, glow, *by_texel)


def _with_black(radiance: Array) -> Array:
    return np.vstack([radiance, np.zeros((3, 3))]).astype(np.float32)


def _paint(texels: Texels, lights: Array, rows: slice) -> tuple[Array, Array, Array]:
    """Albedo, emission, and the direct light as a white surface would show it."""
    triangles = texels.tracer.triangles
    owners = texels.triangle[rows]
    normals = texels.normals[rows]
    points = triangles.at(owners, *texels.uv[rows].T)
    albedo, emission, direct = np.zeros((3, len(points), 3), np.float32)
    for paint, group in triangles.by_paint(owners):
        albedo[group], emission[group] = paint.albedo_and_emission(points[group])
    for lit, toward, color in lamps.arriving(texels.tracer, lights, texels.origins[rows], normals):
        direct[lit] += color * geometry.dot(toward, normals[lit])[:, None]
    return albedo, emission, direct


@dataclass(frozen=True, eq=False)
class _Gather:
    texels: Texels
    patches: Patches
    sky: SkyLight
    glow: Glow
    lit_by_lamps: Array
    rays: int

    def __call__(self, rows: slice) -> tuple[Array, Array, Array, Any]:
        """Some patches' first indirect light, burial, openness, and hits on each other patch."""
        from scipy.sparse import csr_array

        random = np.random.default_rng([1, rows.start])
        aimed = max(self.rays // 8, 16)
        origins, normals = self._starts(rows, self.rays, random)
        directions = cosine_directions(random, normals).reshape(-1, 3)
        seen = self.texels.look(origins.reshape(-1, 3), directions)
        radiance = self.lit_by_lamps.take(seen.texel, axis=0)
        missed = np.flatnonzero(seen.texel == SKY)
        radiance[missed] = self.sky.smooth(directions[missed])
        if self.glow:
            density = geometry.dot(directions, normals.reshape(-1, 3)) * (self.rays / np.pi)
            self.glow.add_found(radiance, seen, directions, density, aimed)
        light = radiance.reshape(origins.shape).mean(axis=1) + self._aim(rows, aimed, random)

        texel = seen.texel.reshape(-1, self.rays)
        patch, ray = np.nonzero(texel >= 0)
        targets = self.patches.of_texel[texel[patch, ray]]
        shape = len(texel), self.patches.count
        ones = np.ones(len(patch), np.float32)
        links = csr_array((ones, (patch.astype(np.int32), targets)), shape)
        buried = (texel == BACK).mean(axis=1) > BURIED
        openness = (texel == SKY).mean(axis=1, dtype="f4")
        return light, buried, openness, links

    def _starts(self, rows: slice, count: int, random: np.random.Generator) -> tuple[Array, Array]:
        chosen = self.patches.choose(rows, count, random)
        return self.texels.origins.take(chosen, axis=0), self.texels.normals.take(chosen, axis=0)

    def _aim(self, rows: slice, count: int, random: np.random.Generator) -> Array:
        origins, normals = self._starts(rows, count, random)
        light = np.zeros((len(origins), 3), np.float32)
        if self.sky.has_spots:
            directions, flux = self.sky.aim(self.texels.tracer, origins, random)
            cosine = np.maximum(geometry.dot(directions, normals), 0) / np.pi
            light += np.einsum("nk,nkc->nc", cosine, flux)
        if self.glow:
            directions, radiance, density = self.glow.aim(origins, random)
            cosine = np.maximum(geometry.dot(directions, normals), 0) / np.pi
            light += np.einsum("nk,nkc->nc", cosine / (density + self.rays * cosine), radiance)
        return light


def _converge(first: Array, links: Any, albedo: Array, rays: int) -> Array:
    from scipy.sparse import vstack

    form_factors = vstack(links, format="csr") / np.float32(rays)
    total, bounce = first.copy(), first
    for _ in range(_MOST_BOUNCES):
        bounce = form_factors @ (albedo * bounce)
        total += bounce
        if (bounce <= _CONVERGED * (total + 1e-3 * total.mean())).all():
            return total
    warn(
        f"the light was still growing after {_MOST_BOUNCES} bounces, as it does in a closed room "
        "of pure white; lower the base_color of its walls"
    )
    return total
