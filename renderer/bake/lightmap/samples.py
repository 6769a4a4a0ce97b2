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
from renderer.bake.tracer import Tracer
from renderer.support.geometry import Array, dot, extremes, group_sums, hash_rows, luminance
from renderer.support.threads import chunk_slices, map_chunks

_NORMAL_STEPS = 1.6  # along an axis: a cell's points that face further apart get a sample each
_VISIBLE = 0.015  # the importance below which a sample is taken to be inside something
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
    gradients: Array
    """(n, 3): how its luminance changes as the normal turns."""
    weights: Array
    """(n,): its importance times its share of the cell, or 0 if it is inside something."""


def trace_samples(
    baker: Baker, density: Density, walls: Walls, points: SurfacePoints, near_walls: Array
) -> LightmapSamples:
    tree, near_walls = walls.tree, near_walls[walls.parents]
    texels, tracer = baker.radiosity.texels, baker.radiosity.tracer
    on_texels, sides = density.texels[points.owners], density.sides[points.owners]
    faces = texels.normals.take(on_texels, axis=0)
    origins = points.positions
    located = tree.locate(sides, origins)
    sizes = tree.cell_sizes(sides, located.levels).max(axis=1)
    covered = tracer.occluded(origins, faces, _COVERED * np.minimum(sizes, density.finest))
    keys = hash_rows(np.column_stack([located.cells, np.round(faces * _NORMAL_STEPS)]))
    groups = np.unique(keys, return_inverse=True)[1]
    weights = (
        np.where(covered, 1e-3, 1)
        * texels.areas[on_texels]
        / np.bincount(points.owners)[points.owners]
    )

    chosen = _nearest_to_center(groups, origins, weights, covered)
    normals = shading_normals(texels, on_texels[chosen], points.uv[chosen])
    order = coherent_order(origins[chosen], normals)
    chosen, normals, groups = chosen[order], normals[order], np.argsort(order)[groups]
    # Rays start all over the cell, or detail that is finer than it would alias.
    is_alike = dot(faces, faces[chosen].take(groups, axis=0)) > _ALIKE
    doubtful = np.flatnonzero(near_walls[located.cells] & is_alike)
    is_alike[doubtful] = tracer.visible_along_surface(
        origins, faces, doubtful, chosen[groups[doubtful]]
    )
    is_alike[chosen] = True
    starts = _draw(groups, weights * is_alike, len(chosen))
    # The sliver of a cell that is beyond a wall or round a bevel counts for no more than its area.
    leaves = walls.parents[located.cells]
    shares = (np.bincount(groups, weights) / np.bincount(leaves, weights)[leaves[chosen]]).astype(
        "f4"
    )
    denoiser = Denoiser(tracer, origins[chosen], normals, sizes[chosen], shares)
    places = (
        origins[starts],
        normals,
        sizes[chosen] / density.finest,
        density.attention[points.owners[chosen]] * np.sqrt(shares).clip(0.4),
    )
    light, gradients, accessibility = gather_light(
        baker, SamplePlaces(*places), denoiser, on_texels, groups
    )

    if len(baker.baked_lights) and len(chosen):
        chunks = [
            (origins[rows], normals[groups[rows]]) for (rows,) in chunk_slices(len(groups), 4)
        ]
        work = partial(_direct_light, tracer, baker.baked_lights)
        direct = np.concatenate(map_chunks(work, chunks, "Baking lights"))
        means = _means(groups, direct, weights)
        light, gradients = light + means[:, :3], gradients + means[:, 3:]
    rank = importance.importance(accessibility, light, baker.radiosity.dark)
    places = sides[chosen], located.cells[chosen], origins[starts].mean(axis=1), origins[chosen]
    return LightmapSamples(
        *places, normals, light, gradients, (rank * (rank > _VISIBLE) * shares).astype("f4")
    )


def _draw(groups: Array, weights: Array, count: int) -> Array:
    """Return (count, _ORIGINS) points of each group, drawn evenly by weight."""
    order = np.argsort(groups, kind="stable")
    running = np.cumsum((weights / np.bincount(groups, weights)[groups])[order])
    marks = np.arange(count)[:, None] + (np.arange(_ORIGINS) + 0.5) / _ORIGINS
    return order[np.searchsorted(running, marks)]


def _means(groups: Array, values: Array, weights: Array) -> Array:
    totals = np.bincount(groups, weights)
    return (group_sums(groups, values * weights[:, None], len(totals)) / totals[:, None]).astype(
        "f4"
    )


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
