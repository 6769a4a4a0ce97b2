"""Builds the charts' quadtrees, and gives each corner of a leaf its texel.

Neighbouring leaves differ by one level at most. A texel in the middle of a larger leaf's edge is a
hanging node: it is the mean of that edge's ends, so that the light is continuous.

All sides of charts lie in one row, with a root's gap between them. A place in it is one integer:
x << 24 | y, in 4096ths of a root.
"""

from typing import NamedTuple

import numpy as np

from renderer.bake.surfaces.charts import Charts
from renderer.indirect.lightmap import BLACK_TEXEL, QUAD, CellTree, project
from renderer.support.geometry import Bools, Floats, Ints, distinct, extremes, ranges

REQUEST_SPACING = 1.5
"""How far apart requests may be, in their own size. Each splits a cell of twice that size."""

_DEPTH = 12  # the bits of a place within its root
_LEVEL_SLACK = 0.4  # levels: a cell may be this much coarser than was asked, to save a split
_ROOT_SLACK = 0.2  # roots: a row of them may stretch by this much, rather than gain another
_X, _Y = 1 << 24, 1
_CORNERS = np.array([0, _X, _Y, _X + _Y])
_AROUND = np.array([x * _X + y * _Y for x in (-1, 0, 1) for y in (-1, 0, 1)])
_EDGES = ((0, 1), (2, 3), (0, 2), (1, 3))
_MAX_ROOTS = 1024  # along an edge
_LARGEST_ROOT = 8  # a root's size over the finest cell's; each level costs a pixel one more fetch
_MOST_ROOTS = 32  # roots may exceed _LARGEST_ROOT, to keep to about this many along an edge


class Requests(NamedTuple):
    """Places on the surfaces, and how large the cell at each should be."""

    sides: Ints
    positions: Floats
    """(n, 3) in world space."""
    sizes: Floats
    """(n,) in metres."""

    def take(self, rows: Ints | Bools) -> "Requests":
        return Requests._make(column[rows] for column in self)

    @staticmethod
    def join(parts: list["Requests"]) -> "Requests":
        return Requests(*map(np.concatenate, zip(*parts, strict=True)))


class Quadtrees(NamedTuple):
    tree: CellTree
    texel_count: int
    hanging: Ints
    """(n, 3): a hanging texel, and the two that it is the mean of."""
    sides: Ints
    """(cells,)."""
    sizes: Floats
    """(cells,) in metres: the longer edge."""


def build_quadtrees(
    charts: Charts, requests: Requests, most_bend: float, smallest: float
) -> Quadtrees:
    """Return trees with about the cells that are asked for. A side with no request gets cell 0.

    A curved chart gets cells that bend by `most_bend` radians at most, down to `smallest` metres.
    """
    sides, positions, sizes = requests
    used, side = np.unique(sides, return_inverse=True)
    rectangles = charts.sizes[used >> 1]
    for_bends = np.minimum(charts.bends[used >> 1] / most_bend, rectangles / (smallest + 1e-30))
    grids = _root_grids(rectangles, extremes(side, sizes, len(used))[0])
    grids = np.maximum(grids, for_bends.astype(np.int64))
    root_sizes = (rectangles / grids).max(axis=1, initial=0)
    halvings = np.log2(root_sizes[side] / sizes)
    levels = np.ceil(halvings - _LEVEL_SLACK).clip(0, _DEPTH - 1).astype(int)
    offsets = np.cumsum(grids[:, 0] + 1) - grids[:, 0]
    in_grid = project(charts.frames, sides >> 1, positions).clip(0, 1 - 1e-6) * grids[side]
    x, y = (in_grid * (1 << _DEPTH)).astype(np.int64).T
    split = _cells_to_split((x + (offsets[side] << _DEPTH)) * _X + y, levels)

    counts = grids.prod(axis=1)
    roots = np.tile(np.array([1, 1, 0], "i4"), (2 * charts.count, 1))
    roots[used] = np.column_stack([grids, 1 + np.cumsum(counts) - counts])
    owner, place = ranges(counts)
    row, column = np.divmod(place, grids[owner, 0])
    places, steps, children = _grow(((offsets[owner] + column) * _X + row) << _DEPTH, split)

    leaves = np.flatnonzero(children < 0)
    corners = places[leaves, None] + steps[leaves, None] * _CORNERS
    texel_places, texels = np.unique(corners, return_inverse=True)
    texels = texels.reshape(-1, 4) + BLACK_TEXEL + 1
    cells = np.zeros((len(places) + 1, 4), np.int32)
    cells[0], cells[1:, 0], cells[1:, 1] = BLACK_TEXEL, QUAD, children + 1
    cells[leaves + 1] = texels

    hanging = [np.empty((0, 3), int)]
    for start, end in _EDGES:
        middles = (corners[:, start] + corners[:, end]) // 2
        found = np.searchsorted(texel_places, middles)
        each = np.column_stack([found + BLACK_TEXEL + 1, texels[:, [start, end]]])
        hanging.append(each[texel_places[found] == middles])
    tree = CellTree(charts.frames, roots, cells, np.empty((0, 4), np.float32))
    owner = np.searchsorted(offsets, places // _X >> _DEPTH, side="right") - 1
    of_cells = np.append(0, used[owner]), np.append(0, root_sizes[owner] * steps / (1 << _DEPTH))
    count = len(texel_places) + BLACK_TEXEL + 1
    return Quadtrees(
        tree, count, np.vstack(hanging), of_cells[0].astype("i4"), of_cells[1].astype("f4")
    )


def _root_grids(rectangles: Floats, finest: Floats) -> Ints:
    """Return (sides, 2) columns and rows of roots, which halve down to each side's finest cell."""
    shorter, longer = np.sort(rectangles, axis=1).T
    largest = np.minimum(shorter, np.maximum(_LARGEST_ROOT * finest, longer / _MOST_ROOTS))
    root = finest * 2 ** np.floor(np.log2(np.maximum(largest / finest, 1)))
    return np.ceil(rectangles / root[:, None] - _ROOT_SLACK).clip(1, _MAX_ROOTS).astype(np.int64)


def _cells_to_split(places: Ints, levels: Ints) -> list[Ints]:
    """Return the sorted low corners of the cells to split at each level, for a 2:1 balance."""
    split: list[Ints] = [np.empty(0, np.int64)]
    for level in reversed(range(levels.max(initial=0))):
        step = 1 << _DEPTH - level
        needed = np.append(places[levels == level + 1], split[0][:, None] + _AROUND * (step // 2))
        split.insert(0, distinct(needed & ~((step - 1) * (_X + _Y))))
    return split


def _grow(roots: Ints, split: list[Ints]) -> tuple[Ints, Ints, Ints]:
    """Return every cell's low corner, its size, and its first child or -1; roots first."""
    cells, places, count = [], roots, 0
    for level, wanted in enumerate(split):
        step, count = 1 << _DEPTH - level, count + len(places)
        parents = np.append(wanted, -1)[np.searchsorted(wanted, places)] == places
        children = np.where(parents, count + 4 * (np.cumsum(parents) - 1), -1)
        cells.append((places, np.full(len(places), step), children))
        places = (places[parents, None] + _CORNERS * (step // 2)).ravel()
    places, steps, children = map(np.concatenate, zip(*cells, strict=True))
    return places, steps, children
