"""Radiosity among points scattered over the open surfaces, with no texels and no test for walls.

A ray takes the direct light at the very place that it hits, and the indirect light of the nearest
point that faces the same way.
"""

from typing import NamedTuple

import numpy as np

from renderer.bake.detail import scatter, trace_hemispheres
from renderer.bake.direct_light import direct_light
from renderer.bake.guiding import coherent_order
from renderer.bake.light_sampling import SkySampler
from renderer.bake.lightmap.denoise import Denoiser
from renderer.bake.sampling import cosine_directions, pick
from renderer.bake.surface_samples import GatheredLight
from renderer.bake.tracer import Tracer
from renderer.support.geometry import Array, dot, luminance

_SEEDS, _LANDINGS, _SURVEY_RAYS = 2500, 2000, 6
_CAVITY = 0.2  # of a long ray's length: a point whose second longest ray is shorter is left out
_NORMAL_WEIGHT = 4.0  # a unit of difference in the normal counts as this many spacings
_BOUNCES = 30
_SKY_RAYS = 4


class Rays(NamedTuple):
    """Traced rays, which do not depend on the light. The last five have a row for each hit."""

    directions: Array
    """(n, rays, 3)."""
    distances: Array
    """(n, rays) in metres; infinite for a miss."""
    tints: Array
    """(n × rays, 3)."""
    hits: Array
    """The rays that hit a side that is drawn."""
    triangles: Array
    corners: Array
    """Of the dtype CORNER, just above the surface."""
    normals: Array
    nearest: Array
    """The point whose indirect light it takes."""


class PointCloud:
    def __init__(self, tracer: Tracer) -> None:
        from scipy.spatial import cKDTree

        self.tracer = tracer
        positions, normals = _open_points(tracer)
        order = coherent_order(positions, normals)
        self.normals = normals[order].astype(np.float32)
        self.positions = (positions[order] + 8 * tracer.ray_epsilon * self.normals).astype("f4")
        gaps = cKDTree(self.positions).query(self.positions, 5)[0][:, -1] + tracer.ray_epsilon
        self.spacing = float(np.median(gaps))
        """Metres: about how far apart the points are."""
        self._tree = cKDTree(self._keys(self.positions, self.normals))
        self._denoiser = Denoiser(
            tracer, self.positions, self.normals, gaps.astype("f4") / 2, np.ones(len(gaps), "f4")
        )

    def _keys(self, positions: Array, normals: Array) -> Array:
        return np.hstack([positions, _NORMAL_WEIGHT * self.spacing * normals])

    def nearest(self, positions: Array, normals: Array, count: int = 1) -> tuple[Array, Array]:
        """Return the distances to the nearest points that face the same way, and their indices."""
        return self._tree.query(self._keys(positions, normals), count, eps=0.7, workers=-1)

    def trace(self, origins: Array, directions: Array) -> Rays:
        """Trace (n, rays, 3) directions from (n, 3) origins."""
        tracer, flat, shape = self.tracer, directions.reshape(-1, 3), directions.shape[:2]
        origins = origins.repeat(shape[1], axis=0)
        found = tracer.trace(origins, flat)
        faces = tracer.triangles.normals.take(found.triangle, axis=0)
        from_behind = dot(faces, flat) > 0
        is_shown = ~from_behind | tracer.triangles.double_sided[found.triangle]
        hits = np.flatnonzero((found.triangle >= 0) & is_shown)
        normals = np.where(from_behind[:, None], -faces, faces)[hits]
        corners = tracer.triangles.at(found.triangle[hits], found.u[hits], found.v[hits])
        corners["position"] += 8 * tracer.ray_epsilon * normals
        distances = np.where(found.triangle < 0, np.inf, found.distance).reshape(shape)
        tints = tracer.tint(origins, flat, found.distance)
        nearest = self.nearest(corners["position"], normals)[1]
        return Rays(
            directions, distances, tints, hits, found.triangle[hits], corners, normals, nearest
        )

    def trace_from_points(self, rays: int) -> Rays:
        random = np.random.default_rng([7, rays])
        return self.trace(self.positions, cosine_directions(random, self.normals[:, None], rays))

    def shade(self, rays: Rays, lights: Array, sky: SkySampler) -> tuple[Array, Array]:
        """Return each ray's (n × rays, 3) radiance before bounces, and each hit's albedo."""
        albedo, emission = np.zeros((2, len(rays.hits), 3), np.float32)
        for material, group in self.tracer.triangles.by_material(rays.triangles):
            albedo[group], emission[group] = material.albedo_and_emission(rays.corners[group])
        direct = direct_light(self.tracer, lights, rays.corners["position"], rays.normals, 1)
        radiance, missed = np.zeros_like(rays.tints), np.isinf(rays.distances.ravel())
        radiance[missed] = sky.smooth(rays.directions.reshape(-1, 3)[missed])
        radiance[rays.hits] = emission + albedo * direct
        return radiance * rays.tints, albedo * rays.tints[rays.hits]

    def solve(self, rays: Rays, lights: Array, sky: SkySampler) -> Array:
        """Return the points' (n, 3) indirect light, with all its bounces."""
        from scipy.sparse import csr_array

        (count, each), (radiance, albedo) = rays.distances.shape, self.shade(rays, lights, sky)
        radiance = radiance.reshape(count, each, 3)
        first = radiance.mean(axis=1)
        if sky.has_bright_texels:
            starts = self.positions[:, None].repeat(_SKY_RAYS, axis=1)
            toward, flux = sky.sample(self.tracer, starts, np.random.default_rng(8))
            first += np.einsum(
                "nkc,nk->nc", flux, dot(toward, self.normals[:, None]).clip(0) / np.pi
            )
        ones = np.ones(count, np.float32)
        distances = 1 / (1 / (rays.distances + self.spacing) + 1e-9).mean(axis=1)
        gathered = GatheredLight(
            first, luminance(radiance).var(axis=1) / each, distances, ones, 0 * first
        )
        total = bounce = self._denoiser.denoise(gathered, ones)[0]
        links = rays.hits // each, rays.nearest
        form_factors = [csr_array((channel / each, links), (count, count)) for channel in albedo.T]
        for _ in range(_BOUNCES):
            bounce = np.column_stack(
                [matrix @ bounce[:, k] for k, matrix in enumerate(form_factors)]
            )
            total = total + bounce
        return total


def _open_points(tracer: Tracer) -> tuple[Array, Array]:
    """Return (n, 3) points and normals: some from anywhere, and more where long rays land."""
    random = np.random.default_rng(9)
    points, normals, _ = scatter(tracer.triangles, _SEEDS, random)
    found, far = [(points[:8], normals[:8])], 0.0
    for _ in range(3):
        hemisphere = trace_hemispheres(tracer, points, normals, _SURVEY_RAYS)
        landed = (hemisphere.triangles >= 0) & ~hemisphere.on_back
        lengths = hemisphere.distances[landed]
        far = max(far, float(np.quantile(lengths, 0.8)) if len(lengths) else 0)
        is_open = (
            np.sort(hemisphere.distances, axis=1)[:, -2] > _CAVITY * far
        ) & ~hemisphere.invalid
        found.append((points[is_open], normals[is_open]))
        if not len(lengths):
            break
        chosen = np.unique(pick(np.cumsum(np.minimum(lengths, far) ** 2), random.random(_LANDINGS)))
        points, normals = hemisphere.ends[landed][chosen], hemisphere.end_normals[landed][chosen]
    points, normals = map(np.concatenate, zip(*found, strict=True))
    return points, normals
