"""Cuts a mesh into charts: connected triangles that face along the same one of six axes.

This is box projection. It gives more charts than a parameterisation such as xatlas's, but takes a
thirtieth of the time. The seams cost little, since the fit stitches them and nothing is packed.
"""

from typing import NamedTuple

import numpy as np

from renderer.assets.mesh import Mesh
from renderer.support.geometry import Bools, Floats, Ints, dot, extremes, hash_rows, normalize
from renderer.support.graphs import component_labels, equal_pairs

_FLAT = np.cos(np.radians(20))  # faces at a sharper angle share a chart only if shaded smooth
SMOOTH = 0.97
"""The cosine between shading normals, above which the light is continuous across an edge."""
_AXIS_BIAS = np.array([1, 1.03, 1.015], "f4")  # so that a plane at 45° keeps to one axis
_MAX_CUTS = 6  # how many times a chart that overlaps itself may be halved
_BINS = 12  # voxels in a chart's height, for finding where it overlaps itself
_STEEPEST = 6  # a chart overlaps itself if its triangles in one column span more voxels than this


class Segmentation(NamedTuple):
    charts: Ints
    """(triangles,) int32, from 0 up."""
    borders: Bools
    """(triangles, 3) bool: whether the edge from each corner to the next bounds its chart."""


def segment(mesh: Mesh) -> Segmentation:
    triangles = mesh.triangles.astype(np.int32)
    corners = mesh.positions.take(triangles, axis=0)
    a, b, c = corners.transpose(1, 0, 2)
    face_normals = facing = normalize(np.cross(b - a, c - a).astype(float)).astype(np.float32)
    if (normals := mesh.attributes.get("normal")) is not None:
        smooth = normalize(np.einsum("nkc->nc", normals.take(triangles, axis=0)))
        facing = np.where((dot(smooth, face_normals) > _FLAT)[:, None], smooth, face_normals)
    axes = (np.abs(facing) * _AXIS_BIAS).argmax(axis=1)
    directions = 2 * axes + (facing[np.arange(len(axes)), axes] < 0)

    welded = hash_rows((mesh.positions + 0).view(np.int32))
    starts, ends = triangles.ravel(), np.roll(triangles, -1, axis=1).ravel()
    first, second = shared_edges(welded[starts], welded[ends], directions.repeat(3))
    joined = dot(*(face_normals.take(each // 3, axis=0) for each in (first, second))) > _FLAT
    if normals is not None:
        bent = np.flatnonzero(~joined)
        at_start = dot(normals[starts[first[bent]]], normals[ends[second[bent]]])
        at_end = dot(normals[ends[first[bent]]], normals[starts[second[bent]]])
        joined[bent] = np.minimum(at_start, at_end) > SMOOTH
    edges = np.column_stack([first[joined], second[joined]])

    centers = np.take_along_axis((a + b + c) / 3, (axes[:, None] + np.arange(3)) % 3, axis=1)
    for _ in range(_MAX_CUTS):
        charts = component_labels(edges // 3, len(triangles))
        if not (above := _upper_layers(charts, centers)).any():
            break
        edges = edges[above[edges[:, 0] // 3] == above[edges[:, 1] // 3]]
    borders = np.ones(triangles.size, bool)
    borders[edges] = False
    return Segmentation(charts.astype(np.int32), borders.reshape(-1, 3))


def shared_edges(starts: Ints, ends: Ints, kinds: Ints | None = None) -> tuple[Ints, Ints]:
    """Return the pairs of edges of one kind that join the same two points, in opposite directions.

    `starts` and `ends` are (edges,) uint64 hashes of the points.
    """
    keys = starts + ends if kinds is None else starts + ends + kinds.astype(np.uint64)
    order = np.argsort(keys, kind="stable")
    first, second = order[equal_pairs(keys[order], 4).T]  # up to four triangles meet at an edge
    opposite = starts[first] == ends[second]
    return first[opposite], second[opposite]


def _upper_layers(charts: Ints, centers: Floats) -> Bools:
    """Return the triangles in the upper half of each chart that overlaps itself, as a helix does.

    `centers` is (triangles, 3): the height along the chart's axis, and the two other coordinates.
    """
    low, high = extremes(charts, centers[:, 0], charts.max() + 1)
    least = 1e-4 * np.abs(centers).max()  # a flat chart's height is only rounding
    scaled = centers / (np.maximum(high - low, least + 1e-30) / _BINS)[charts, None]
    bins = np.unique(hash_rows(np.column_stack([charts, np.floor(scaled[:, 1:])])), False, True)[1]
    lowest, highest = extremes(bins, scaled[:, 0], bins.max() + 1)
    overlaps = np.bincount(charts, (highest - lowest > _STEEPEST)[bins]) > 0
    return overlaps[charts] & (centers[:, 0] > (low + high)[charts] / 2)
