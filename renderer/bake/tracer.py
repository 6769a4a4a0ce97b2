"""Traces rays against triangles with Embree. They pass through the holes of cut-out materials.

They also pass straight through glass, which only tints them. So the glass has a tracer of its own,
and a ray's tint is found apart from what it hits.

Origins and unit directions are (n, 3) in world space. `reach` is the longest distance in metres:
one for all rays, or (n,).
"""

import platform
import threading
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from renderer.bake.scene import Triangles
from renderer.support.errors import RendererError
from renderer.support.geometry import Array, dot, length, normalize
from renderer.support.threads import by_rows

FAR = np.float32(1e30)
_MAX_HOLES = 16  # a ray that has passed this many stops at the next cut-out
_STEEPEST_RISE = 0.25  # of the distance between two points on a curved surface
_LEAST_BEND = 1e-3  # radians between their normals; with less, the surface is flat


class Hits(NamedTuple):
    triangle: Array
    """-1 for a miss."""
    u: Array
    v: Array
    distance: Array
    """Metres. `u` and `v` are the barycentric weights of corners 1 and 2."""


class Tracer:
    def __init__(self, triangles: Triangles, glass: "Tracer | None" = None) -> None:
        self.triangles, self._glass = triangles, glass
        self._cut_out = np.append(triangles.cut_out, False)  # a miss indexes the last
        self._has_holes = bool(self._cut_out.any())
        self.ray_epsilon = np.float32(5e-7 * np.abs(triangles.positions).max(initial=1e-9))
        """Metres: how far from a surface a ray must start to miss it, a few float32 steps.

        It must stay small, or the walls of a room on a wide ground would be thinner than it.
        """
        self._built: Any = None
        self._building = threading.Lock()

    @cached_property
    def _casters(self) -> "Tracer | None":
        """A tracer of only the shadow casters, or None if all the triangles cast shadows."""
        if all(each.casts_shadows for each in self.triangles.materials):
            return None
        glass = self._glass and Tracer(self._glass.triangles.only(lambda each: each.casts_shadows))
        return Tracer(self.triangles.only(lambda each: each.casts_shadows), glass)

    @property
    def _scene(self) -> Any:
        with self._building:
            self._built = self._built or self._build()
        return self._built

    def _build(self) -> Any:
        try:
            from embreex.mesh_construction import TriangleMesh
            from embreex.rtcore_scene import EmbreeScene
        except ImportError:
            raise RendererError(
                "baking needs the embreex package, which is not installed and may have no wheel "
                f"for {platform.system()} on {platform.machine()}; install it, or bake elsewhere "
                "and copy the cache, or take the probe volumes and baked light probes out"
            ) from None
        scene = EmbreeScene(robust=True)
        TriangleMesh(scene, np.ascontiguousarray(self.triangles.positions))
        scene.run(*np.ones((2, 1, 3), np.float32))  # builds the BVH, which threads must not race to
        return scene

    def _run(self, origins: Array, directions: Array, reach: Any, **options: Any) -> Any:
        rays = (np.ascontiguousarray(each, np.float32) for each in (origins, directions))
        return self._scene.run(*rays, dists=np.full(len(origins), reach, np.float32), **options)

    def _nearest(self, origins: Array, directions: Array, reach: Any) -> Hits:
        if not len(self.triangles) or not len(origins):
            zeros = np.zeros(len(origins), np.float32)
            return Hits(np.full(len(origins), -1, np.int32), zeros, zeros, zeros + FAR)
        found = self._run(origins, directions, reach, output=True)
        return Hits(found["primID"], found["u"], found["v"], found["tfar"])

    def trace(self, origins: Array, directions: Array, reach: Any = FAR) -> Hits:
        return by_rows(self._trace, origins, directions, reach)

    def _trace(self, origins: Array, directions: Array, reach: Any) -> Hits:
        hits = self._nearest(origins, directions, reach)
        rays = np.arange(len(origins))
        for _ in range(_MAX_HOLES * self._has_holes):
            rays = self._in_holes(hits, rays[self._cut_out[hits.triangle[rays]]])
            if not len(rays):
                break
            passed = hits.distance[rays] + 4 * self.ray_epsilon
            left = np.maximum(np.broadcast_to(reach, len(origins))[rays] - passed, 0)
            beyond = origins[rays] + passed[:, None] * directions[rays]
            onward = self._nearest(beyond, directions[rays], left)
            for column, values in zip(hits, onward, strict=True):
                column[rays] = values
            hits.distance[rays] += passed
        return hits

    def harmonic_means(self, hits: Hits, rays: int, least: float = 0) -> Array:
        """Return the harmonic mean length of each run of so many rays, each at least `least`."""
        lengths = np.maximum(hits.distance, np.float32(least) + self.ray_epsilon)
        return 1 / (1 / lengths).reshape(-1, rays).mean(axis=1)

    def _in_holes(self, hits: Hits, rays: Array) -> Array:
        points = self.triangles.at(hits.triangle[rays], hits.u[rays], hits.v[rays])
        solid = np.ones(len(rays), bool)
        for material, group in self.triangles.by_material(hits.triangle[rays]):
            solid[group] = material.is_solid(points[group])
        return rays[~solid]

    def occluded(self, origins: Array, directions: Array, reach: Any = FAR) -> Array:
        if self._has_holes or not len(self.triangles) or not len(origins):
            return self.trace(origins, directions, reach).triangle >= 0
        return by_rows(partial(self._run, query="OCCLUDED"), origins, directions, reach) >= 0

    def tint(self, origins: Array, directions: Array, reach: Any) -> Array:
        """Return (n, 3): what the glass along each ray lets through, whatever else is there."""
        if self._glass is None:
            return np.ones((len(origins), 3), np.float32)
        return self._glass.as_glass(origins, directions, reach)

    def as_glass(self, origins: Array, directions: Array, reach: Any) -> Array:
        """Return (n, 3): the product of the transmittances of these triangles along each ray."""
        tint = np.ones((len(origins), 3), np.float32)
        if not len(self.triangles) or not len(origins):
            return tint
        left = np.maximum(np.broadcast_to(reach, len(origins)) - 4 * self.ray_epsilon, 0)
        rays = np.flatnonzero(self._run(origins, directions, left, query="OCCLUDED") >= 0)
        origins, left = origins[rays], left[rays]
        for _ in range(_MAX_HOLES):
            hits = self._nearest(origins, directions[rays], left)
            if not (met := hits.triangle >= 0).any():
                break
            rays, hits = rays[met], Hits(*(column[met] for column in hits))
            points = self.triangles.at(hits.triangle, hits.u, hits.v)
            cosines = dot(self.triangles.normals[hits.triangle], directions[rays])
            for material, group in self.triangles.by_material(hits.triangle):
                tint[rays[group]] *= material.transmittance(points[group], cosines[group])
            passed = hits.distance + 4 * self.ray_epsilon
            origins = origins[met] + passed[:, None] * directions[rays]
            left = np.maximum(left[met] - passed, 0)
        return tint

    def transmittance(self, origins: Array, directions: Array, reach: Any = FAR) -> Array:
        """Return (n, 3): the share of the light at each ray's end that gets to its origin."""
        passed = np.zeros((len(origins), 3), np.float32)
        clear = np.flatnonzero(~self.occluded(origins, directions, reach))
        passed[clear] = self.tint(
            origins[clear], directions[clear], np.broadcast_to(reach, len(origins))[clear]
        )
        return passed

    def shadow(self, origins: Array, directions: Array, reach: Any) -> Array:
        """Return the transmittance of the shadow casters alone."""
        return (self._casters or self).transmittance(origins, directions, reach)

    def mutually_visible(self, starts: Array, ends: Array) -> Array:
        spans = ends - starts
        lengths = length(spans)
        directions = np.where(lengths[:, None] > 0, normalize(spans), 1)
        return ~self.occluded(starts, directions, lengths)

    def visible_along_surface(
        self, points: Array, normals: Array, first: Array, second: Array
    ) -> Array:
        """Return whether a clear path joins each pair of points on surfaces.

        `first` and `second` index the points. Where their normals differ, the path has two legs
        that rise to clear a curved surface.
        """
        return by_rows(partial(self._visible_along_surface, points, normals), first, second)

    def _visible_along_surface(
        self, points: Array, normals: Array, first: Array, second: Array
    ) -> Array:
        starts, ends = points.take(first, axis=0), points.take(second, axis=0)
        turns, curved = turning_points(
            starts, ends, *(normals.take(each, axis=0) for each in (first, second))
        )
        clear = self.mutually_visible(starts, turns)
        curved = curved[clear[curved]]
        clear[curved] = self.mutually_visible(ends[curved], turns[curved])
        return clear


def turning_points(
    starts: Array, ends: Array, first_normals: Array, second_normals: Array
) -> tuple[Array, Array]:
    """Return where the first leg of each path along a surface ends, and the paths that have two."""
    bends = length(first_normals - second_normals)
    is_curved = bends > _LEAST_BEND
    heights = np.minimum(bends / 2, _STEEPEST_RISE) * length(ends - starts)
    raised = (starts + ends + heights[:, None] * (first_normals + second_normals)) / 2
    return np.where(is_curved[:, None], raised, ends), np.flatnonzero(is_curved)
