"""Interpolates light probes over a Delaunay mesh of tetrahedra.

Cupisz, "Light Probe Interpolation Using Tetrahedral Tessellations", 2012. A point blends the four
probes of its tetrahedron by barycentric weights. Unlike there, a point outside the convex hull
takes the blend at the hull's nearest point.

Probes that lie on a plane or a line are joined in that many dimensions. There is no visibility
test, so a tetrahedron that crosses a wall leaks light through it.
"""

import itertools
from typing import Any

import numpy as np

from renderer.indirect.harmonics import pack
from renderer.scene import schema
from renderer.support import limits
from renderer.support.geometry import Bools, Floats, Ints, dot, length

# On a grid the Delaunay mesh is ambiguous, and Qhull joins cells that disagree with flat
# tetrahedra, across which the light would jump. A slight shear breaks all those ties one way.
_SHEAR = np.eye(3) + 1e-3 * np.array([[0, 1, 0.7], [0, 0, 0.43], [0, 0, 0]])
# Rounding leaves slivers on the hull's flat faces too. The hull is shrunk to keep points off them.
_INSET = 0.999
_FLAT = 1e-4  # an axis with less than this share of the widest spread is dropped
_WELL_INSIDE = 1e-5  # the least weight at which Qhull could not choose another cell
_PAIRS_AT_ONCE = 1 << 16  # of a point and an edge; with more, BLAS waits for threads to wake


def group_positions(group: schema.LightProbeGroup) -> Floats:
    if group.grid is None:
        return np.asarray(group.positions)
    return np.add(group.grid.center, (unit_grid(group.grid.counts) - 0.5) * group.grid.size)


def all_positions(groups: tuple[schema.LightProbeGroup, ...]) -> Floats:
    positions = np.concatenate([np.empty((0, 3)), *map(group_positions, groups)])
    limits.LIGHT_PROBES.check(len(positions), "light_probe_groups")
    return positions


def unit_grid(counts: Any, centered: bool = False) -> Floats:
    """Return (n, 3) points across the unit cube, x fastest: its cells' corners or centres."""
    x, y, z = (
        (np.arange(count) + 0.5) / count if centered or count == 1 else np.linspace(0, 1, count)
        for count in counts
    )
    return np.stack(np.meshgrid(z, y, x, indexing="ij")[::-1], axis=-1).reshape(-1, 3)


class LightProbeMesh:
    def __init__(self, positions: Floats, harmonics: Floats) -> None:
        """Take (n, 3) world positions and (n, 9, 3) harmonics. Coincident probes merge."""
        self.positions, merged = np.unique(positions.round(6) + 0.0, axis=0, return_inverse=True)
        sums = np.zeros((len(self.positions), 27))
        np.add.at(sums, merged.ravel(), harmonics.reshape(-1, 27))
        self._values = (sums / np.bincount(merged.ravel())[:, None]).astype(np.float32)
        self._packed = pack(self.harmonics).reshape(-1, 28)

        self._origin = self.positions.mean(axis=0)
        _, spread, axes = np.linalg.svd(self.positions - self._origin, full_matrices=False)
        dimensions = int((spread > _FLAT * spread[0]).sum())
        self._axes = np.eye(3) if dimensions == 3 else axes[:dimensions].T
        self._points = (self.positions - self._origin) @ self._axes
        if dimensions >= 2:
            from scipy.spatial import Delaunay

            self._shear = _SHEAR[:dimensions, :dimensions]
            self._cells = Delaunay(self._points @ self._shear)
            self._hull = _Hull(self._points * _INSET)

    @property
    def harmonics(self) -> Floats:
        return self._values.reshape(-1, 9, 3)

    def sample(self, points: Floats) -> Floats:
        """Return (n, 9, 3) harmonics at (n, 3) world points."""
        probes, weights = self.weights(points)
        blended = weights.astype(np.float32)[:, None] @ self._values.take(probes, axis=0)
        return blended.reshape(-1, 9, 3)

    def at_probes(self, positions: Floats) -> Floats:
        """Return the (n, 9, 3) harmonics of the probes that are nearest to (n, 3) positions."""
        from scipy.spatial import cKDTree

        return self.harmonics[cKDTree(self.positions).query(positions)[1]]

    def sample_packed(self, points: Floats, guesses: Ints) -> tuple[Floats, Ints]:
        """Return (n, 7, 4) packed harmonics, and the (n,) cells, which are the next `guesses`."""
        probes, weights, cells = self._locate(points, guesses)
        blended = weights.astype(np.float32)[:, None] @ self._packed.take(probes, axis=0)
        return blended.reshape(-1, 7, 4), cells

    def weights(self, points: Floats) -> tuple[Ints, Floats]:
        """Return (n, k) probes and their weights for (n, 3) world points. k is at most 4."""
        return self._locate(points, np.zeros(len(points), int))[:2]

    def _locate(self, points: Floats, guesses: Ints) -> tuple[Ints, Floats, Ints]:
        """A guess is kept only if the point is well inside that cell, so it changes no result."""
        points = (points - self._origin) @ self._axes
        if points.shape[1] == 0:
            return np.zeros((len(points), 1), int), np.ones((len(points), 1)), guesses
        if points.shape[1] == 1:
            return *self._along_line(points[:, 0]), guesses
        sheared, cells = self._hull.nearest(points) @ self._shear, guesses.clip(0)
        weights = self._barycentric(sheared, cells)
        if len(strayed := np.flatnonzero(~(np.minimum.reduce(weights) > _WELL_INSIDE))):
            cells[strayed] = self._cells_at(sheared[strayed])
            weights[:, strayed] = self._barycentric(sheared[strayed], cells[strayed]).clip(0)
        probes = self._cells.simplices.take(cells, axis=0)
        for lost in np.flatnonzero(cells < 0):  # in a sliver too thin for Qhull's tolerance
            probes[lost] = length(self._points - points[lost]).argmin()
            weights[:, lost] = 1
        return probes, (weights / weights.sum(axis=0)).T, cells

    def _barycentric(self, points: Floats, cells: Ints) -> Floats:
        """Return (k, n) weights."""
        transform = self._cells.transform.take(cells, axis=0)
        leading = np.einsum("nij,nj->in", transform[:, :-1], points - transform[:, -1], order="C")
        return np.vstack([leading, 1 - leading.sum(axis=0)])

    def _cells_at(self, points: Floats) -> Ints:
        """Return each point's simplex. Qhull walks on from its last one, so they are sorted."""
        low, high = self._cells.min_bound, self._cells.max_bound
        order = np.lexsort(((points - low) / (high - low) * 8).astype(np.int8).T)
        cells = np.empty(len(points), int)
        cells[order] = self._cells.find_simplex(points[order], tol=1e-7)
        return cells

    def _along_line(self, along: Floats) -> tuple[Ints, Floats]:
        order = np.argsort(self._points[:, 0])
        place = np.interp(along, self._points[order, 0], np.arange(len(order)))
        first = np.minimum(place.astype(int), len(order) - 2)
        weights = np.column_stack([first + 1 - place, place - first])
        return order[first[:, None] + [0, 1]], weights


