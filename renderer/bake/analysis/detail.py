"""Estimates where a scene needs detail. Indirect light changes quickly only near other surfaces.

The measure is the harmonic mean distance of Ward, Rubinstein and Clear, "A Ray Tracing Solution for
Diffuse Interreflection", 1988. With it, a wide ground does not take a small room's texels and
probes. Cavities do not count: the inside of a cushion, or the gap under a floor.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from renderer.bake.analysis.sampling import cosine_directions, pick, points_on
from renderer.bake.analysis.tracer import Tracer
from renderer.bake.scene.triangles import Triangles
from renderer.support.geometry import Array, Bools, Floats, Ints, dot, hash_rows, length

_POINTS, _RAYS, _LATER_ROUNDS = 12000, 16, 2
_GROWTH = 4.0  # coarseness added for each `typical_distance` away from where detail is needed
_MAX_NEW_TRIANGLES = 400_000
_CAVITY = 1 / 8  # a point is in a cavity if no ray from it gets this share of `room_size` away
_MAX_BACK_FACES = 0.25  # a point is in a solid when more than this share of its rays hit back faces


class HemisphereHits(NamedTuple):
    """What cosine-weighted rays from some surface points hit. Each is (points, rays, ...)."""

    triangles: Ints
    """-1 for a miss."""
    distances: Floats
    """Metres; infinite for a miss."""
    on_back: Bools
    """Whether it hit the back of a one-sided triangle."""
    ends: Floats
    end_normals: Floats
    """On the side that was hit."""

    @property
    def harmonic_distances(self) -> Floats:
        return 1 / np.maximum((1 / self.distances).mean(axis=1), 1e-30)

    @property
    def invalid(self) -> Bools:
        """(points,) bool: whether so many rays hit back faces that the point is in a solid."""
        return self.on_back.mean(axis=1) > _MAX_BACK_FACES


def trace_hemispheres(tracer: Tracer, points: Floats, normals: Floats, rays: int) -> HemisphereHits:
    """Trace cosine-weighted rays from (n, 3) points on surfaces with (n, 3) normals."""
    triangles, shape = tracer.triangles, (len(points), rays)
    origins = np.repeat(points + 4 * triangles.ray_epsilon * normals, rays, axis=0)
    directions = cosine_directions(normals, rays).reshape(-1, 3)
    hits = tracer.trace(origins, directions)
    hit, face_normals = hits.triangle >= 0, triangles.normals[hits.triangle]
    from_behind = dot(face_normals, directions) > 0
    return HemisphereHits(
        hits.triangle.reshape(shape),
        np.where(hit, hits.distance + triangles.ray_epsilon, np.inf).reshape(shape),
        (hit & from_behind & ~triangles.double_sided[hits.triangle]).reshape(shape),
        (origins + (hits.distance * hit)[:, None] * directions).reshape(*shape, 3),
        np.where(from_behind[:, None], -face_normals, face_normals).reshape(*shape, 3),
    )


class Pieces(NamedTuple):
    """The triangles that stop rays, bisected until one coarseness suits each."""

    corners: Floats
    """(n, 3, 3) in world space."""
    triangles: Ints
    areas: Floats
    lengths: Floats
    """Metres: the longest edge."""
    coarseness: Floats
    """(n,): the cell size that each piece needs, as a multiple of the finest."""

    def cover(self, spacings: Floats) -> tuple[Ints, Floats]:
        """Return the piece and position of points that are about (n,) metres apart."""
        # The second term is for slivers, which cross many cells and have little area.
        return points_on(self.corners, self.areas / spacings**2 + self.lengths / spacings / 4)


class DetailEstimator:
    def __init__(self, tracer: Tracer) -> None:
        from scipy.spatial import cKDTree

        self.tracer, triangles = tracer, tracer.triangles
        size = float(np.ptp(triangles.vertices["position"], axis=0).max()) if len(triangles) else 1
        points, normals, areas = scatter(triangles, _POINTS)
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
        self.exposed_backs = np.isin(triangles.instances, triangles.instances[backs])
        """(triangles,) bool: whether its mesh shows back faces, being open or inside out."""
        classes = np.ceil(np.log2(np.maximum(distances / self.typical_distance, 1))).astype(int)
        self._trees = [(2.0**c, cKDTree(points[classes == c])) for c in np.unique(classes) if c < 8]
        self._max_coarseness = size / self.typical_distance

    def trace(self, points: Floats, normals: Floats, rays: int) -> HemisphereHits:
        return trace_hemispheres(self.tracer, points, normals, rays)

    def in_the_open(self, hemisphere: HemisphereHits) -> Bools:
        """Return whether each point is neither in a solid nor in a cavity."""
        return ~hemisphere.invalid & (hemisphere.distances.max(axis=1) > _CAVITY * self.room_size)

    def _coarseness(self, centers: Floats, radii: Floats) -> Floats:
        """Return (n,) coarseness for bounding spheres. Those in one voxel share a lookup."""
        voxel = self.typical_distance / _GROWTH
        keys = hash_rows(np.column_stack([centers, radii]) // voxel)
        _, first, same = np.unique(keys, return_index=True, return_inverse=True)
        centers, radii = centers[first], radii[first] + voxel / 2
        result = np.full(len(first), self._max_coarseness, np.float32)
        for least, tree in self._trees:
            rows = np.flatnonzero(result > least)
            gaps = np.maximum(tree.query(centers[rows], eps=0.2)[0] - radii[rows], 0)
            result[rows] = np.minimum(result[rows], least + gaps / voxel)
        return np.maximum(result, 1)[same]

    @cached_property
    def pieces(self) -> Pieces:
        triangles, budget = self.tracer.triangles, _MAX_NEW_TRIANGLES
        done: list[list[Array]] = []
        source = np.flatnonzero(triangles.stops_rays)
        corners, areas = triangles.positions[source], triangles.areas[source]
        while not done or len(corners):
            opposite = length(np.roll(corners, 1, 1) - np.roll(corners, 2, 1))
            longest = np.maximum(np.maximum(opposite[:, 0], opposite[:, 1]), opposite[:, 2])
            coarseness = self._coarseness(np.einsum("nkc->nc", corners) / 3, longest / 2)
            large = longest > 2 * self.typical_distance * coarseness
            budget -= large.sum()
            large &= budget > 0
            done.append([each[~large] for each in (corners, source, areas, longest, coarseness)])
            turned = (opposite[large].argmax(axis=1) + np.arange(3)[:, None]) % 3
            a, b, c = corners[np.flatnonzero(large), turned]
            corners = np.vstack([np.stack([a, end, (b + c) / 2], 1) for end in (b, c)])
            source, areas = np.tile(source[large], 2), np.tile(areas[large] / 2, 2)
        return Pieces(*map(np.concatenate, zip(*done, strict=True)))

    def _follow(self, points: Floats, hemisphere: HemisphereHits) -> tuple[Floats, Floats, Ints]:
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
            chosen = np.unique(pick(lengths, _POINTS))
            points = hemisphere.ends[landed][chosen]
            hemisphere = self.trace(points, hemisphere.end_normals[landed][chosen], _RAYS)
        points, distances, backs = map(np.concatenate, zip(*found, strict=True))
        return points, distances, backs


def scatter(triangles: Triangles, count: int) -> tuple[Floats, Floats, Floats]:
    """Return (n, 3) world points on the surfaces, their normals, and the area each stands for."""
    if not triangles.stops_rays.any():
        return np.empty((0, 3)), np.empty((0, 3)), np.empty(0)
    # Small triangles are oversampled, so that small objects get points beside huge ones.
    areas = triangles.areas * triangles.stops_rays * (1.0 + triangles.double_sided)
    chances = sum(areas**power / (areas**power).sum() for power in (0.5, 0.75, 1))
    chances += 0.1 * triangles.stops_rays / np.count_nonzero(triangles.stops_rays)
    chosen, random = pick(chances, count), np.random.default_rng(11)
    weights = np.roll(random.dirichlet(np.ones(3), count), 1, axis=1).astype(np.float32)
    points = (weights[:, None] @ triangles.positions[chosen])[:, 0]
    normals = triangles.normals[chosen]
    normals[triangles.double_sided[chosen] & (random.random(count) < 0.5)] *= -1
    return points, normals, areas[chosen] / chances[chosen] * (chances.sum() / count)


def _quantile(values: Floats, weights: Floats, share: float, otherwise: float) -> float:
    """Return a weighted quantile, or `otherwise` if too few values have any weight."""
    if np.count_nonzero(weights) < 50:
        return otherwise
    return float(np.quantile(values, share, weights=weights, method="inverted_cdf"))
