"""Takes the noise out of the lightmap's samples, by blending each with its neighbours many times.

Neighbours are found in space, so the blur runs across charts and meshes. They must face the same
way and see each other. Each sample's width is a part of its harmonic mean distance (Ward et al.,
1988), and a difference that is larger than the noise stops it (Schied et al., "Spatiotemporal
Variance-Guided Filtering", 2017).
"""

from typing import Any

import numpy as np

from renderer.bake.sample_filter import nearest_pairs
from renderer.bake.surface_samples import GatheredLight
from renderer.bake.tracer import Tracer
from renderer.support.geometry import Array, dot, luminance
from renderer.support.threads import map_chunks

_WIDTH = 0.15  # the blur's standard deviation, over the harmonic mean distance
_MIN_WIDTH = 1.1  # cells
_NOISE, _NEIGHBOURS = 0.07, 6  # the relative noise, with so many neighbours, that asks for one cell
_MOST_WIDTH = 4.0  # times what the noise asks for
_NORMAL_SPREAD = 0.3  # radians
_DISTANCE_SPREAD = 0.6  # of its logarithm, which keeps the blur along a corner and not across it
_PASSES = 3, 7, 20  # after each group, the differences are judged again
_TOLERANCES = 5.0, 0.5, 0.15  # the squared difference that halves a weight, in variances
_OUTLIER = 2.0  # how much more a sample's own variance counts than its neighbours'
_MAX_BLEND = 0.85  # of the way to the neighbours' mean, in one pass
_RESTORED = 0.9  # of the blurred residual, which undoes bias (Tukey's twicing)


class Denoiser:
    def __init__(
        self, tracer: Tracer, positions: Array, normals: Array, sizes: Array, areas: Array
    ) -> None:
        """Link samples that have (n, 3) world positions and normals, in cells of (n,) metres.

        `areas` is the share of its cell that each stands for.
        """
        self._sizes, count = sizes, len(sizes)
        scale = np.median(sizes) / _NORMAL_SPREAD if count else 1
        first, second = nearest_pairs(np.hstack([positions, scale * normals]))
        bends = 2 - 2 * dot(normals.take(first, axis=0), normals.take(second, axis=0))
        kept = np.flatnonzero(bends < (2 * _NORMAL_SPREAD) ** 2)
        kept = kept[tracer.visible_along_surface(positions, normals, first[kept], second[kept])]
        own, other = np.append(first[kept], second[kept]), np.append(second[kept], first[kept])
        order = np.argsort(own, kind="stable")
        self._own, self._other = own[order].astype(np.int32), other[order].astype(np.int32)
        self._starts = np.searchsorted(self._own, np.arange(count + 1)).astype(np.int32)
        self._weights = np.tile(np.exp(-bends[kept] / _NORMAL_SPREAD**2), 2)[order]
        self._weights *= np.minimum(areas[self._other] / areas[self._own], 1)
        offsets = positions.take(self._own, axis=0) - positions.take(self._other, axis=0)
        self._squared_gaps = dot(offsets, offsets)
        self._around = self._blend(self._weights, _MAX_BLEND)

    def _sums(self, values: Array) -> Array:
        return np.bincount(self._own, values, len(self._sizes)).astype(np.float32)

    def _blend(self, weights: Array, shares: Array | float) -> Any:
        """Return a matrix that moves each sample so far towards its neighbours' weighted mean."""
        from scipy.sparse import csr_array, diags_array

        totals, shape = self._sums(weights), (len(self._sizes),) * 2
        scale = (shares / np.maximum(totals, 1)).astype(np.float32)
        flows = csr_array((weights * scale[self._own], self._other, self._starts), shape)
        return flows + diags_array(1 - scale * totals, format="csr")

    def _run(self, step: Any, values: Array, passes: int) -> Array:
        def run(columns: Array) -> Array:
            for _ in range(passes):
                columns = step @ columns
            return columns

        return np.hstack(
            map_chunks(run, [(each.copy(),) for each in np.array_split(values, 2, axis=1)])
        )

    def relative_variance(self, gathered: GatheredLight) -> Array:
        """Return each sample's variance over its squared light. Its own estimate would bias it."""
        own = np.column_stack([gathered.variance, luminance(gathered.light) ** 2])
        variance, squares = self._run(self._around, own, 3).T
        return variance / np.maximum(squares, 1e-30)

    def denoise(self, gathered: GatheredLight, confidence: Array) -> tuple[Array, Array]:
        """Return the (n, 3) light and gradients. Neighbours are weighted by `confidence`."""
        own, other, relative = self._own, self._other, self.relative_variance(gathered)
        distances = np.log(np.minimum(gathered.distances, 1e6))
        weights = self._weights * np.minimum(confidence[other] / confidence[own], 1)
        weights *= np.exp(-(((distances[own] - distances[other]) / _DISTANCE_SPREAD) ** 2))
        # A noisy sample needs a wider blur, and so does one on a strip, which has few neighbours.
        needed = np.sqrt(relative * _NEIGHBOURS / np.maximum(self._sums(weights), 1)) / _NOISE
        widths = _WIDTH * np.exp(distances) / self._sizes
        widths = self._sizes * widths.clip(
            np.maximum(needed, _MIN_WIDTH), _MIN_WIDTH + _MOST_WIDTH * needed
        )
        per_pass = self._sums(weights * self._squared_gaps) / np.maximum(self._sums(weights), 1) / 2
        shares = (widths**2 / np.maximum(sum(_PASSES) * per_pass, 1e-20)).clip(0, _MAX_BLEND)

        values = raw = np.hstack([gathered.light, gathered.gradients])
        # A lucky ray gives a sample a large variance of its own, which lets it be spread.
        noise = np.maximum(
            relative, gathered.variance / (luminance(gathered.light) ** 2 + 1e-30) * _OUTLIER
        )
        noise = noise[own] + noise[other] + 1e-6
        for passes, tolerance in zip(_PASSES, _TOLERANCES, strict=True):
            levels = np.log(luminance(values[:, :3]) + 1e-20)
            agreement = noise / (noise + (levels[own] - levels[other]) ** 2 / tolerance)
            step = self._blend(weights * agreement, shares)
            values = self._run(step, values, passes)
        restored = _RESTORED * self._run(step, raw - values, sum(_PASSES))
        restored[:, :3] = np.maximum(restored[:, :3], -0.5 * values[:, :3])
        values = values + restored
        return values[:, :3], values[:, 3:]
