"""Many convex polygons in flat arrays, and cutting them all at once with planes.

A plane is (normal, w), and a point's height over it is dot(normal, point) + w. The clipping is
Sutherland and Hodgman's, "Reentrant Polygon Clipping", 1974.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from renderer.support.geometry import Array, Floats, Ints, dot, length


@dataclass(frozen=True, eq=False)
class Polygons:
    vertices: Floats
    """(vertices, 3): those of the first polygon in order, then those of the second, and so on."""
    counts: Ints
    """(polygons,): how many vertices each has."""

    @classmethod
    def of(cls, corners: Floats) -> "Polygons":
        """Return polygons of equal vertex counts, from (polygons, vertices, 3) corners."""
        return cls(corners.reshape(-1, 3).astype(float), np.full(len(corners), corners.shape[1]))

    @classmethod
    def join(cls, parts: Sequence["Polygons"]) -> "Polygons":
        return cls(
            np.concatenate([np.empty((0, 3)), *(part.vertices for part in parts)]),
            np.concatenate([np.empty(0, int), *(part.counts for part in parts)]),
        )

    def __len__(self) -> int:
        return len(self.counts)

    @cached_property
    def _starts(self) -> Ints:
        return np.cumsum(self.counts) - self.counts

    @cached_property
    def _next(self) -> Ints:
        """(vertices,): the index of the vertex that follows each around its polygon."""
        following = np.arange(1, len(self.vertices) + 1)
        following[self._starts + self.counts - 1] = self._starts
        return following

    def take(self, rows: Ints) -> "Polygons":
        counts = self.counts[rows]
        shifts = np.repeat(self._starts[rows] - (np.cumsum(counts) - counts), counts)
        return Polygons(self.vertices.take(shifts + np.arange(len(shifts)), axis=0), counts)

    def bounds(self) -> tuple[Floats, Floats]:
        """Return the low and the high corner of each polygon's box, (polygons, 3)."""
        return self._reduce(np.minimum, self.vertices), self._reduce(np.maximum, self.vertices)

    @cached_property
    def centers(self) -> Floats:
        """(polygons, 3): the mean of each one's vertices."""
        return self._reduce(np.add, self.vertices) / self.counts[:, None]

    @cached_property
    def areas(self) -> Floats:
        spokes = self.vertices - np.repeat(self.centers, self.counts, axis=0)
        return self._reduce(np.add, length(np.cross(spokes, spokes[self._next]))) / 2

    def split(self, planes: Floats, tolerance: float) -> tuple["Polygons", Ints, Ints]:
        """Cut each polygon with its own plane, of (polygons, 4).

        Returns the pieces, the row that each came from, and its side: 0 behind the plane and 1 in
        front. A polygon that lies in its plane, to within `tolerance`, gives no piece.
        """
        spread = np.repeat(planes, self.counts, axis=0)
        heights = dot(spread[:, :3], self.vertices) + spread[:, 3]
        behind = self._reduce(np.minimum, heights) < -tolerance
        in_front = self._reduce(np.maximum, heights) > tolerance
        whole, cut = np.flatnonzero(behind != in_front), np.flatnonzero(behind & in_front)
        crossing = self.take(cut)
        heights = heights[np.repeat(behind & in_front, self.counts)]
        pieces = [self.take(whole), crossing.part_above(-heights), crossing.part_above(heights)]
        sides = [in_front[whole], np.zeros(len(cut), int), np.ones(len(cut), int)]
        return Polygons.join(pieces), np.concatenate([whole, cut, cut]), np.concatenate(sides)

    def clip(self, planes: Floats, tolerance: float) -> tuple["Polygons", Ints]:
        """Return the part of each polygon in front of its plane, and the rows of those."""
        pieces, rows, sides = self.split(planes, tolerance)
        kept = np.flatnonzero(sides)
        return pieces.take(kept), rows[kept]

    def part_above(self, heights: Floats) -> "Polygons":
        """Return the part of each polygon where its vertices' `heights` are not negative."""
        following = heights[self._next]
        crosses = heights * following < 0
        emitted = np.column_stack([heights >= 0, crosses])
        vertex, is_crossing = np.nonzero(emitted)
        vertices = self.vertices.take(vertex, axis=0)
        edges = np.flatnonzero(crosses)
        along = heights[edges] / (heights[edges] - following[edges])
        spans = self.vertices[self._next[edges]] - self.vertices[edges]
        vertices[np.flatnonzero(is_crossing)] += along[:, None] * spans
        return Polygons(vertices, self._reduce(np.add, emitted[:, 0].astype(int) + crosses))

    def _reduce(self, operation: np.ufunc, values: Array) -> Array:
        return operation.reduceat(values, self._starts) if len(self) else values[:0]


def box_planes(low: Floats | Ints, high: Floats | Ints) -> Floats:
    """Return (6, n, 4): the faces of n boxes, with their normals inward."""
    normals = np.broadcast_to(np.vstack([np.eye(3), -np.eye(3)])[:, None], (6, len(low), 3))
    return np.dstack([normals, np.vstack([-low.T, high.T])])
