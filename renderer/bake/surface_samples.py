"""The baked light at points scattered over the static surfaces, which a volume is fitted to."""

from functools import partial
from typing import NamedTuple

import numpy as np

from renderer.bake import importance
from renderer.bake.baker import Baker
from renderer.bake.guiding import coherent_order
from renderer.bake.radiosity import RadiositySolution
from renderer.bake.sampling import pick
from renderer.bake.texels import Texels
from renderer.probes.bricks import BrickTree
from renderer.support.geometry import Array, normalize
from renderer.support.threads import chunk_slices, map_chunks

_SAMPLES_PER_PROBE, _MAX_PER_CELL = 4, 16
_RAYS = 64  # and as many again that are guided
_OPEN_SKY_DENSITY = 0.15  # of the usual: the light on a surface that sees only sky is even
_STRADDLING_IMPORTANCE = 0.3  # at least, for a texel that reaches out from under something


class GatheredLight(NamedTuple):
    """What the rays from n points on surfaces found. The fields are as in SurfaceSamples."""

    light: Array
    variance: Array
    distances: Array
    accessibility: Array
    gradients: Array
    """(n, 3): how the light's luminance changes as the normal turns."""


class SurfaceSamples(NamedTuple):
    positions: Array
    """(n, 3) in world space, a little above the surface."""
    normals: Array
    """(n, 3): as the surface is shaded."""
    layers: Array
    cell_sizes: Array
    """(n,) in metres: that of the volume's cell there."""
    areas: Array
    """(n,): the area that each stands for, in faces of its cell."""
    light: Array
    """(n, 3): indirect light, as a white surface would show it."""
    variance: Array
    """(n,): that of the light's luminance."""
    distances: Array
    """(n,) in metres: the harmonic mean distance to the surfaces in view."""
    accessibility: Array

    def take(self, rows: Array) -> "SurfaceSamples":
        return SurfaceSamples(*(column[rows] for column in self))


def sample_surfaces(
    baker: Baker, tree: BrickTree, normal_offset: float
) -> tuple[SurfaceSamples, Array]:
    """Return samples, each `normal_offset` metres above its surface, and which were traced.

    Those have indirect light only, with its noise. The rest are read from the lightmap.
    """
    radiosity, quality = baker.radiosity, baker.scene.quality
    count = int(_SAMPLES_PER_PROBE * tree.probe_count * min(quality**0.25, 1))
    scattered = _scatter(radiosity, tree, normal_offset, count)
    order = coherent_order(*scattered[:2])
    *places, texels = (column[order] for column in scattered)
    positions, normals = places[:2]
    sides = (
        np.full(len(order), -1)
        if baker.lightmap is None
        else baker.charts.sides_of(radiosity.texels, texels)
    )
    rays = np.where(sides < 0, max(int(_RAYS * quality), 16), 0)
    gathered = gather_at(radiosity, positions[:, None], normals, rays, "Baking surfaces")
    samples, stored = SurfaceSamples._make([*places, *gathered[:4]]), np.flatnonzero(sides >= 0)
    if baker.lightmap is not None:
        samples.light[stored] = baker.lightmap.sample(
            sides[stored], positions[stored], normals[stored]
        )
        samples.accessibility[stored] = radiosity.accessibility[texels[stored]]
    weight = importance.importance(samples.accessibility, samples.light, radiosity.dark)
    kept = np.flatnonzero(weight > importance.MIN_IMPORTANCE)
    return samples.take(kept), np.flatnonzero(sides[kept] < 0)


def gather_at(
    radiosity: RadiositySolution,
    positions: Array,
    normals: Array,
    rays: Array,
    label: str,
) -> GatheredLight:
    """Trace (n,) rays from each sample, and as many that are guided. One with none gets zeros.

    A sample's rays take turns among its (n, k, 3) positions. They must be in `coherent_order`.
    """
    batches = []
    for count in np.unique(rays[rays > 0]).tolist():
        rows = np.flatnonzero(rays == count)
        batches += [rows[part] for (part,) in chunk_slices(len(rows), 2 * count)]
    chunks = [(positions[rows], normals[rows], int(rays[rows[0]]), rows[0]) for rows in batches]
    found = np.zeros((len(rays), 9), np.float32)
    for rows, columns in zip(
        batches, map_chunks(partial(_gather, radiosity), chunks, label), strict=True
    ):
        found[rows] = columns
    return GatheredLight(found[:, :3], found[:, 3], found[:, 4], found[:, 5], found[:, 6:])