class _Hull:
    def __init__(self, points: Floats) -> None:
        from scipy.spatial import ConvexHull

        hull = ConvexHull(points)
        self._planes = hull.equations
        self._tolerance = 1e-9 * np.abs(points).max()
        pairs = itertools.combinations(range(points.shape[1]), 2)
        edges = np.unique(np.sort(np.vstack([hull.simplices[:, pair] for pair in pairs])), axis=0)
        self._starts = points[edges[:, 0]]
        self._spans = points[edges[:, 1]] - points[edges[:, 0]]
        self._squared_spans = dot(self._spans, self._spans)
        self._coarse_planes = self._planes.astype(np.float32)

    def nearest(self, points: Floats) -> Floats:
        """Return the nearest point of the solid hull to each point, which is itself if inside."""
        nearest, outside = points.copy(), np.flatnonzero(self._may_be_outside(points))
        step = max(16, _PAIRS_AT_ONCE // len(self._starts))
        for start in range(0, len(outside), step):
            rows = outside[start : start + step]
            nearest[rows] = self._nearest(points[rows])
        return nearest

    def _may_be_outside(self, points: Floats) -> Bools:
        """A quick test in single precision, with a margin for its rounding."""
        columns = np.ones((points.shape[1] + 1, len(points)), np.float32)
        columns[:-1], step = points.T, max(16, 2 * _PAIRS_AT_ONCE // len(self._planes))
        highest = [
            (self._coarse_planes @ columns[:, start : start + step]).max(axis=0)
            for start in range(0, len(points), step)
        ]
        return np.concatenate([[], *highest]) > -1e4 * self._tolerance

    def _nearest(self, points: Floats) -> Floats:
        heights = self._heights(points)
        face = heights.argmax(axis=1)
        height = heights[np.arange(len(points)), face].clip(0)
        nearest = points - height[:, None] * self._planes[face, :-1]
        moved = np.flatnonzero(height)
        still_out = self._heights(nearest[moved]).max(axis=1, initial=0)
        beyond_face = moved[still_out > self._tolerance]
        nearest[beyond_face] = self._on_edges(points[beyond_face])
        return nearest

    def _heights(self, points: Floats) -> Floats:
        """Return (points, faces): the signed distance above each face."""
        return np.column_stack([points, np.ones(len(points))]) @ self._planes.T

    def _on_edges(self, points: Floats) -> Floats:
        starts, spans, squared = self._starts, self._spans, self._squared_spans
        along = points @ spans.T - dot(starts, spans)
        t = np.clip(along / squared, 0, 1)
        # The squared distance, less the point's own squared length.
        cost = dot(starts, starts) - 2 * points @ starts.T + t * (t * squared - 2 * along)
        edge = cost.argmin(axis=1)
        return starts[edge] + t[np.arange(len(points)), edge, None] * spans[edge]
