"""Turns the samples' light into texels. The weights that need no light are computed once.

Each texel is the mean of the samples around it. Only the direct light is then sharpened, since
that would bring back the noise of the rest.

Texels at one corner, on different sides of a wall, are twins. Where their light is alike they are
joined, since a smooth blend looks better than the few planes that follow a round foot.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from renderer.bake.lightmap.samples import LightmapSamples
from renderer.bake.lightmap.seams import Lookups, Stitches, interpolation, unlikeness
from renderer.bake.surfaces.charts import Seams
from renderer.bake.surfaces.receivers import SurfelLight
from renderer.indirect.lightmap import MAX_GRADIENT, CellTree
from renderer.support.geometry import Bools, Floats, Ints, dot, extremes, length, luminance

_DILATIONS = 4  # how many cells far light spreads into texels that have no sample
_SHARPENING = 1.5  # an unsharp mask on the direct light; more would ring at the edges of shadows
_MAX_UNDERSHOOT = 0.1  # the share of light that sharpening may remove; more gives dark spots
_MAX_DARKENING = 0.5  # the share of a texel's light that its gradient may remove, at any normal
_LEAK = 1.5, 2.5  # luminance ratios: twins merge below the first, and are separate above the second
_HIDDEN_LEAK = 3.0, 5.0  # the same ramp, for ignoring a sample brighter than one hidden from it
_ON_EDGE = 1e-3  # added to its weights, so that a sample on a cell's edge counts for all 4 texels
_LEAST_WEIGHT = 1e-9  # so that a texel with only hidden samples has their light


class _Fill(NamedTuple):
    """Texels that have no sample, and their light as a sparse blend of all texels."""

    texels: Ints
    blend: Any


class _Bends(NamedTuple):
    """Each time that a texel is read with a normal far from its own, as on a curve."""

    texels: Ints
    normals: Floats


@dataclass(frozen=True, eq=False)
class TexelFit:
    surfels: Ints
    weights: Floats
    """`surfels` and `weights` are as in LightmapSamples."""
    at_samples: Lookups
    hidden_pairs: Ints
    corners: Ints
    """(texels,): the texel that was at its corner before the walls divided it."""
    twins: Ints
    fills: list[_Fill]
    hanging: Ints
    """(n, 3): a hanging texel, and the two that it is the mean of."""
    bends: _Bends
    stitches: Stitches

    @classmethod
    def planned(
        cls,
        tree: CellTree,
        corners: Ints,
        hanging: Ints,
        samples: LightmapSamples,
        hidden_pairs: Ints,
        seams: Seams,
    ) -> "TexelFit":
        count, twins = len(corners), np.flatnonzero(corners != np.arange(len(corners)))
        at_samples = Lookups(*tree.interpolate(samples.sides, samples.positions), samples.normals)
        known = np.zeros(count, bool)
        known[at_samples.texels[samples.weights > 0]] = known[corners[twins]] = True
        fills = _plan_fills(tree, known)

        ends = np.full((count, 2), -1)
        ends[hanging[:, 0]] = hanging[:, 1:]
        rows = np.flatnonzero(ends[corners, 0] >= 0)
        hanging = np.column_stack([rows, ends[corners[rows]]])
        sources = np.arange(count).repeat(2).reshape(-1, 2)
        is_whole = ~np.isin(corners[hanging], corners[twins]).any(axis=1)
        sources[hanging[is_whole, 0]] = hanging[is_whole, 1:]
        constraints = interpolation(sources, np.full(sources.shape, 0.5), count)
        constraints.sum_duplicates()
        stitches = Stitches.planned(tree, seams, constraints, known)

        on_seams = [each._replace(texels=stitches.texels[each.texels]) for each in stitches[1:3]]
        bends = _find_bends([at_samples, *on_seams], count)
        of_samples = samples.surfels, samples.weights, at_samples, hidden_pairs
        return cls(*of_samples, corners, twins, fills, hanging, bends, stitches)

    @cached_property
    def _blend(self) -> Any:
        """Sparse (texels, samples)."""
        texels, weights, _ = self.at_samples
        return interpolation(texels, weights + _ON_EDGE, len(self.corners)).T

    def texels(self, lit: SurfelLight) -> tuple[Floats, Floats]:
        """Return the texels' colours and gradients, as in Lightmap."""
        has_direct = lit.direct.any()
        values = np.hstack([lit.light, lit.gradients, lit.direct][: 2 + has_direct])[self.surfels]
        weights = self._on_darker_side(luminance(values[:, :3]))[:, None]
        masses = self._blend @ weights
        means = self._blend @ (values * weights) / np.maximum(masses, 1e-30)
        apart = self._join_twins(means, masses)
        for texels, blend in self.fills:
            means[texels] = blend @ means
        # A hanging texel keeps its own value where a wall splits it or either end of its edge.
        freedom = apart[self.corners[self.hanging]].max(axis=1, keepdims=True)

        def constrained(values: Floats) -> Floats:
            own, one, other = (values.take(each, axis=0) for each in self.hanging.T)
            values[self.hanging[:, 0]] = own * freedom + (one + other) * ((1 - freedom) / 2)
            return values

        colors, gradients, direct = (each.copy() for each in np.hsplit(constrained(means), (3, 6)))
        gradients, masses = constrained(self._relative(gradients, colors)), masses + 1e-6
        if has_direct:
            blur = values[:, 6:] - self.at_samples.shading(gradients) @ direct
            blur = self._blend @ (weights * blur) / masses
            colors += np.maximum(_SHARPENING * blur, -_MAX_UNDERSHOOT * colors)
        rows = self.stitches.texels
        colors[rows] = self.stitches.stitched(colors[rows], gradients[rows], masses[rows])
        return constrained(colors), gradients

    def _on_darker_side(self, brightness: Floats) -> Floats:
        """Return the samples' weights, with none on the bright side of a wall that no ray found."""
        own, other = brightness[self.hidden_pairs.T]
        factors = np.ones_like(self.weights)
        leaks = unlikeness(own, np.minimum(own, other), _HIDDEN_LEAK)
        np.minimum.at(factors, self.hidden_pairs[:, 0], 1 - leaks)
        return self.weights * factors + np.float32(_LEAST_WEIGHT)

    def _join_twins(self, means: Floats, masses: Floats) -> Floats:
        """Blend the twins in `means`. Return (texels,): from 0 to 1, how far they stay apart."""
        corners, numbers = np.unique(self.corners[self.twins], return_inverse=True)
        own, masses = means[self.twins], masses[self.twins]
        brightness, apart = luminance(own[:, :3]), np.zeros(len(means), np.float32)
        low, high = extremes(numbers, brightness, len(corners))
        apart[corners] = unlikeness(low, high, _LEAK)
        members = interpolation(numbers[:, None], masses, len(corners)).T
        joined = (members @ own / np.maximum(members.sum(axis=1), 1e-30)[:, None])[numbers]
        means[self.twins] = joined + (own - joined) * apart[corners[numbers], None]
        # The original texel, used by parts with no sample, takes the darkest twin: no leak.
        darkest = np.flatnonzero(brightness == low[numbers])
        means[corners[numbers[darkest]]] = means[self.twins[darkest]]
        return apart

    def _relative(self, gradients: Floats, colors: Floats) -> Floats:
        """Return the gradients over the light, limited so that no part of a curve goes black."""
        gradients = gradients / np.maximum(luminance(colors), 1e-20)[:, None]
        excess = length(gradients) / (0.99 * MAX_GRADIENT)
        texels, normals = self.bends
        darkening = -dot(gradients.take(texels, axis=0), normals) / _MAX_DARKENING
        np.maximum.at(excess, texels, darkening.astype(excess.dtype))
        return gradients / np.maximum(excess, 1)[:, None]


