"""Order-2 spherical harmonics of diffuse light, as arrays of shape (..., 9, 3).

Ramamoorthi and Hanrahan, "An Efficient Representation for Irradiance Environment Maps", 2001.

The nine coefficients, each RGB, belong to the polynomials 1, y, z, x, xy, yz, 3z² - 1, xz and
x² - y² of the world-space normal. They are convolved with the cosine lobe and divided by π, so
uniform radiance L evaluates to L. They cannot hold a sharp edge: one small light comes out up to a
tenth wrong, and rings below zero behind.
"""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from renderer.evaluation.sky import Sky
from renderer.support.geometry import Bools, Floats, panorama_directions

BANDS = np.array([0, 1, 1, 1, 2, 2, 2, 2, 2])
_NORMALIZATION = np.array([1, 3, 3, 3, 15, 15, 5 / 4, 15, 15 / 4]) / (4 * np.pi)
# The clamped cosine's factor for each band, over π.
PROJECTION = (_NORMALIZATION * np.array([1, 2 / 3, 1 / 4])[BANDS]).astype(np.float32)
_PROBES_AT_ONCE = 4096
PUNCTUAL_LOBE = 4 * np.pi * _NORMALIZATION * np.array([7 / 27, 4 / 27, 8 / 135])[BANDS]
"""The weights of (cos θ + ½)² / (3/2)², which replaces a punctual light's clamped cosine.

The cosine's own projection dips below zero, and once deringed is 0.84 at its peak. This lobe is
exact at the peak and never negative, and has 4% too much light in all.
"""


def polynomials(directions: Floats) -> Floats:
    """Return the (..., 9) basis at (..., 3) unit directions."""
    x, y, z = np.moveaxis(directions, -1, 0)
    return np.stack(
        [np.ones_like(x), y, z, x, x * y, y * z, 3 * z * z - 1, x * z, x * x - y * y], axis=-1
    )


def project(directions: Floats, flux: Floats) -> Floats:
    """Return harmonics from (..., n, 3) directions and `flux`: radiance times solid angle."""
    return np.swapaxes(polynomials(directions) * PROJECTION, -1, -2) @ flux


def evaluate(harmonics: Floats, normals: ArrayLike) -> Floats:
    """Return (..., 3) light at (..., 3) normals, as a white matte surface would show it."""
    return np.einsum("...k,...kc->...c", polynomials(np.asarray(normals, float)), harmonics)


def uniform(colors: ArrayLike) -> Floats:
    harmonics = np.zeros((*np.shape(colors)[:-1], 9, 3), np.float32)
    harmonics[..., 0, :] = colors
    return harmonics


def ambient_probe(sky: Sky) -> Floats:
    if sky.uniform:
        return uniform(sky.pixels[0, 0])
    directions, solid_angles = panorama_directions(*sky.coarse.shape[:2])
    flux = sky.coarse * solid_angles[..., None]
    return dering(project(directions.reshape(-1, 3), flux.reshape(-1, 3))[None])[0]


@cache
def fibonacci_sphere(count: int) -> Floats:
    """Return (count, 3) evenly spread directions. Every other one is evenly spread too."""
    index = np.arange(count)
    y, angle = 1 - (2 * index + 1) / count, index * np.pi * (3 - 5**0.5)
    ring = np.sqrt(1 - y * y)
    return np.column_stack([ring * np.cos(angle), y, ring * np.sin(angle)]).astype(np.float32)


def dering(harmonics: Floats) -> Floats:
    """Blur each probe just enough that it is nowhere negative. Its mean is kept.

    Sloan, "Deringing Spherical Harmonics", 2017, with the heat kernel as the window.
    """
    basis = polynomials(fibonacci_sphere(400))
    result = harmonics.astype(np.float32)

    def windowed(values: Floats, sharpness: Floats) -> Floats:
        return values * (sharpness[:, None] ** (BANDS * (BANDS + 1) // 2))[..., None]

    def rings(values: Floats) -> Bools:
        return (basis @ values).min(axis=(1, 2)) < 0

    for start in range(0, len(result), _PROBES_AT_ONCE):
        chunk = result[start : start + _PROBES_AT_ONCE]
        ringing = np.flatnonzero(rings(chunk))
        sharpness = np.zeros(len(ringing))
        for step in 0.5 ** np.arange(1, 11):  # bisection
            sharpness += step * ~rings(windowed(chunk[ringing], sharpness + step))
        chunk[ringing] = windowed(chunk[ringing], sharpness)
    return result


def pack(harmonics: Floats) -> Floats:
    """Return (..., 7, 4) in Unity's layout: SHAr, SHAg, SHAb, SHBr, SHBg, SHBb and SHC."""
    channels = np.swapaxes(harmonics, -1, -2)
    packed = np.zeros((*harmonics.shape[:-2], 7, 4), np.float32)
    packed[..., :3, :] = channels[..., [3, 1, 2, 0]]
    packed[..., :3, 3] -= channels[..., 6]
    packed[..., 3:6, :] = channels[..., 4:8] * np.array([1, 1, 3, 1], np.float32)
    packed[..., 6, :3] = channels[..., 8]
    return packed
