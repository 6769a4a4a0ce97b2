"""The order, from back to front, in which to blend the triangles of one mesh.

A small mesh is ordered by a BSP tree (Fuchs, Kedem and Naylor, "On Visible Surface Generation by A
Priori Tree Structures", 1980), which is exact unless a triangle must be cut, as crossed cards
must. A large or deformed one is sorted by centroid, which is good since its triangles are small.

An eye is (4,) homogeneous coordinates in the mesh's space. With w = 0 it is infinitely far away.
"""

from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from renderer.assets.mesh import Mesh
from renderer.support.geometry import Floats, Ints, dot, length, normalize

_MAX_BSP_TRIANGLES = 400
_MAX_CONVEX_TRIANGLES = 5000
_PLANES_AT_ONCE = 64
_PLANE_TOLERANCE = 1e-5  # times the mesh's size: a vertex this near to a plane lies in it


class TriangleOrder:
    def __init__(self, mesh: Mesh) -> None:
        self._positions, self._triangles = mesh.positions, mesh.triangles
        self._tolerance = _PLANE_TOLERANCE * float(length(mesh.bounds[1]))

    @cached_property
    def _planes(self) -> Floats:
        """(triangles, 4). Its product with a point or an eye is positive in front."""
        a, b, c = self._positions[self._triangles].astype(float).transpose(1, 0, 2)
        normals = normalize(np.cross(b - a, c - a))
        return np.column_stack([normals, -dot(normals, a)])

    def _heights(self, planes: Floats) -> Floats:
        """Return (planes, vertices): how far each vertex is in front of each plane."""
        return planes[:, :3] @ self._positions.T + planes[:, 3:]

    @cached_property
    def is_convex(self) -> bool:
        """Whether it is flat or convex, so that drawing back faces first is all that it needs."""
        count = len(self._triangles)
        return count <= _MAX_CONVEX_TRIANGLES and all(
            self._heights(self._planes[start : start + _PLANES_AT_ONCE]).max() <= self._tolerance
            for start in range(0, count, _PLANES_AT_ONCE)
        )

    def indices(self, eye: Floats, posed: Floats | None = None) -> Ints:
        """Return the (corners,) indices in order. `posed` is a deformed mesh's positions."""
        if posed is None and len(self._triangles) <= _MAX_BSP_TRIANGLES:
            ranks = self._tree @ np.where(self._planes @ eye < 0, -1, 1)
        else:
            centroids = self._centroids if posed is None else posed[self._triangles].mean(axis=1)
            # Minus the squared distance from the eye, less a constant.
            eye = eye.astype(np.float32)
            ranks = centroids @ (2 * eye[:3]) - eye[3] * dot(centroids, centroids)
        return self._triangles.take(ranks.argsort(), axis=0).ravel()

    @cached_property
    def _centroids(self) -> Floats:
        return self._positions[self._triangles].mean(axis=1)

    @cached_property
    def _tree(self) -> Floats:
        """The BSP tree as a (triangles, planes) matrix, so that a traversal is one product.

        An entry is twice the number of places by which a splitting plane shifts a triangle in the
        draw order, with the eye in front of that plane. With the eye behind it, the sign flips.
        """
        heights = self._heights(self._planes)[:, self._triangles]
        above, below = heights.max(axis=2) > self._tolerance, heights.min(axis=2) < -self._tolerance
        cut, sides = above & below, np.where(heights.sum(axis=2) < 0, -1, 1) * (above | below)
        cut[~self._planes.any(axis=1)] = True  # a triangle with no area has no plane
        moves, nodes = np.zeros(cut.shape), [np.arange(len(cut))]
        while nodes:
            if len(rows := nodes.pop()) > 1:
                plane = rows[cut[np.ix_(rows, rows)].sum(axis=1).argmin()]
                side = sides[plane, rows] * (rows != plane)
                back, within, front = np.bincount(side + 1, minlength=3)
                moves[rows, plane] = np.choose(
                    side + 1, [-within - front, back - front, back + within]
                )
                nodes += [rows[side < 0], rows[side > 0]]
        return moves


_orders = WeakKeyDictionary[Mesh, TriangleOrder]()


def triangle_order(mesh: Mesh) -> TriangleOrder:
    return _orders.get(mesh) or _orders.setdefault(mesh, TriangleOrder(mesh))
