"""Takes the noise out of the light at surfels or probes, by blending each with its neighbours.

The blend is repeated many times, which makes a Gaussian blur that stays on its side of every wall.
Its width is a part of the harmonic mean distance (Ward et al., "A Ray Tracing Solution for Diffuse
Interreflection", 1988), and a difference that is larger than the noise stops it (Schied et al.,
"Spatiotemporal Variance-Guided Filtering", 2017). The constants were tuned on furnished rooms.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from renderer.bake.transport.diffusion import NOISY_POINT, diffuse, find_flows, weigh_neighbors
from renderer.bake.transport.materials import Geometry
from renderer.support.geometry import Floats, Ints, Records, luminance
from renderer.support.threads import by_rows

_NEIGHBORS = 8
_NORMAL_WEIGHT = 2.0  # a normal's length, in cells, in the search for neighbours
_WIDTH = 0.2  # the blur's standard deviation, over the harmonic mean distance
_NOISE = 0.09  # the relative noise at which the blur is at least one cell wide
_MOST_WIDTH = 6.0  # the widest blur, as a multiple of the width that the noise needs
_ROUNDS = (3, 2.0), (7, 0.12), (16, 0.025)
"""Passes, and the squared difference that halves a neighbour's weight in them, in variances."""
_MAX_BLEND = 0.85  # the largest step towards the neighbours' mean in one pass; 1 would oscillate


@dataclass(frozen=True, eq=False)
class Denoiser:
    neighbors: Ints
    """(n, k) int32."""
    weights: Floats
    """(n, k) from 0 to 1."""
    sizes: Floats
    """(n,) in metres: the size of each point's cell."""
    squared_gaps: Floats
    """(n,): the mean squared distance to its neighbours."""

    @classmethod
    def of_surfels(cls, geometry: Geometry, surfels: Records, sizes: Floats) -> "Denoiser":
        """Take the nearest SURFELs as neighbours, whatever chart or mesh they are on."""
        from scipy.spatial import cKDTree

        # The search is in position and normal. By position alone, the nearest could all be on a
        # corner's other face, or on a thin wall's far side.
        scales = _NORMAL_WEIGHT * np.maximum(sizes, np.median(sizes) if len(sizes) else 0)
        keys = np.hstack([surfels["position"], surfels["normal"] * scales[:, None]])
        tree = cKDTree(keys, balanced_tree=False, compact_nodes=False)
        ranks = range(2, _NEIGHBORS + 2)
        found = by_rows(lambda each: tree.query(each, ranks, eps=0.3)[1].astype("i4"), keys)
        neighbors = np.minimum(found, len(surfels) - 1)  # if there are too few
        weights, gaps = np.zeros(neighbors.shape, np.float32), np.zeros(len(surfels), np.float32)
        weigh_neighbors(len(surfels), geometry, surfels, neighbors, weights, gaps, rays=_NEIGHBORS)
        return cls(neighbors, weights, sizes, gaps)

    def blur(self, colors: Floats, passes: int = 3) -> Floats:
        """Return (n, 3) values, blurred over about the root of `passes` cells."""
        return self._diffuse(self._even_flows, colors[:, None], passes)[:, 0]

    def smooth(self, *columns: Floats) -> list[Floats]:
        """Return up to three (n,) arrays, each blurred. None may be negative."""
        return list(self.blur(np.column_stack((columns * 3)[:3])).clip(0).T[: len(columns)])

    @cached_property
    def _even_flows(self) -> Floats:
        return self.weights * (_MAX_BLEND / np.maximum(self._total_weights, 1))[:, None]

    @cached_property
    def _total_weights(self) -> Floats:
        return np.einsum("nk->n", self.weights)

    def denoise(
        self, moments: Floats, variance: Floats, distances: Floats, floor: Floats
    ) -> Floats:
        """Return (n, k, 3) moments, whose first row is light. The other arguments are (n,).

        `variance` is that of its luminance, and `distances` the harmonic mean distances, or 0 for
        light that may have edges anywhere. Noise is judged against the light plus `floor`.
        """
        squared = (luminance(moments[:, 0]) + floor) ** 2
        around, squares = self.smooth(variance, squared)  # a point's own variance is biased
        relative = around / np.maximum(squares, 1e-30)
        # A point on a thin strip has few neighbours, and needs a wider blur.
        neighbors = np.maximum(self._total_weights, 1)
        needed = np.sqrt(relative * self.weights.shape[1] / neighbors) / _NOISE
        widths = np.clip(_WIDTH * distances, needed * self.sizes, _MOST_WIDTH * needed * self.sizes)
        passes = sum(count for count, _ in _ROUNDS)
        points = np.empty(len(moments), NOISY_POINT)
        points["blend"] = np.minimum(
            2 * widths**2 / (passes * self.squared_gaps + 1e-20), _MAX_BLEND
        )
        # A firefly has a large variance of its own, which lets the blur spread it.
        points["variance"] = np.maximum(relative, 2 * variance / np.maximum(squared, 1e-30)) + 1e-6
        points["log_distance"] = np.log(distances + 1e-30)

        values, flows = moments, np.empty_like(self.weights)
        for count, tolerance in _ROUNDS:
            points["level"] = luminance(values[:, 0]) + floor
            find_flows(len(flows), self.neighbors, self.weights, points, tolerance, flows, rays=3)
            values = self._diffuse(flows, values, count)
        # Adding the blurred residual undoes most of the blur's bias (Tukey's twicing).
        restored = 0.9 * self._diffuse(flows, moments - values, passes)
        restored[:, 0] = np.maximum(restored[:, 0], -0.5 * values[:, 0])
        return values + restored

    def _diffuse(self, flows: Floats, values: Floats, passes: int) -> Floats:
        source, target = np.array(values, np.float32, order="C"), np.empty(values.shape, np.float32)
        for _ in range(passes):
            diffuse(len(source), self.neighbors, flows, source, target, rays=3)
            source, target = target, source
        return source
