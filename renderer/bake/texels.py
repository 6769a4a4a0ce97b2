"""Where radiosity stores its light: a grid of texels on each visible side of each triangle.

The grid runs along the two edges from corner 0, so a hit finds its texel from its barycentric
coordinates, with no unwrapping. A texel that straddles a wall is marked. There a hit takes the
nearest texel that it can see, so that no light leaks under the wall.
"""

from typing import NamedTuple

import numpy as np

from renderer.bake.scene import Triangles
from renderer.bake.tracer import FAR, Hits, Tracer
from renderer.support.geometry import Array, dot, length, ranges
from renderer.support.threads import chunk_slices, map_chunks

SKY, BACK, HIDDEN = -1, -2, -3
"""In place of a texel: a miss, a back face with no texels, and a crevice with no texel."""
_MAX_STRETCH, _MAX_SUBDIVISION = 4, 32


class TexelHits(NamedTuple):
    """What some rays hit, with one row for each."""

    texel: Array
    """Its index, or SKY, BACK or HIDDEN."""
    hits: Hits
    on_back: Array
    """Whether each ray hit the back of a one-sided triangle."""
    tint: Array
    """(rays, 3): what the glass on the way lets through."""


def grid_sizes(triangles: Array, spacing: Array) -> Array:
    """Return (n, 2): the cells along the two edges from corner 0 of (n, 3, 3) triangles."""
    edges = length(triangles[:, 1:] - triangles[:, :1])
    return np.ceil(edges / spacing[:, None]).clip(1, 4096).astype(np.int32)


def _stretch(triangles: Triangles, spacing: Array) -> Array:
    """Return how many times longer than usual each triangle's texels are.

    A moulding is many long slivers that reflect little light each, and would take most texels.
    """
    widths = 2 * triangles.areas / length(triangles.positions[:, 2] - triangles.positions[:, 1])
    return np.clip(spacing / (2 * widths + 1e-30), 1, _MAX_STRETCH)


def cell_points(cells: Array, sizes: Array, within: Array | float = 0.5) -> Array:
    """Return (n, 2) barycentric coordinates in each cell, moved to lie inside the triangle."""
    low, step = cells / sizes, within / sizes
    room = np.maximum(1 - low.sum(axis=1), 0)
    shrink = np.minimum(1, room / (1.5 * (0.5 / sizes).sum(axis=1)))
    uv = low + step * shrink[:, None]
    return (uv / np.maximum(uv.sum(axis=1, keepdims=True), 1)).astype(np.float32)


def cells_of(sizes: Array) -> tuple[Array, Array]:
    """Return the cells that reach into each triangle: their triangle, and their column and row."""
    owner, place = ranges(sizes.prod(axis=1))
    cells = np.column_stack(np.divmod(place, sizes[owner, 1])).astype(np.int32)
    inside = (cells / sizes[owner]).sum(axis=1) < 1 - 1e-9
    return owner[inside], cells[inside]