def shading_normals(texels: Texels, rows: Array, uv: Array) -> Array:
    """Return (n, 3) normals at barycentric coordinates on some texels, on the side of each."""
    normals = texels.tracer.triangles.at(texels.triangle[rows], *uv.T)["normal"]
    return normalize(
        np.where(texels.is_back[rows, None], -normals, normals) + 1e-6 * texels.normals[rows]
    )


def _scatter(
    radiosity: RadiositySolution, tree: BrickTree, normal_offset: float, count: int
) -> tuple[Array, ...]:
    """Return the first five fields of SurfaceSamples, and the texel that each sample is on.

    Each cell gets about the same number, but fewer where it is hidden or sees only sky.
    """
    texels, random = radiosity.texels, np.random.default_rng(4)
    triangles = texels.tracer.triangles
    cells = tree.find_cells(tree.lattice_from_world(texels.origins))
    sizes = tree.cells.sizes[cells] * tree.spacing
    margin = texels.spacing[texels.triangle, None]
    inside = ((texels.origins > tree.low - margin) & (texels.origins < tree.high + margin)).all(1)
    weight = np.maximum(radiosity.importance, _STRADDLING_IMPORTANCE * texels.straddling)[:-3]
    density = np.sqrt(weight) * (1 - (1 - _OPEN_SKY_DENSITY) * radiosity.openness)
    density *= inside & texels.drawn & (weight > importance.MIN_IMPORTANCE)
    running = np.cumsum(density * texels.cell_areas / sizes**2)
    total = running[-1:].sum()
    count = min(count, int(np.ceil(_MAX_PER_CELL * total)))
    chosen = pick(running, (np.arange(count) + 0.5) / max(count, 1)) if count else np.empty(0, int)

    uv = texels.uv_within(chosen, random.random((count, 2), np.float32))
    on_triangle = uv.sum(axis=1) <= 1
    chosen, uv = chosen[on_triangle], uv[on_triangle]
    points, faces = texels.point(chosen, uv), texels.normals[chosen]
    positions = points + np.float32(normal_offset) * faces
    normals = shading_normals(texels, chosen, uv)
    # In a gap that is narrower than the lift, a point would land beyond the other surface.
    kept = texels.tracer.mutually_visible(points + 2 * texels.tracer.ray_epsilon * faces, positions)
    kept &= ((positions > tree.low) & (positions < tree.high)).all(axis=1)
    chosen = chosen[kept]
    layers = triangles.layers[texels.triangle[chosen]]
    areas = total / max(count, 1) / density[chosen]
    return positions[kept], normals[kept], layers, sizes[chosen], areas, chosen


def _gather(
    radiosity: RadiositySolution, positions: Array, normals: Array, rays: int, seed: int
) -> Array:
    """Return (n, 9): the fields of GatheredLight."""
    random, gather = np.random.default_rng([5, rays, seed]), radiosity.final_gather.gather
    if positions.shape[1] > 1:
        positions = positions.take(np.arange(rays), axis=1, mode="wrap")
    gathered = gather(positions, normals[:, None], rays, rays, random)
    surface, (light, variance) = gathered.surface, gathered.irradiance(normals[:, None])
    distances = radiosity.tracer.harmonic_means(
        surface.hits, rays, radiosity.texels.spacing.min() / 2
    )
    reach = importance.ray_accessibility(surface, radiosity.room_size, radiosity.accessibility)
    reach = reach.reshape(-1, rays).mean(axis=1)
    return np.column_stack([light, variance, distances, reach, gathered.gradients(normals)])
