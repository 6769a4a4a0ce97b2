"""Traces the light at one point of each cell, and at a few where the cell is curved."""

from functools import partial
from typing import NamedTuple

import numpy as np

from renderer.bake import importance
from renderer.bake.baker import Baker
from renderer.bake.direct_light import incident_lights
from renderer.bake.guiding import coherent_order
from renderer.bake.lightmap.density import Density, SurfacePoints
from renderer.bake.sample_filter import FilterWidths, filter_samples
from renderer.bake.surface_samples import SurfaceSamples, gather_at, shading_normals
from renderer.bake.tracer import Tracer
from renderer.bake.workers import chunk_slices
from renderer.probes.lightmap import CellTree
from renderer.support.geometry import Array, dot, extremes, group_sums, hash_rows, luminance

_RAYS = 14_000_000  # shared by the samples, and as many again that are guided
_FEWEST_RAYS, _MOST_RAYS = 32, 96
_NORMAL_STEPS = 1.6  # along an axis: a cell's points that face further apart get a sample each
_COVERED = 0.25  # cells: a point with something this near above it is hidden, as under a rug
_FILTER = FilterWidths(radius=0.15, min_radius=1.2, normals=0.35, passes=(8, 24))


class LightmapSamples(NamedTuple):
    sides: Array
    positions: Array
    """(n, 3) in world space, on the surface."""
    normals: Array
    """(n, 3): as the surface is shaded."""
    light: Array
    """(n, 3): as a white surface would show it, with the `baked` lights."""
    gradients: Array
    """(n, 3): how its luminance changes as the normal turns."""
    importance: Array


def trace_samples(
    baker: Baker, density: Density, tree: CellTree, points: SurfacePoints
) -> LightmapSamples:
    texels, tracer = baker.radiosity.texels, baker.radiosity.tracer
    on_texels, sides = density.texels[points.owners], density.sides[points.owners]
    faces = texels.normals.take(on_texels, axis=0)
    origins = points.positions + texels.normal_offset * faces
    located = tree.locate(sides, points.positions)
    sizes = tree.cell_sizes(sides, located.levels).max(axis=1)
    covered = tracer.occluded(origins, faces, _COVERED * np.minimum(sizes, density.finest))
    keys = hash_rows(np.column_stack([located.cells, np.round(faces * _NORMAL_STEPS)]))
    groups = np.unique(keys, return_inverse=True)[1]
    weights = (
        np.where(covered, 1e-3, 1)
        * texels.areas[on_texels]
        / np.bincount(points.owners)[points.owners]
    )

    chosen = _nearest_to_center(groups, points.positions, weights, covered)
    normals = shading_normals(texels, on_texels[chosen], points.uv[chosen])
    order = coherent_order(origins[chosen], normals)
    chosen, normals, groups = chosen[order], normals[order], np.argsort(order)[groups]
    rays = int(np.clip(_RAYS / max(len(chosen), 1), _FEWEST_RAYS, _MOST_RAYS) * baker.scene.quality)
    gathered = gather_at(baker, origins[chosen], normals, max(rays, 16), "Baking the lightmap")
    ones = np.ones(len(chosen))
    samples = SurfaceSamples(origins[chosen], normals, ones, sizes[chosen], ones, *gathered)
    light, gradients = filter_samples(samples, tracer, _FILTER)

    if len(baker.baked_lights) and len(chosen):
        chunks = [
            (origins[rows], normals[groups[rows]]) for (rows,) in chunk_slices(len(groups), 4)
        ]
        work = partial(_direct_light, tracer, baker.baked_lights)
        direct = np.concatenate(list(baker.workers.map(work, chunks, "Baking lights")))
        means = _means(groups, direct, weights)
        light, gradients = light + means[:, :3], gradients + means[:, 3:]
    rank = importance.importance(samples.accessibility, light, baker.radiosity.dark)
    return LightmapSamples(sides[chosen], points.positions[chosen], normals, light, gradients, rank)


def _means(groups: Array, values: Array, weights: Array) -> Array:
    totals = np.bincount(groups, weights)
    return (group_sums(groups, values * weights[:, None], len(totals)) / totals[:, None]).astype(
        "f4"
    )


def _nearest_to_center(groups: Array, positions: Array, weights: Array, covered: Array) -> Array:
    """Return for each group the point nearest its centroid, and if it can one that is not covered."""
    offsets = positions - _means(groups, positions, weights).take(groups, axis=0)
    squares = dot(offsets, offsets) + covered * np.float32(1e12)
    chosen = np.zeros(groups.max(initial=-1) + 1, int)
    nearest = np.flatnonzero(squares == extremes(groups, squares, len(chosen))[0][groups])
    chosen[groups[nearest]] = nearest
    return chosen


def _direct_light(tracer: Tracer, lights: Array, origins: Array, normals: Array) -> Array:
    """Return (n, 6): the light from some lights, and its gradient."""
    result = np.zeros((len(origins), 6), np.float32)
    for rows, toward, color in incident_lights(tracer, lights, origins, normals):
        cosines = dot(toward, normals[rows])[:, None]
        across = luminance(color)[:, None] * (toward - cosines * normals[rows])
        result[rows] += np.hstack([color * cosines, across])
    return result
