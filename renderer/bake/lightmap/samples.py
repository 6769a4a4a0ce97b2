"""Traces the light at one point of each cell, and at a few where the cell is curved."""

from functools import partial
from typing import NamedTuple

import numpy as np

from renderer.bake import importance
from renderer.bake.baker import Baker
from renderer.bake.direct_light import incident_lights
from renderer.bake.guiding import coherent_order
from renderer.bake.lightmap.denoise import Denoiser
from renderer.bake.lightmap.density import Density, SurfacePoints
from renderer.bake.lightmap.indirect import SamplePlaces, gather_light
from renderer.bake.lightmap.walls import Walls
from renderer.bake.surface_samples import shading_normals
from renderer.bake.texels import Texels
from renderer.bake.tracer import Tracer
from renderer.probes.lightmap import CellTree
from renderer.support.geometry import Array, dot, extremes, group_sums, hash_rows, luminance
from renderer.support.threads import chunk_slices, map_chunks

_NORMAL_STEPS = 1.6  # along an axis: a cell's points that face further apart get a sample each
_VISIBLE = 0.015  # the importance below which a sample is taken to be inside something
_LEAST_ATTENTION = 0.4  # that a sliver of a cell gets, as a share of the whole cell's
_ORIGINS = 8  # of a sample's rays
_LIGHT_SAMPLES = 8  # on a `baked` light that has a size, from each point
_ALIKE = 0.985  # the cosine between the faces that share a sample's normal
_COVERED = 1.0  # cells: a point with something this near above it is hidden, as under a rug


class LightmapSamples(NamedTuple):
    sides: Array
    cells: Array
    positions: Array
    """(n, 3) in world space: the mean of where its rays start."""
    origins: Array
    """(n, 3): one of those places, just above the surface."""
    normals: Array
    """(n, 3): as the surface is shaded."""
    light: Array
    """(n, 3): as a white surface would show it, with the `baked` lights."""
    direct: Array
    """(n, 3): the part of it that comes straight from those."""
    gradients: Array
    """(n, 3): how its luminance changes as the normal turns."""
    weights: Array
    """(n,): its importance times its share of the cell, or 0 if it is inside something."""


class _Groups:
    """The points, grouped by their cell and the way that they face. Each group is one sample."""

    def __init__(
        self, texels: Texels, density: Density, tree: CellTree, points: SurfacePoints
    ) -> None:
        self.texels, self.sides = density.texels[points.owners], density.sides[points.owners]
        """(points,), as are all but `chosen` and `normals`."""
        self.faces = texels.normals.take(self.texels, axis=0)
        self.cells, _, levels = tree.locate(self.sides, points.positions)
        self.sizes = tree.cell_sizes(self.sides, levels)
        reach = _COVERED * np.minimum(self.sizes, density.finest)
        covered = texels.tracer.occluded(points.positions, self.faces, reach)
        areas = texels.areas[self.texels] / np.bincount(points.owners)[points.owners]
        self.weights = np.where(covered, 1e-3, 1) * areas

        keys = hash_rows(np.column_stack([self.cells, np.round(self.faces * _NORMAL_STEPS)]))
        groups = np.unique(keys, return_inverse=True)[1]
        chosen = _nearest_to_center(groups, points.positions, self.weights, covered)
        normals = shading_normals(texels, self.texels[chosen], points.uv[chosen])
        order = coherent_order(points.positions[chosen], normals)
        self.of_point = np.argsort(order)[groups]
        self.chosen, self.normals = chosen[order], normals[order]
        """For each group: the point that represents it, and its shading normal."""


