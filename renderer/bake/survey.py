"""Where a scene needs detail. Indirect light changes quickly only near other surfaces.

The measure is the harmonic mean distance of Ward, Rubinstein and Clear, "A Ray Tracing Solution
for Diffuse Interreflection", 1988. It is what keeps a wide ground from starving a small room.
"""

import numpy as np

from renderer.bake.sampling import cosine_directions, pick
from renderer.bake.stage import Triangles
from renderer.bake.tracer import Tracer
from renderer.support import geometry
from renderer.support.geometry import Array

_POINTS, _RAYS, _ROUNDS = 8000, 16, 3
_GROWTH = 4.0  # how fast detail may thin out with distance from where it is needed
_MOST_NEW_TRIANGLES = 400_000


class Survey:
    def __init__(self, triangles: Triangles) -> None:
        from scipy.spatial import cKDTree

        points, distances = _measure(triangles)
        size = float(np.ptp(triangles.positions, axis=(0, 1)).max()) if len(triangles) else 1.0
        self.typical = float(np.median(distances[-_POINTS:])) if len(distances) > 50 else size
        """The usual distance between facing surfaces."""
        self.typical = min(max(self.typical, size * 1e-5), size)
        classes = np.ceil(np.log2(np.maximum(distances / self.typical, 1))).astype(int)
        self._trees = [(2.0**c, cKDTree(points[classes == c])) for c in np.unique(classes) if c < 8]
        self._most = size / self.typical

    def coarseness(self, triangles: Array) -> Array:
        """How many times coarser than the finest the detail on each triangle may be."""
        centers = triangles.mean(axis=1)
        radii = geometry.length(triangles - centers[:, None]).max(axis=1)
        result = np.full(len(triangles), self._most)
        for least, tree in self._trees:
            rows = np.flatnonzero(result > least)
            gaps = np.maximum(tree.query(centers[rows], eps=0.2)[0] - radii[rows], 0)
            result[rows] = np.minimum(result[rows], least + _GROWTH * gaps / self.typical)
        return np.maximum(result, 1)

    def refine(self, triangles: Triangles) -> tuple[Triangles, Array]:
        """Halves triangles until one coarseness suits each. Corner 0 faces the longest edge."""
        corners, source = triangles.corners, np.arange(len(triangles))
        done = [(corners[:0], source[:0], np.empty(0))]
        room = _MOST_NEW_TRIANGLES
        while len(corners):
            positions = corners[..., :3]
            opposite = geometry.length(np.roll(positions, 1, 1) - np.roll(positions, 2, 1))
            turned = (opposite.argmax(axis=1)[:, None] + np.arange(3)) % 3
            corners = np.take_along_axis(corners, turned[..., None], axis=1)
            coarseness = self.coarseness(positions)
            large = opposite.max(axis=1) > 2 * self.typical * coarseness
            room -= large.sum()
            large &= room > 0
            done.append((corners[~large], source[~large], coarseness[~large]))
            a, b, c = corners[large].transpose(1, 0, 2)
            middle = (b + c) / 2
            corners = np.concatenate([np.stack([a, b, middle], 1), np.stack([a, middle, c], 1)])
            source = np.tile(source[large], 2)
        corners, source, coarseness = map(np.concatenate, zip(*done, strict=True))
        return triangles.subset(source, corners), coarseness


def _measure(triangles: Triangles) -> tuple[Array, Array]:
    """Points that see other surfaces, and how far off. Later rounds start where rays landed."""
    found = [(np.empty((0, 3)), np.empty(0))]
    if not len(triangles):
        return found[0]
    random, tracer = np.random.default_rng(0), Tracer(triangles)
    # By the root of the area, so that small things are found beside huge ones.
    chosen = pick(np.cumsum(np.sqrt(triangles.areas)), (np.arange(_POINTS) + 0.5) / _POINTS)
    u, v = random.dirichlet(np.ones(3), _POINTS).T[:2]
    points = triangles.at(chosen, u, v)["position"]
    normals = triangles.normals[chosen]
    normals[triangles.double_sided[chosen] & (random.random(_POINTS) < 0.5)] *= -1
    for _ in range(_ROUNDS):
        origins = np.repeat(points + 4 * tracer.precision * normals, _RAYS, axis=0)
        directions = cosine_directions(random, np.repeat(normals[:, None], _RAYS, 1)).reshape(-1, 3)
        hits = tracer.trace(origins, directions)
        toward = geometry.dot(triangles.normals[hits.triangle], directions) < 0
        front = (hits.triangle >= 0) & (toward | triangles.double_sided[hits.triangle])
        buried = ((hits.triangle >= 0) & ~front).reshape(-1, _RAYS).mean(axis=1) > 0.25
        nearness = np.where(front, 1 / (hits.distance + tracer.precision), 0).reshape(-1, _RAYS)
        sees = nearness.any(axis=1) & ~buried
        found.append((points[sees], 1 / nearness[sees].mean(axis=1)))
        landed = np.flatnonzero(front & np.repeat(sees, _RAYS))
        if not len(landed):
            break
        landed = random.choice(landed, min(_POINTS, len(landed)), replace=False)
        points = origins[landed] + hits.distance[landed, None] * directions[landed]
        normals = triangles.normals[hits.triangle[landed]]
        normals[~toward[landed]] *= -1
    points, distances = map(np.concatenate, zip(*found, strict=True))
    return points, distances
