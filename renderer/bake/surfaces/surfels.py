"""The surfels of some quadtrees. transport/surfels.py says what they are."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from renderer.bake.surfaces.charts import Charts
from renderer.bake.surfaces.quadtree import REQUEST_SPACING, Quadtrees, Requests
from renderer.bake.transport import surfels as kernels
from renderer.bake.transport.cells import CELL_POINTS, INNER_POINTS, Cells, spread_points
from renderer.bake.transport.materials import NO_FACE, POINT, Geometry
from renderer.indirect.lightmap import QUAD
from renderer.support.geometry import Bools, Floats, Ints, Records, length, ranges

_MORTON_BITS = 20


def values_at(values: Floats, surfels: Ints) -> Floats:
    """Return the values of surfels that were looked up. A point with none gets the mean."""
    return np.append(values, [values.sum() / max(len(values), 1)] * 2)[surfels]


def cell_points(geometry: Geometry, charts: Charts, quadtrees: Quadtrees) -> Records:
    """Return (cells, CELL_POINTS) of POINT. A cell with no surface in it has NO_FACE."""
    tree = quadtrees.tree
    points = np.zeros((len(tree.cells), CELL_POINTS), POINT)
    points["face"], gaps = NO_FACE, np.full(points.shape, np.inf, np.float32)
    costs = np.diff(charts.firsts).repeat(2) * (tree.roots[:, 2] > 0)
    costs += np.bincount(quadtrees.sides, minlength=len(costs))[: len(costs)]
    cells = Cells(tree.frames, tree.roots, tree.cells)
    spread_points(
        len(costs), geometry, cells, charts.triangles, charts.firsts, points, gaps, rays=costs
    )
    return points


@dataclass(frozen=True, eq=False)
class Surfels:
    quadtrees: Quadtrees
    points: Records
    """(cells, CELL_POINTS) of POINT."""
    is_parted: Bools
    """(cells,): whether anything stands on it or covers part of it."""
    records: Records
    """(surfels,) of SURFEL."""
    origins: Records
    """(surfels, ORIGINS) of POINT."""
    cells: Ints
    """(surfels,), as are the rest."""
    is_covered: Bools
    """Whether something lies just above it, as a rug does."""

    @classmethod
    def of(cls, geometry: Geometry, charts: Charts, quadtrees: Quadtrees) -> "Surfels":
        points = cell_points(geometry, charts, quadtrees)
        is_parted = np.zeros(len(points), bool)
        leaders, heights = np.full(points.shape, -1, np.int8), np.zeros(points.shape, np.float32)
        grouping = quadtrees.sizes, leaders, heights, is_parted
        kernels.group_points(len(points), geometry, points, *grouping, rays=CELL_POINTS)
        # Neighbours in space become neighbours in memory, and get complementary samples.
        order = np.flatnonzero(points["face"][:, 0] != NO_FACE)
        first = points["position"][order, 0], charts.face_normals(points["face"][order, 0])
        order = order[coherent_order(*first)]
        rows, columns = np.nonzero(leaders[order] == np.arange(CELL_POINTS, dtype=np.int8))
        slots = (order[rows] * CELL_POINTS + columns).astype(np.int32)
        made = np.zeros(len(slots), kernels.SURFEL), np.zeros((len(slots), kernels.ORIGINS), POINT)
        kernels.make_surfels(len(slots), geometry, points, leaders, heights, slots, *made, rays=2)
        cells = slots // CELL_POINTS
        is_covered = heights.ravel()[slots] < 0.99 * kernels.TEST_HEIGHT * quadtrees.sizes[cells]
        return cls(quadtrees, points, is_parted, *made, cells, is_covered)

    @cached_property
    def sides(self) -> Ints:
        return self.quadtrees.sides[self.cells]

    @cached_property
    def sizes(self) -> Floats:
        return self.quadtrees.sizes[self.cells]

    @cached_property
    def index(self) -> kernels.SurfelIndex:
        tree, counts = self.quadtrees.tree, np.bincount(self.cells, minlength=len(self.points))
        firsts = np.zeros_like(counts)
        starts = np.flatnonzero(np.diff(self.cells, prepend=-1))
        firsts[self.cells[starts]] = starts
        leaves = np.column_stack([firsts, counts, self.is_parted, 0 * counts])
        cells = np.where(tree.cells[:, :1] == QUAD, tree.cells, leaves.astype(np.int32))
        return kernels.SurfelIndex(Cells(tree.frames, tree.roots, cells), self.records)

    def __len__(self) -> int:
        return len(self.records)

    def find(self, geometry: Geometry, faces: Ints, positions: Floats) -> Ints:
        """Return the surfel of each of (n, 3) points just above some faces, or UNLIT or UNSEEN."""
        points, found = np.empty(len(faces), POINT), np.empty(len(faces), np.int32)
        points["face"], points["position"] = faces, positions
        kernels.find_surfels(len(points), geometry, self.index, points, found)
        return found

    def at(self, geometry: Geometry, points: Records) -> Ints:
        """As `find`, for (n,) POINTs."""
        return self.find(geometry, points["face"], points["position"])

    @cached_property
    def areas(self) -> Floats:
        """(surfels,): about how many square metres each stands for."""
        a, b, c, d = self.points["position"][self.cells, INNER_POINTS:].transpose(1, 0, 2)
        return length(np.cross(c - a, d - b)) / 2 * self.records["share"]

    def requests(self, rows: Ints, sizes: Floats) -> Requests:
        """Return requests that cover the cells of surfels `rows` with cells of `sizes` metres."""
        order = np.argsort(sizes, kind="stable")
        cells, first = np.unique(self.cells[rows[order]], return_index=True)
        sizes, corners = sizes[order[first]], self.points["position"][cells, INNER_POINTS:]
        a, b, c, d = corners.transpose(1, 0, 2)
        spans = np.maximum([length(b - a), length(d - a)], [length(c - d), length(c - b)])
        columns, lines = np.ceil(spans / (REQUEST_SPACING * sizes)).clip(1, 256).astype(int)
        owner, place = ranges(columns * lines)
        line, column = np.divmod(place, columns[owner])
        u = ((column + 0.5) / columns[owner]).astype(np.float32)
        v = ((line + 0.5) / lines[owner]).astype(np.float32)
        weights = np.column_stack([(1 - u) * (1 - v), u * (1 - v), u * v, (1 - u) * v])
        positions = np.einsum("nk,nkc->nc", weights, corners.take(owner, axis=0))
        return Requests(self.quadtrees.sides[cells][owner], positions, sizes[owner])


def coherent_order(positions: Floats, normals: Floats) -> Ints:
    """Return an order by the axis that each faces, and then along a Morton curve."""
    positions = positions - positions.min(axis=0, initial=np.inf)
    bits = (positions * (0.999 * 2**_MORTON_BITS / positions.max(initial=1e-20))).astype(np.int64)
    for level in reversed(range(5)):  # spread each coordinate's bits three places apart
        mask = sum(1 << (bit >> level << level) * 2 + bit for bit in range(_MORTON_BITS))
        bits = (bits | bits << (2 << level)) & mask
    facing = np.hstack([normals, -normals]).argmax(axis=1)
    keys = facing << 3 * _MORTON_BITS | bits[:, 0] | bits[:, 1] << 1 | bits[:, 2] << 2
    return np.argsort(keys, kind="stable")