class Texels:
    def __init__(self, tracer: Tracer, spacing: Array, two_sided: Array) -> None:
        """Take for each triangle its texels' size in metres, and whether its back has any."""
        self.tracer = tracer
        triangles = tracer.triangles
        self._frames = triangles.positions.copy()
        """(triangles, 3, 3): corner 0, and the two edges from it."""
        self._frames[:, 1:] -= self._frames[:, :1]
        self._sizes = grid_sizes(triangles.positions, spacing * _stretch(triangles, spacing))
        self.spacing = spacing.astype(np.float32)
        finest = spacing.min() if len(spacing) else 0
        self.normal_offset = np.float32(0.01 * finest + tracer.ray_epsilon)

        backs = np.flatnonzero(two_sided)
        sides = np.concatenate([np.arange(len(triangles)), backs])
        side, self._cells = cells_of(self._sizes[sides])
        self.triangle = sides[side].astype(np.int32)
        """(texels,)."""
        sizes = self._sizes[self.triangle]
        self.uv = cell_points(self._cells, sizes)
        """(texels, 2): the barycentric coordinates of each one's centre."""
        self.normals = triangles.normals[self.triangle]
        self.is_back = side >= len(triangles)
        self.normals[self.is_back] *= -1
        self.drawn = ~self.is_back | triangles.double_sided[self.triangle]
        """False on the back of a one-sided triangle, which reflects light but is never shown."""
        self.origins = self.point(slice(None), self.uv) + self.normal_offset * self.normals
        """(texels, 3) in world space: where each one's rays start, just above its centre."""

        counts = self._sizes[sides].prod(axis=1)
        firsts = np.cumsum(counts) - counts
        self._first_slot = np.full((len(triangles), 2), -1, np.int32)
        self._first_slot[:, 0], self._first_slot[backs, 1] = np.split(firsts, [len(triangles)])
        self._texel_in_slot = np.full(counts.sum(), HIDDEN, np.int32)
        slots = firsts[side] + self._cells[:, 0] * sizes[:, 1] + self._cells[:, 1]
        self._texel_in_slot[slots] = np.arange(len(slots))

        straddling = map_chunks(
            self._find_straddling, chunk_slices(len(self), 4), "Mapping surfaces"
        )
        self.straddling = np.concatenate([*straddling, np.zeros(3, bool)])
        """(texels + 3,) bool: whether a wall crosses each. False for HIDDEN, BACK and SKY."""

    def __len__(self) -> int:
        return len(self.triangle)

    @property
    def cell_areas(self) -> Array:
        """(texels,) in square metres, counting the part of a cell that is off its triangle."""
        return (2 * self.tracer.triangles.areas / self._sizes.prod(axis=1))[self.triangle]

    @property
    def areas(self) -> Array:
        """(texels,) in square metres: each one's share of its triangle."""
        counts = np.bincount(self.triangle[~self.is_back], minlength=len(self._sizes))
        return (self.tracer.triangles.areas / counts).astype(np.float32)[self.triangle]

    def point(self, texels: Array | slice, uv: Array) -> Array:
        frames = self._frames.take(self.triangle[texels], axis=0)
        return frames[:, 0] + np.einsum("nk,nkc->nc", uv, frames[:, 1:])

    def subdivide(self, texels: Array, spacing: Array) -> tuple[Array, Array]:
        """Return a grid of points on each of some texels, at most its `spacing` in metres apart.

        For each point, that is its index in `texels` and its barycentric coordinates.
        """
        triangles = self.triangle[texels]
        edges = length(self._frames.take(triangles, axis=0)[:, 1:])
        sides = edges / self._sizes.take(triangles, axis=0)
        counts = np.ceil(sides / spacing[:, None]).clip(1, _MAX_SUBDIVISION).astype(np.int32)
        large = np.flatnonzero(counts[:, 0] * counts[:, 1] > 1)
        owners, place = ranges(counts[large].prod(axis=1))
        owners = large[owners]
        within = (np.column_stack(np.divmod(place, counts[owners, 1])) + 0.45) / counts[owners]
        uv = self.uv_within(texels[owners], within)
        inside = uv[:, 0] + uv[:, 1] < 0.999
        rest = np.flatnonzero(np.bincount(owners[inside], minlength=len(texels)) == 0)
        return np.append(owners[inside], rest), np.vstack([uv[inside], self.uv[texels[rest]]])

    def uv_within(self, texels: Array, within: Array) -> Array:
        """Return barycentric coordinates of (n, 2) places in whole cells.

        They may be off the triangle.
        """
        sizes = self._sizes.take(self.triangle[texels], axis=0)
        return ((self._cells.take(texels, axis=0) + within) / sizes).astype(np.float32)

    def scatter(self, texels: Array, within: Array) -> tuple[Array, Array]:
        """Return points spread evenly over whole cells, and whether each is on its triangle."""
        uv = self.uv_within(texels, within)
        lifted = self.point(texels, uv) + self.normal_offset * self.normals.take(texels, axis=0)
        return lifted, uv[:, 0] + uv[:, 1] <= 1

    def _find_straddling(self, rows: slice) -> Array:
        """Return whether a surface comes between each texel's centre and any corner."""
        sizes, cells = self._sizes[self.triangle[rows]], self._cells[rows]
        straddling = np.zeros(len(cells), bool)
        for corner in ((0, 0), (1, 0), (0, 1), (1, 1)):
            uv = (cells + corner) / sizes
            uv /= np.maximum(uv.sum(axis=1, keepdims=True), 1)
            ends = self.point(rows, uv) + self.normal_offset * self.normals[rows]
            straddling |= ~self.tracer.mutually_visible(self.origins[rows], ends)
        return straddling

    def trace(
        self, origins: Array, directions: Array, reach: Array | np.float32 = FAR
    ) -> TexelHits:
        hits = self.tracer.trace(origins, directions, reach)
        texel = np.full(len(origins), SKY, np.int32)
        rays = np.flatnonzero(hits.triangle >= 0)
        triangle = hits.triangle[rays]
        normals = self.tracer.triangles.normals.take(triangle, axis=0)
        from_behind = dot(normals, directions.take(rays, axis=0)) > 0
        first = self._first_slot.ravel().take(2 * triangle + from_behind)
        sizes = self._sizes.take(triangle, axis=0)
        u, v = hits.u[rays] * sizes[:, 0], hits.v[rays] * sizes[:, 1]
        found = np.where(first < 0, BACK, self._at(first, sizes, u, v))

        doubtful = np.flatnonzero(self.straddling.take(found))
        if len(doubtful):
            uv = np.column_stack([hits.u[rays[doubtful]], hits.v[rays[doubtful]]])
            found[doubtful] = self._nearest_visible(found[doubtful], first[doubtful], uv)
        texel[rays] = found
        on_back = np.zeros(len(origins), bool)
        on_back[rays] = from_behind & ~self.tracer.triangles.double_sided.take(triangle)
        lengths = np.where(hits.triangle < 0, reach, hits.distance)
        return TexelHits(texel, hits, on_back, self.tracer.tint(origins, directions, lengths))

    def _at(self, first: Array, sizes: Array, u: Array, v: Array) -> Array:
        column = np.clip(u.astype(np.int32), 0, sizes[:, 0] - 1)
        row = np.clip(v.astype(np.int32), 0, sizes[:, 1] - 1)
        return self._texel_in_slot.take(first + column * sizes[:, 1] + row, mode="clip")

    def _nearest_visible(self, own: Array, first: Array, uv: Array) -> Array:
        """Return for each hit its own texel or a neighbour that it can see, or else HIDDEN."""
        points = self.point(own, uv) + self.normal_offset * self.normals[own]
        sizes = self._sizes[self.triangle[own]]
        away = np.sign(uv - self.uv[own])
        result = np.full(len(own), HIDDEN, np.int32)
        left = np.arange(len(own))
        for step in ((0, 0), (1, 1), (1, 0), (0, 1), (1, -1), (-1, 1)):
            u, v = (uv[left] * sizes[left] + away[left] * step).T
            texel = self._at(first[left], sizes[left], u, v)
            centers = self.origins[texel.clip(0)]
            visible = (texel >= 0) & self.tracer.mutually_visible(points[left], centers)
            result[left[visible]] = texel[visible]
            left = left[~visible]
        return result
