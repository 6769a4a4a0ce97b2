"""Rays against the static geometry, for the camera and for handles that snap to walls."""

from collections.abc import Sequence
from concurrent.futures import Future

import numpy as np

from renderer.bake.analysis.sampling import even_points
from renderer.bake.analysis.tracer import FAR, Tracer
from renderer.bake.scene.static import BakeScene
from renderer.evaluation.snapshot import Snapshot
from renderer.support.errors import RendererError
from renderer.support.geometry import Bools, Floats, Ints, length, normalize, perpendiculars
from renderer.support.memo import Memo
from renderer.support.threads import in_background

_CONE_RAYS, _CONE_WIDTH = 256, 1.6  # the rays that look for a wall, and their spread at 1 m
_FACING = np.cos(np.radians(5))  # between a wall's normal and the direction in which it is sought
_SAME_WALL = 0.005  # a share of the distance
_MOST_LINES = 2000
_MOST_LAYERS = 32  # of ignored surfaces, along one ray


class Walls:
    """Its BVH is built on a thread when first needed. Where Embree is missing, nothing is hit."""

    def __init__(self) -> None:
        self.snapshot: Snapshot | None = None
        self._scene, self._section = Memo[BakeScene](), Memo[Floats]()
        self._built: tuple[str, Future[tuple[Tracer, Ints] | None]] | None = None

    def _tracer(self, waits: bool) -> tuple[Tracer, Ints] | None:
        """Return the tracer, and each triangle's row in the instance table."""
        if (snapshot := self.snapshot) is None:
            return None
        scene = self._scene.get(snapshot.rest, lambda: BakeScene(snapshot))
        built = self._built
        if built is None or (built[0] != scene.geometry_key and (waits or built[1].done())):
            built = self._built = scene.geometry_key, in_background(lambda: _build(scene))
        return built[1].result() if waits or built[1].done() else None

    def hidden(self, starts: Floats, ends: Floats, waits: bool = False) -> Bools:
        """Return (n,): whether something is between two points. They broadcast to (n, 3)."""
        starts, ends = np.broadcast_arrays(np.atleast_2d(starts), ends)
        found = self._tracer(waits)
        return ~found[0].mutually_visible(starts, ends) if found else np.zeros(len(ends), bool)

    def distances(
        self,
        origin: Floats,
        directions: Floats,
        ignored: Sequence[int] | Ints = (),
        waits: bool = True,
    ) -> Floats:
        """Return (n,) metres along (n, 3) directions, past `ignored` instances, or infinity."""
        result = np.zeros(len(directions))
        if (found := self._tracer(waits)) is None:
            return result + np.inf
        (tracer, instances), rows = found, np.arange(len(directions))
        for _ in range(_MOST_LAYERS):
            hits = tracer.trace(origin + directions[rows] * result[rows, None], directions[rows])
            result[rows] += np.where(hits.triangle < 0, np.inf, hits.distance)
            rows = rows[(hits.triangle >= 0) & np.isin(instances[hits.triangle], ignored)]
            result[rows] += 8 * tracer.triangles.ray_epsilon
        return result

    def is_indoors(
        self, point: Floats, ignored: Sequence[int] | Ints = (), waits: bool = True
    ) -> bool:
        """Return whether most of the sky overhead is hidden."""
        overhead = _cone(np.array([0.0, 1, 0]))[::16]
        return bool(np.isfinite(self.distances(point, overhead, ignored, waits)).mean() > 0.7)

    def facing(self, origin: Floats, direction: Floats) -> Floats:
        """Return the metres to each plane that faces a point from a direction, the widest first."""
        if (found := self._tracer(waits=True)) is None:
            return np.empty(0)
        tracer, rays = found[0], _cone(direction)
        hits = tracer.trace(np.broadcast_to(origin, rays.shape), rays, FAR)
        is_wall = np.abs(tracer.triangles.normals[hits.triangle] @ direction) > _FACING
        depths = np.sort((hits.distance * (rays @ direction))[is_wall & (hits.triangle >= 0)])
        planes = np.split(depths, np.flatnonzero(np.diff(depths) > _SAME_WALL * depths[1:]) + 1)
        # A ray stands for an area that grows with the square of its length.
        planes.sort(key=lambda each: -float(length(each)) if len(each) > 3 else 0)
        return np.array([np.median(each) for each in planes if len(each) > 3])

    def section(self, point: Floats, normal: Floats) -> Floats:
        """Return (n, 2, 3): the longest lines in which a plane cuts the static triangles."""
        if (found := self._tracer(waits=False)) is None:
            return np.empty((0, 2, 3))
        corners, height = found[0].triangles.positions, float(point @ normal)
        return self._section.get((found[0], height, *normal), lambda: _cut(corners, normal, height))


def _cut(corners: Floats, normal: Floats, height: float) -> Floats:
    heights = corners @ normal - height
    crosses = (heights > 0) != (np.roll(heights, 1, axis=1) > 0)  # two edges of a triangle, or none
    rows, edges = np.nonzero(crosses)
    start, end = heights[rows, edges, None], heights[rows, edges - 1, None]
    points = (corners[rows, edges - 1] * start - corners[rows, edges] * end) / (start - end)
    lines = points.reshape(-1, 2, 3)
    return lines[np.argsort(-length(lines[:, 0] - lines[:, 1]))[:_MOST_LINES]]


def _cone(direction: Floats) -> Floats:
    across = (even_points(_CONE_RAYS) - 0.5) * _CONE_WIDTH
    return normalize(direction + across @ np.array(perpendiculars(direction)))


def _build(scene: BakeScene) -> tuple[Tracer, Ints] | None:
    tracer = Tracer(scene.triangles())
    try:
        tracer.trace(np.zeros((1, 3)), np.ones((1, 3)))  # builds the BVH
    except RendererError:
        return None
    return (tracer, scene.rows[tracer.triangles.instances]) if len(tracer.triangles) else None
