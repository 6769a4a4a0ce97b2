"""A final gather at many points. Its paths are traced once, and kept in the disk cache."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from renderer.bake import cache
from renderer.bake.surfaces.surfels import coherent_order
from renderer.bake.transport.gather import SPHERE_COSINE, GatherPoints, shade_paths, trace_paths
from renderer.bake.transport.materials import Geometry
from renderer.bake.transport.paths import (
    MAP_SIZE,
    MOST_SEGMENTS,
    SEGMENT,
    VIEW,
    PathLight,
    PathScene,
)
from renderer.support.geometry import Floats, Ints, Records, normalize
from renderer.support.memo import digest
from renderer.support.threads import map_chunks

_GROUP_RAYS = 12_000  # rays that share a guide; fewer train it poorly, more span too wide an area
_BATCHES = 32  # the target number of batches, to balance the threads' load
_BATCH_GROUPS = 4, 32  # groups in a batch: fewer make too many files, and more delay Ctrl+C
_MOST_KEPT = 50_000_000  # rays cached on disk (0.5 GB); the rest are traced again at every shading
_LEAST_COUNTED = 0.5  # the lower limit on VIEW's `counted`, by which the light is divided


class PathTracer(NamedTuple):
    """All that decides where paths go, and a digest of it."""

    key: str
    geometry: Geometry
    scene: PathScene


@dataclass(frozen=True, eq=False)
class Gather:
    """The points are sorted into groups, which share a guide, and the groups into batches."""

    key: str
    points: GatherPoints
    """In sorted order, with the rays of one pass."""
    ranks: Ints
    """(n,): the place in `points` of each point as it was given."""
    batches: list[Ints]
    """For each batch, the index in `points` of each group's start, and of the last group's end."""
    passes: int
    views: Records
    """(n,) of VIEW."""

    @classmethod
    def traced(
        cls, tracer: PathTracer, origins: Records, normals: Floats | None, rays: Ints
    ) -> "Gather":
        """Trace so many rays from each row of (n, m) POINTs. Probes have no (n, 3) normals."""
        normals = np.zeros((len(origins), 3), np.float32) if normals is None else normals
        passes = 1 + int(rays.sum()) // _MOST_KEPT
        order = coherent_order(origins["position"][:, 0], normals)
        rays = -(-rays[order].astype(np.int32) // passes)
        points = GatherPoints(origins.take(order, axis=0), normals.take(order, axis=0), rays)
        marks = np.searchsorted(np.cumsum(rays), np.arange(1, rays.sum(), _GROUP_RAYS))
        firsts: Ints = np.unique([0, *marks, len(order)]).astype(np.int32)
        size = int(np.clip(len(firsts) / _BATCHES, *_BATCH_GROUPS))
        batches = [firsts[first : first + size + 1] for first in range(0, len(firsts) - 1, size)]
        key = digest(tracer.key, tracer.scene.reflections, points)
        gather = cls(key, points, np.argsort(order), batches, passes, np.zeros(0, VIEW))

        def trace(batch: Ints) -> Records:
            return gather._paths(tracer, batch, 0)["views"]

        views = map_chunks(trace, [(each,) for each in batches], is_tracked=True)
        return replace(
            gather, views=np.concatenate([gather.views, *views], dtype=VIEW)[gather.ranks]
        )

    def origins(self) -> Records:
        """Return a copy of the (n, m) POINTs, in the order in which they were given."""
        return self.points.origins.take(self.ranks, axis=0)

    def shade(self, tracer: PathTracer, light: PathLight) -> tuple[Floats, Floats]:
        """Return the moments at each point, and the (n,) variances of their light's luminance."""
        count = len(self.ranks)
        is_probe = count > 0 and not self.points.normals[0].any()
        moments, variances = np.zeros((count, 9 if is_probe else 3, 3), "f4"), np.zeros(count, "f4")
        counts = np.zeros(count, np.float32)

        def shade(batch: Ints) -> None:
            rows, points = slice(batch[0], batch[-1]), self._points_of(batch)
            for number in range(self.passes):
                paths = self._paths(tracer, batch, number)
                arrays = paths["segments"], paths["spans"], moments[rows], variances[rows]
                shade_paths(len(points.rays), light, points, *arrays)
                counts[rows] += paths["views"]["counted"]

        map_chunks(shade, [(each,) for each in self.batches], is_tracked=True)
        # Self-normalised importance sampling: uniform light has no noise, however it was guided.
        counted = np.maximum(counts[self.ranks], _LEAST_COUNTED * self.passes)
        moments = moments.take(self.ranks, axis=0)
        moments /= (counted * (SPHERE_COSINE if is_probe else 1))[:, None, None]
        return moments, variances[self.ranks] / self.passes**2

    def _points_of(self, batch: Ints) -> GatherPoints:
        return GatherPoints._make(each[batch[0] : batch[-1]] for each in self.points)

    def _paths(self, tracer: PathTracer, batch: Ints, number: int) -> cache.Arrays:
        """Return a batch's paths in one pass. Those of the first pass are cached."""
        key = f"plan-{self.key}-{batch[0]}"
        if not number and (kept := cache.load(key)):
            return kept
        points = self._points_of(batch)
        count, seed = len(points.rays), int(batch[0]) + number * len(self.ranks)
        segments = np.empty(MOST_SEGMENTS * (points.rays.sum() + 1), SEGMENT)  # few are touched
        spans, views = np.zeros((count, 2), np.int32), np.zeros(count, VIEW)
        inputs = *tracer[1:], points, batch - batch[0], seed
        trace_paths(len(batch) - 1, *inputs, segments, spans, views)
        paths = {"segments": segments[: spans.max()], "spans": spans, "views": views}
        if not number:
            cache.store_part(key, paths)
        return paths


@lru_cache
def map_directions() -> Floats:
    """Return PathLight.directions. It is `octahedral_direction` at the middle of each texel."""
    z, x = (np.indices((MAP_SIZE, MAP_SIZE)).reshape(2, -1) + 0.5) * 2 / MAP_SIZE - 1
    y = 1 - np.abs(x) - np.abs(z)
    x, z = np.where(y < 0, [np.copysign(1 - np.abs(z), x), np.copysign(1 - np.abs(x), z)], [x, z])
    return normalize(np.column_stack([x, y, z])).astype(np.float32)


def share_out(weights: Floats, total: float, least: int, most: Floats | float) -> Ints:
    """Return (n,) counts within limits that follow the weights, and sum to about `total`."""
    scale = total / max(float(weights.sum()), 1e-30)
    for _ in range(3):
        counts = np.clip(weights.astype(float) * scale, least, np.maximum(most, least))
        scale *= total / max(counts.sum(), 1)
    return counts.astype(np.int32)
