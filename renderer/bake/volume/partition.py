"""Builds the BSP that divides each cell of a probe volume along the flat surfaces in it.

Everything here is in lattice space. Surfaces that are curved more tightly than the finest spacing
get no planes: the two sides of a cushion share their probes, and only their normals part them.
"""

import numpy as np

from renderer.indirect.bricks import BrickTree
from renderer.indirect.bsp import Bsp
from renderer.support.geometry import Bools, Floats, Ints, dot, length, normalize
from renderer.support.polygons import Polygons, box_planes

ROUNDING = 1e-7
"""Spacings: the tolerance of a cut that should be exact."""

_MIN_AREA = 1.0  # square spacings: a plane splits cells only if its triangles have this much area
_MAX_PLANES = 16  # in one cell, the largest first; this also bounds the shader's loop
_NORMAL_STEP, _OFFSET_STEP = 0.02, 0.1  # planes that round to the same are counted as one


def build_bsp(tree: BrickTree, triangles: Floats, tolerance: float) -> Bsp:
    """Return the BSP for (n, 3, 3) triangles. Those within `tolerance` of a split share it."""
    triangles, planes, ranks = _flat_triangles(triangles)
    pieces, sources, cells = _split_by_cells(tree, Polygons.of(triangles))
    low, high = pieces.bounds()
    corners, sizes = tree.cells.corners[cells], tree.cells.sizes[cells, None]
    on_boundary = ((high < corners + tolerance) | (low > corners + sizes - tolerance)).any(axis=1)
    rows = np.flatnonzero(~on_boundary)
    rows = rows[_is_largest_in_cell(cells[rows], ranks[sources[rows]])]
    sources = sources[rows]
    cell_count = len(tree.cells.sizes)
    return _subdivide(
        pieces.take(rows), planes[sources], ranks[sources], cells[rows], cell_count, tolerance
    )


def _flat_triangles(triangles: Floats) -> tuple[Floats, Floats, Ints]:
    """Return the triangles of large planes, their (n, 4) planes and ranks (0 is largest)."""
    cross = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
    normals = normalize(cross)
    planes = np.column_stack([normals, -dot(normals, triangles[:, 0])])
    rounded = np.round(planes / [*[_NORMAL_STEP] * 3, _OFFSET_STEP]).astype(np.int64)
    # Opposite windings have opposite keys, and are the same plane.
    _, groups = np.unique(np.abs(rounded @ 128 ** np.arange(4)), return_inverse=True)
    areas = np.bincount(groups, length(cross) / 2)
    ranks = np.argsort(np.argsort(-areas, kind="stable"))
    flat = areas[groups] >= _MIN_AREA
    return triangles[flat], planes[flat], ranks[groups[flat]]


def _split_by_cells(tree: BrickTree, polygons: Polygons) -> tuple[Polygons, Ints, Ints]:
    """Return pieces that each lie in one cell, the polygon that each came from, and its cell."""
    sources = np.arange(len(polygons))
    for plane in box_planes(np.zeros((1, 3)), tree.extent[None]):
        polygons, rows = polygons.clip(plane.repeat(len(polygons), axis=0), ROUNDING)
        sources = sources[rows]
    done = []
    while True:
        cells = tree.find_cells(polygons.centers)
        corners, sizes = tree.cells.corners[cells], tree.cells.sizes[cells, None]
        low, high = polygons.bounds()
        overhangs = np.hstack([corners - low, high - corners - sizes])
        fits = overhangs.max(axis=1) < 2 * ROUNDING
        done.append((polygons.take(np.flatnonzero(fits)), sources[fits], cells[fits]))
        if fits.all():
            break
        # A face of the cell at its middle cuts a polygon roughly in half.
        left = np.flatnonzero(~fits)
        cell_planes = box_planes(corners[left], (corners + sizes)[left])
        planes = cell_planes[overhangs[left].argmax(axis=1), np.arange(len(left))]
        polygons, rows, _ = polygons.take(left).split(planes, ROUNDING)
        sources = sources[left[rows]]
    pieces, all_sources, all_cells = zip(*done, strict=True)
    return Polygons.join(pieces), np.concatenate(all_sources), np.concatenate(all_cells)


def _is_largest_in_cell(cells: Ints, ranks: Ints) -> Bools:
    """Return whether each piece's plane is one of the largest in its cell."""
    pairs, pair = np.unique(cells.astype(np.int64) << 32 | ranks, return_inverse=True)
    first_of_cell = np.searchsorted(pairs, pairs >> 32 << 32)
    return (np.arange(len(pairs)) - first_of_cell)[pair] < _MAX_PLANES


def _subdivide(
    pieces: Polygons, planes: Floats, ranks: Ints, cells: Ints, cell_count: int, tolerance: float
) -> Bsp:
    """Build the trees breadth first. Each node is split by the largest plane that is in it."""
    depths = []
    split_planes: list[Floats] = [np.empty((0, 4))]
    owners, node_count, splits, leaves = cells, cell_count, 0, 0
    for depth in range(_MAX_PLANES + 1):
        order = np.lexsort((-pieces.areas, ranks, owners))
        held, first = np.unique(owners[order] if depth < _MAX_PLANES else owners[:0], True)
        is_leaf = np.bincount(held, minlength=node_count) == 0
        nodes = np.empty(node_count, np.int32)
        nodes[held] = splits + np.arange(len(held))
        nodes[is_leaf] = ~(leaves + np.arange(is_leaf.sum()))
        depths.append(nodes)
        if not len(held):
            break
        split_planes.append(planes[order[first]])
        numbers = nodes[owners] - splits
        pieces, rows, sides = pieces.split(split_planes[-1][numbers], tolerance)
        planes, ranks, owners = planes[rows], ranks[rows], 2 * numbers[rows] + sides
        node_count, splits, leaves = 2 * len(held), splits + len(held), leaves + is_leaf.sum()
    children = np.concatenate(depths)[cell_count:].reshape(-1, 2)
    return Bsp(depths[0], np.concatenate(split_planes), children)