def _plan_fills(tree: CellTree, known: Bools) -> list[_Fill]:
    """Return the steps in which texels take light from others of their leaves. `known` grows."""
    leaves = tree.cells[tree.cells[:, 0] >= 0]
    leaves = leaves[~known[leaves].all(axis=1)]
    members = interpolation(leaves, np.ones(leaves.shape), len(known))
    neighbours, fills = (members.T @ members).tocsr(), []
    for _ in range(_DILATIONS):
        totals = neighbours @ known.astype(np.float32)
        rows = np.flatnonzero(~known & (totals > 0))
        blend = neighbours[rows].multiply(known).multiply(1 / totals[rows, None]).tocsr()
        blend.eliminate_zeros()
        fills.append(_Fill(rows, blend))
        known[rows] = True
    return fills


def _find_bends(lookups: list[Lookups], count: int) -> _Bends:
    """Return the lookups whose normal is far from their texel's mean normal.

    A gradient is perpendicular to that mean, so only these can be darkened much.
    """
    texels, weights, normals = lookups[0]
    blend = interpolation(texels, weights + _ON_EDGE, count).T
    means = blend @ normals / np.maximum(blend.sum(axis=1), 1e-30)[:, None]
    least_cosine, found = np.cos(_MAX_DARKENING / MAX_GRADIENT / 2), []
    for texels, _, normals in lookups:
        rows, columns = np.nonzero(dot(means.take(texels, axis=0), normals[:, None]) < least_cosine)
        found.append((texels[rows, columns].astype(np.int32), normals[rows]))
    return _Bends(*map(np.concatenate, zip(*found, strict=True)))