def trace_samples(
    baker: Baker, density: Density, walls: Walls, points: SurfacePoints, near_walls: Array
) -> LightmapSamples:
    """`near_walls` is (cells,) bool: whether each leaf was searched for walls."""
    tracer, origins = baker.radiosity.tracer, points.positions
    groups = _Groups(baker.radiosity.texels, density, walls.tree, points)
    chosen, normals, leaves = groups.chosen, groups.normals, walls.parents[groups.cells]

    # Rays start all over the cell, or detail that is finer than it would alias.
    leaders = chosen[groups.of_point]
    is_alike = dot(groups.faces, groups.faces.take(leaders, axis=0)) > _ALIKE
    doubtful = np.flatnonzero(near_walls[leaves] & is_alike)
    is_alike[doubtful] = tracer.visible_along_surface(
        origins, groups.faces, doubtful, leaders[doubtful]
    )
    is_alike[chosen] = True
    starts = origins[_draw(groups.of_point, groups.weights * is_alike, len(chosen))]

    # The sliver of a cell that is beyond a wall or round a bevel counts for no more than its area.
    of_leaves = np.bincount(leaves, groups.weights)[leaves[chosen]]
    shares = (np.bincount(groups.of_point, groups.weights) / of_leaves).astype(np.float32)
    attention = density.attention[points.owners[chosen]] * np.sqrt(shares).clip(_LEAST_ATTENTION)
    places = SamplePlaces(starts, normals, groups.sizes[chosen] / density.finest, attention)
    denoiser = Denoiser(tracer, origins[chosen], normals, groups.sizes[chosen], shares)
    # Beside a wall, a point may be on a texel of the radiosity that is on the other side.
    sure = np.flatnonzero((leaves == groups.cells) & (is_alike | ~near_walls[leaves]))
    pairs = groups.texels[sure], groups.of_point[sure]
    light, gradients, accessibility = gather_light(baker, places, denoiser, *pairs)

    direct, direct_gradients = np.hsplit(_baked_lights(baker, groups, origins), 2)
    light, gradients = light + direct, gradients + direct_gradients
    rank = importance.importance(accessibility, light, baker.radiosity.dark)
    weights = (rank * (rank > _VISIBLE) * shares).astype(np.float32)
    where = groups.sides[chosen], groups.cells[chosen], starts.mean(axis=1), origins[chosen]
    return LightmapSamples(*where, normals, light, direct, gradients, weights)


def _baked_lights(baker: Baker, groups: _Groups, origins: Array) -> Array:
    """Return (groups, 6): the mean over each one's points of the direct light and its gradient."""
    if not len(baker.baked_lights) or not len(origins):
        return np.zeros((len(groups.chosen), 6), np.float32)
    normals = groups.normals.take(groups.of_point, axis=0)
    chunks = [(origins[rows], normals[rows]) for (rows,) in chunk_slices(len(origins), 4)]
    work = partial(_direct_light, baker.radiosity.tracer, baker.baked_lights)
    direct = np.concatenate(map_chunks(work, chunks, "Baking lights"))
    return _means(groups.of_point, direct, groups.weights)


def _draw(groups: Array, weights: Array, count: int) -> Array:
    """Return (count, _ORIGINS) points of each group, drawn evenly by weight."""
    order = np.argsort(groups, kind="stable")
    running = np.cumsum((weights / np.bincount(groups, weights)[groups])[order])
    marks = np.arange(count)[:, None] + (np.arange(_ORIGINS) + 0.5) / _ORIGINS
    return order[np.searchsorted(running, marks)]


def _means(groups: Array, values: Array, weights: Array) -> Array:
    totals = np.bincount(groups, weights)
    sums = group_sums(groups, values * weights[:, None], len(totals))
    return (sums / totals[:, None]).astype("f4")


def _nearest_to_center(groups: Array, positions: Array, weights: Array, covered: Array) -> Array:
    """Return each group's point that is nearest its centroid, and if possible not covered."""
    offsets = positions - _means(groups, positions, weights).take(groups, axis=0)
    squares = dot(offsets, offsets) + covered * np.float32(1e12)
    chosen = np.zeros(groups.max(initial=-1) + 1, int)
    nearest = np.flatnonzero(squares == extremes(groups, squares, len(chosen))[0][groups])
    chosen[groups[nearest]] = nearest
    return chosen


def _direct_light(tracer: Tracer, lights: Array, origins: Array, normals: Array) -> Array:
    """Return (n, 6): the light from some lights, and its gradient."""
    result = np.zeros((len(origins), 6), np.float32)
    for rows, toward, color in incident_lights(tracer, lights, origins, normals, _LIGHT_SAMPLES):
        cosines = dot(toward, normals[rows])[:, None]
        across = luminance(color)[:, None] * (toward - cosines * normals[rows])
        result[rows] += np.hstack([color * cosines, across])
    return result
