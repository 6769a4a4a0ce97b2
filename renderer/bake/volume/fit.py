"""Corrects a volume's probes so that interpolating them gives the right light on the surfaces.

A probe holds the light at its own place, which is not the light on a surface half a cell away:
the surface may be under a shelf, and order-2 harmonics miss a tenth of a window's light. So the
probes are moved as little as possible towards the surface samples, by regularised least squares,
as in Iwanicki and Sloan, "Precomputed Lighting in Call of Duty: Infinite Warfare", 2017. A probe
changes mostly at the normals of the surfaces near it, and those in open air stay as traced.

Detail that is finer than a cell, such as the dark gap behind a picture, would become blotches. Two
things keep it out. Some of each sample's error is measured at each of its probes alone (mass
lumping), which stops overshoot. And the fit is repeated with less weight on the samples that it
missed (iteratively reweighted least squares, with Cauchy's loss).
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from renderer.bake.volume.samples import SurfaceSamples
from renderer.indirect import harmonics
from renderer.support.geometry import Bools, Floats, luminance

_ROUNDS = (2, 0.7), (2, 0.3), (4, 0.3)
"""Iterations of conjugate gradients, and the log error at which a weight is halved."""
_LUMPING = 0.15  # the share of a sample's error that is measured at each of its probes alone
_STIFFNESS = 0.015  # the weight of a probe's traced value, as an area of samples in cell faces
_RELOCATED_STIFFNESS = 0.25  # the factor on that, for a probe traced away from its lattice point
# A correction spreads over the normals as a punctual light does, and so does not ring.
_SPREAD = harmonics.PUNCTUAL_LOBE


def fit_weights(samples: SurfaceSamples, light: Floats, dark: float, footprints: Any) -> Floats:
    """Return each sample's weight. An error shows more where there is less light.

    A cramped or unlit sample is judged by the light around it, or the inside of a cushion would
    outweigh its outside. `footprints` is sparse (samples, probes): area times interpolation weight.
    """
    weight, brightness = samples.attention, luminance(light)
    at_probes = ((weight * brightness) @ footprints) / np.maximum(weight @ footprints, 1e-30)
    around = (footprints @ at_probes) / np.maximum(footprints.sum(axis=1), 1e-30)
    return weight / (np.maximum(brightness, (1 - weight) * around) + 10 * dark)


def fit(
    traced: Floats,
    relocated: Bools,
    interpolation: Any,
    samples: SurfaceSamples,
    light: Floats,
    weights: Floats,
) -> Floats:
    """Return the corrected (probes, 9, 3) harmonics.

    `interpolation` is sparse (samples, probes). `light` is (samples, 3).
    Each sample counts as its weight times its area.
    """
    used = np.flatnonzero(interpolation.sum(axis=0) > 0)
    stiffness = _STIFFNESS * np.where(relocated[used], _RELOCATED_STIFFNESS, 1)
    problem = _LeastSquares(traced[used], stiffness, interpolation[:, used], samples, light)
    weights = weights / max(weights.max(initial=0), 1e-30)
    values = traced[used]
    for iterations, outlier in _ROUNDS:
        confidence = 1 / (1 + (problem.misses(values) / outlier) ** 2)
        values = problem.solve(values, weights * confidence, iterations)
    result = traced.copy()
    result[used] = values
    return result


class _LeastSquares:
    """The unknowns are (probes, 9, 3) harmonics. Each colour is a problem of its own."""

    def __init__(
        self,
        traced: Floats,
        stiffness: Floats,
        interpolation: Any,
        samples: SurfaceSamples,
        light: Floats,
    ) -> None:
        self._light, self._areas = light, samples.areas
        self._traced, self._stiffness = traced, stiffness
        self._to_samples = interpolation.astype(np.float32).tocsr()
        self._to_probes = self._to_samples.T.tocsr()
        self._basis = harmonics.polynomials(samples.normals).astype(np.float32)

    def shade(self, values: Floats) -> Floats:
        """Return the (samples, 3) light that some harmonics give."""
        blended = (self._to_samples @ values.reshape(-1, 27)).reshape(-1, 9, 3)
        return (self._basis[:, None] @ blended)[:, 0]

    def misses(self, values: Floats) -> Floats:
        """Return (samples,): the natural logarithm of the fitted luminance over the sample's."""
        shown, wanted = map(luminance, (self.shade(values), self._light))
        return np.log(np.maximum(shown, 0.01 * wanted) + 1e-20) - np.log(wanted + 1e-20)

    def solve(self, start: Floats, weights: Floats, iterations: int) -> Floats:
        """Return the harmonics after some iterations from `start`, with (samples,) weights."""
        to_probes, areas = self._to_probes, self._areas
        strengths = (weights * areas).astype(np.float32)
        weighted = self._basis * strengths[:, None]

        def scatter(colors: Floats) -> Floats:
            outer = np.einsum("nk,nc->nkc", weighted, colors)
            return (to_probes @ outer.reshape(-1, 27)).reshape(-1, 9, 3)

        local_weights = (to_probes @ strengths) / np.maximum(to_probes @ areas, 1e-30)
        penalty = ((self._stiffness * local_weights + 1e-20)[:, None] / _SPREAD).astype(np.float32)
        diagonal = penalty[..., None] * np.eye(9, dtype=np.float32)
        # (probes, 9, 9): the normal equations with each sample's weight lumped onto its probes.
        lumped = np.stack([to_probes @ (weighted * each[:, None]) for each in self._basis.T], 1)
        preconditioner, blocks = np.linalg.inv(lumped + diagonal), _LUMPING * lumped + diagonal

        def apply(values: Floats) -> Floats:
            return scatter((1 - _LUMPING) * self.shade(values)) + blocks @ values

        residual = scatter(self._light) + penalty[..., None] * self._traced - apply(start)
        return start + _conjugate_gradients(apply, residual, preconditioner, iterations)


def _conjugate_gradients(
    apply: Callable[[Floats], Floats], residual: Floats, preconditioner: Floats, iterations: int
) -> Floats:
    """Solve apply(x) = residual, approximately."""

    def inner(a: Floats, b: Floats) -> Floats:
        return np.einsum("nkc,nkc->nc", a, b).sum(axis=0, dtype=float)

    solution, direction = np.zeros_like(residual), np.zeros_like(residual)
    previous: Floats = np.ones(3)
    for _ in range(iterations):
        step = preconditioner @ residual
        size = inner(residual, step)
        direction = step + (size / np.maximum(previous, 1e-300)).astype(np.float32) * direction
        change, previous = apply(direction), size
        length = (size / np.maximum(inner(direction, change), 1e-300)).astype(np.float32)
        solution += length * direction
        residual = residual - length * change
    return solution
