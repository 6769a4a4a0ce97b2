"""For each probe of a volume, the few planes that hide most of what it cannot see.

Only the probe's eight cells matter. Lengths here are in spacings, from its lattice point.
"""

from functools import partial

import numpy as np

from renderer.bake.tracer import Tracer
from renderer.bake.workers import Workers, spans
from renderer.probes import harmonics
from renderer.probes.volume import OPEN_PLANE, PLANE_RANGE, PLANES
from renderer.support import geometry
from renderer.support.geometry import Array

_NEIGHBOURS = np.delete(np.argwhere(np.ones((3, 3, 3))) - 1, 13, axis=0)
# The lattice's own directions reach the far corners of the cells, which others could miss.
_TO_NEIGHBOURS = geometry.normalize(_NEIGHBOURS).astype(np.float32)
_DIRECTIONS = np.vstack([_TO_NEIGHBOURS, harmonics.sphere_directions(70)])
_CANDIDATES = 4
_LOOKOUTS = 8
_ON_PLANE = 0.03
_DEEPEST_FOLD = 0.3
_WALL_LIKE = 0.4  # of what a plane hides, the share that must really be out of sight


def find_walls(
    tracer: Tracer,
    spacing: float,
    places: Array,
    offsets: Array,
    cells_in_use: Array,
    workers: Workers,
) -> Array:
    if not len(tracer.triangles) or not len(places):
        return np.tile(np.array(OPEN_PLANE, np.float32), (len(places), PLANES, 1))
    chunks = [
        (places[rows], offsets[rows], cells_in_use[rows])
        for (rows,) in spans(len(places), len(_DIRECTIONS))
    ]
    fitted = workers.map(partial(_fit, tracer, spacing), chunks, "Finding walls")
    return np.concatenate(list(fitted))


def _fit(
    tracer: Tracer, spacing: float, places: Array, offsets: Array, cells_in_use: Array
) -> Array:
    sight = _Sight(tracer, spacing, places, offsets, cells_in_use)
    planes = np.tile(np.array(OPEN_PLANE, np.float32), (len(places), PLANES, 1))
    unseen = sight.unseen
    for slot in range(PLANES):
        plane, hidden = sight.best_plane(unseen)
        needed = unseen.any(axis=1) & ~sight.is_mere_obstacle(plane, unseen * hidden)
        plane[:, 3] = (plane[:, 3] + sight.depth_of_folds(plane)) / PLANE_RANGE
        planes[needed, slot] = plane[needed]
        unseen = unseen * ~hidden
    return np.round(planes.clip(-1, 1) * 127) / np.float32(127)  # as the GPU will hold them


def _spread_over(weights: Array, count: int) -> Array:
    """For each row, `count` columns, picked evenly by weight."""
    running = np.cumsum(weights, axis=1)
    marks = running[:, -1:] * (np.arange(count) + 0.5) / count
    return (running[:, None] >= marks[..., None]).argmax(axis=2)


class _Sight:
    """Rays from some probes to the far faces of their cells."""

    def __init__(
        self, tracer: Tracer, spacing: float, places: Array, offsets: Array, cells_in_use: Array
    ) -> None:
        self._tracer = tracer
        self._spacing = spacing
        self._lattice = places - offsets
        self._start, count = offsets[:, None] / spacing, len(_DIRECTIONS)
        self._each = np.arange(len(places))[:, None]
        to_faces = 1.1 - self._start * np.sign(_DIRECTIONS)
        reach = (to_faces / np.maximum(np.abs(_DIRECTIONS), 1e-6)).min(axis=2).clip(0, 4)
        hits = tracer.trace(
            np.repeat(places, count, axis=0),
            np.tile(_DIRECTIONS, (len(places), 1)),
            reach.ravel() * spacing,
        )
        self._hit = (hits.triangle >= 0).reshape(-1, count)
        self._distance = np.minimum(hits.distance.reshape(-1, count) / spacing, reach)
        self._points = self._start + self._distance[..., None] * _DIRECTIONS
        self._ends = self._start + reach[..., None] * _DIRECTIONS
        normals = tracer.triangles.normals[hits.triangle].reshape(-1, count, 3)
        toward_probe = -np.sign(geometry.dot(normals, _DIRECTIONS)) * self._hit
        self._normals = normals * toward_probe[..., None]
        # What lies in a cell that a finer brick covers is that brick's concern.
        matters = cells_in_use[self._each, (self._points > 0) @ [1, 2, 4]]
        self.unseen = (self._hit & matters) * (reach - self._distance + 0.01)
        """For each ray, the length that lies beyond its hit."""

    def _heights(self, planes: Array, points: Array) -> Array:
        """Probes × planes × points."""
        return planes[..., :3] @ points.transpose(0, 2, 1) + planes[..., 3:]

    def best_plane(self, unseen: Array) -> tuple[Array, Array]:
        """Of the planes of a few hits, the one that hides most, and which rays it accounts for."""
        rays = self._each, _spread_over(unseen, _CANDIDATES)
        normals = self._normals[rays]
        tried = np.dstack([normals, -geometry.dot(normals, self._points[rays])])
        hides = self._heights(tried, self._points) < _ON_PLANE
        best = self._each[:, 0], (hides * unseen[:, None]).sum(axis=2).argmax(axis=1)
        return tried[best], hides[best]

    def is_mere_obstacle(self, plane: Array, hidden: Array) -> Array:
        """Whether a plane is that of something small, like a table's leg, that light gets around.

        It would cut a hard edge through open air. The corner of a closed room is as small from
        outside, but nothing that the probe sees can see into it.
        """
        over = self._heights(plane[:, None], self._start)[:, 0]
        under = -self._heights(plane[:, None], self._points)[:, 0]
        behind_plane = np.maximum(under - _ON_PLANE, 0) / np.maximum(over + under, 1e-6)
        wrongly = (self._distance * behind_plane).sum(axis=1)
        rightly = hidden.sum(axis=1)
        rows = np.flatnonzero((rightly > 0) & (rightly < _WALL_LIKE * (rightly + wrongly)))
        lookouts = _spread_over((~self._hit * np.maximum(under, 0))[rows], _LOOKOUTS)
        behind = _spread_over(hidden[rows], _CANDIDATES)
        pairs = np.broadcast_arrays(
            self._ends[rows[:, None], behind][:, :, None],
            self._points[rows[:, None], lookouts][:, None],
        )
        starts, ends = (
            (self._lattice[rows, None, None] + each * self._spacing).reshape(-1, 3)
            for each in pairs
        )
        seen = self._tracer.connects(starts, ends).reshape(-1, _CANDIDATES, _LOOKOUTS)
        obstacle = np.zeros(len(plane), bool)
        in_open_air = ~self._hit[rows[:, None], lookouts][:, None]
        obstacle[rows] = np.all(np.any(seen & in_open_air, axis=2), axis=1)
        return obstacle

    def depth_of_folds(self, plane: Array) -> Array:
        """How far back to set a plane, so that it does not hide the rest of a curved surface."""
        depth = -self._heights(plane[:, None], self._points)[:, 0]
        facing = (self._normals @ plane[:, :3, None])[..., 0]
        curved = (facing > 0.5) & (facing < 0.995) & (depth < _DEEPEST_FOLD)
        return np.where(curved, depth, 0).max(axis=1).clip(0)
