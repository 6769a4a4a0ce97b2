"""Estimates where a scene needs detail. Indirect light changes quickly only near other surfaces.

The measure is the harmonic mean distance of Ward, Rubinstein and Clear, "A Ray Tracing Solution for
Diffuse Interreflection", 1988. With it, a wide ground does not take a small room's texels and
probes. Cavities do not count: the inside of a cushion, or the gap under a floor.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from renderer.bake.sampling import cosine_directions, pick
from renderer.bake.scene import Triangles
from renderer.bake.tracer import Tracer
from renderer.support.geometry import Array, dot, length

_POINTS, _RAYS, _LATER_ROUNDS = 12000, 16, 2
_GROWTH = 4.0  # how fast detail may thin out with distance from where it is needed
_MAX_NEW_TRIANGLES = 400_000
_CAVITY = 1 / 8  # of the room size: a point from which no ray gets this far is in a cavity
_MAX_BACK_FACES = 0.25  # a point is in a solid when more than this share of its rays hit back faces


class HemisphereHits(NamedTuple):
    """What cosine-weighted rays from some surface points hit. Each is (points, rays, ...)."""

    triangles: Array
    """-1 for a miss."""
    distances: Array
    """Metres; infinite for a miss."""
    on_back: Array
    """Whether it hit the back of a one-sided triangle."""
    ends: Array
    end_normals: Array
    """On the side that was hit."""

    @property
    def harmonic_distances(self) -> Array:
        return 1 / np.maximum((1 / self.distances).mean(axis=1), 1e-30)

    @property
    def invalid(self) -> Array:
        """(points,) bool: whether so many rays hit back faces that the point is in a solid."""
        return self.on_back.mean(axis=1) > _MAX_BACK_FACES


def trace_hemispheres(tracer: Tracer, points: Array, normals: Array, rays: int) -> HemisphereHits:
    """Trace cosine-weighted rays from (n, 3) points on surfaces with (n, 3) normals."""
    triangles, shape = tracer.triangles, (len(points), rays)
    origins = np.repeat(points + 4 * tracer.ray_epsilon * normals, rays, axis=0)
    random = np.random.default_rng([6, len(points)])  # whatever was traced before
    directions = cosine_directions(random, normals[:, None], rays).reshape(-1, 3)
    hits = tracer.trace(origins, directions)
    hit, faces = hits.triangle >= 0, triangles.normals[hits.triangle]
    from_behind = dot(faces, directions) > 0
    return HemisphereHits(
        hits.triangle.reshape(shape),
        np.where(hit, hits.distance + tracer.ray_epsilon, np.inf).reshape(shape),
        (hit & from_behind & ~triangles.double_sided[hits.triangle]).reshape(shape),
        (origins + (hits.distance * hit)[:, None] * directions).reshape(*shape, 3),
        np.where(from_behind[:, None], -faces, faces).reshape(*shape, 3),
    )


class DetailEstimator:
    def __init__(self, triangles: Triangles) -> None:
        from scipy.spatial import cKDTree

        self._triangles, self._tracer = triangles, Tracer(triangles)
        self._random = np.random.default_rng(0)
        size = float(np.ptp(triangles.positions, axis=(0, 1)).max()) if len(triangles) else 1.0
        points, normals, areas = scatter(triangles, _POINTS, self._random)
        hemisphere = self.trace(points, normals, _RAYS)
        hit = np.isfinite(hemisphere.distances)
        enclosed = areas * hit.mean(axis=1) ** 4 * ~hemisphere.invalid
        lengths = np.where(hit, hemisphere.distances, 0).sum(axis=1)
        free_paths = lengths / np.maximum(hit.sum(axis=1), 1)
        self.room_size = _quantile(free_paths, enclosed * np.sqrt(free_paths), 0.7, size)
        """Metres: the mean free path in the scene's larger enclosed spaces."""
        weights = areas * hit.mean(axis=1) ** 2 * self.in_the_open(hemisphere)
        typical_distance = _quantile(hemisphere.harmonic_distances, weights, 0.5, size)
        self.typical_distance = min(max(typical_distance, size * 1e-5), size)
        """Metres: the harmonic mean distance below which a surface gets the finest detail."""

        points, distances, backs = self._follow(points, hemisphere)
        materials = np.arange(len(triangles.materials))
        self.exposed_backs = np.isin(materials, triangles.material_index[backs])
        """(materials,) bool: whether its back faces show, as on an open or inside-out mesh."""
        classes = np.ceil(np.log2(np.maximum(distances / self.typical_distance, 1))).astype(int)
        self._trees = [(2.0**c, cKDTree(points[classes == c])) for c in np.unique(classes) if c < 8]
        self._max_coarseness = size / self.typical_distance

    def trace(self, points: Array, normals: Array, rays: int) -> HemisphereHits:
        return trace_hemispheres(self._tracer, points, normals, rays)

    def in_the_open(self, hemisphere: HemisphereHits) -> Array:
        """Return whether each point is neither in a solid nor in a cavity."""
        return ~hemisphere.invalid & (hemisphere.distances.max(axis=1) > _CAVITY * self.room_size)

    def coarseness(self, triangles: Array) -> Array:
        """Return how many times coarser than the finest each of (n, 3, 3) triangles may be."""
        centers = triangles.mean(axis=1)
        radii = length(triangles - centers[:, None]).max(axis=1)
        result = np.full(len(triangles), self._max_coarseness)
        for least, tree in self._trees:
            rows = np.flatnonzero(result > least)
            gaps = np.maximum(tree.query(centers[rows], eps=0.2, workers=-1)[0] - radii[rows], 0)
            result[rows] = np.minimum(result[rows], least + _GROWTH * gaps / self.typical_distance)
        return np.maximum(result, 1)

    @cached_property
    def refined(self) -> tuple[Triangles, Array]:
        """The triangles, bisected until one coarseness suits each, and that coarseness.

        Corner 0 of each faces its longest edge.
        """
        triangles = self._triangles
        corners, source = triangles.corners, np.arange(len(triangles))
        done = [(corners[:0], source[:0], np.empty(0))]
        triangle_budget = _MAX_NEW_TRIANGLES
        while len(corners):
            positions = corners[..., :3]
            opposite = length(np.roll(positions, 1, 1) - np.roll(positions, 2, 1))
            turned = (opposite.argmax(axis=1)[:, None] + np.arange(3)) % 3
            corners = corners[np.arange(len(corners))[:, None], turned]
            coarseness = self.coarseness(positions)
            large = opposite.max(axis=1) > 2 * self.typical_distance * coarseness
            triangle_budget -= large.sum()
            large &= triangle_budget > 0
            done.append((corners[~large], source[~large], coarseness[~large]))
            a, b, c = corners[large].transpose(1, 0, 2)
            middle = (b + c) / 2
            corners = np.concatenate([np.stack([a, b, middle], 1), np.stack([a, middle, c], 1)])
            source = np.tile(source[large], 2)
        corners, source, coarseness = map(np.concatenate, zip(*done, strict=True))
        pieces = triangles.subset(source, corners)
        kept = np.flatnonzero(pieces.areas > 0)  # half of a sliver may round to a line
        return pieces.subset(kept), coarseness[kept]

    def _follow(self, points: Array, hemisphere: HemisphereHits) -> tuple[Array, Array, Array]:
        """Return open points, their harmonic mean distances, and the back faces that they see.

        Later rounds start where long rays landed, which is on the walls of rooms.
        """
        found = []
        for rounds_left in range(_LATER_ROUNDS, -1, -1):
            is_open = self.in_the_open(hemisphere)
            backs = hemisphere.triangles[hemisphere.on_back & is_open[:, None]]
            found.append((points[is_open], hemisphere.harmonic_distances[is_open], backs))
            landed = is_open[:, None] & (hemisphere.triangles >= 0) & ~hemisphere.on_back
            if not rounds_left or not landed.any():
                break
            lengths = np.minimum(hemisphere.distances[landed], self.room_size)
            chosen = np.unique(pick(np.cumsum(lengths), self._random.random(_POINTS)))
            points = hemisphere.ends[landed][chosen]
            hemisphere = self.trace(points, hemisphere.end_normals[landed][chosen], _RAYS)
        points, distances, backs = map(np.concatenate, zip(*found, strict=True))
        return points, distances, backs


def scatter(
    triangles: Triangles, count: int, random: np.random.Generator
) -> tuple[Array, Array, Array]:
    """Return (n, 3) world points on the surfaces, their normals, and the area each stands for."""
    if not len(triangles):
        return np.empty((0, 3)), np.empty((0, 3)), np.empty(0)
    # Partly by roots of the area and by count, so that small things are found beside huge ones.
    areas = triangles.areas * (1 + triangles.double_sided)
    by_area = sum(areas**power / (areas**power).sum() for power in (0.5, 0.75, 1))
    chances = by_area + 0.1 / len(areas)
    chosen = pick(np.cumsum(chances), (np.arange(count) + 0.5) / count)
    u, v = random.dirichlet(np.ones(3), count).T[:2]
    normals = triangles.normals[chosen]
    normals[triangles.double_sided[chosen] & (random.random(count) < 0.5)] *= -1
    return triangles.at(chosen, u, v)["position"], normals, (areas / chances)[chosen]


def _quantile(values: Array, weights: Array, share: float, otherwise: float) -> float:
    """Return a weighted quantile, or `otherwise` if too few values have any weight."""
    if np.count_nonzero(weights) < 50:
        return otherwise
    return float(np.quantile(values, share, weights=weights, method="inverted_cdf"))
