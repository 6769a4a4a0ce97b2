"""The directional albedo of GGX, for the shaders and the baker.

This is the second half of the split sum (Karis, "Real Shading in Unreal Engine 4", 2013).
"""

from functools import cache

import numpy as np

from renderer.support.geometry import Floats, dot, normalize

GGX_CELLS = 16
"""The number of cells along each edge of the table."""
_SAMPLES = 512


def ggx_albedo(cosines: Floats, alphas: Floats) -> tuple[Floats, Floats]:
    """Return the albedo with no Fresnel term, and the mean of (1 - V·H)⁵ in what is reflected.

    All are (n,). It samples visible normals, after Dupuy and Benyoub, "Sampling Visible GGX Normals
    with Spherical Caps", 2023.
    """
    cosines, alphas = cosines[:, None], alphas[:, None]
    view = np.stack([np.sqrt(1 - cosines**2), 0 * cosines, cosines], axis=-1)
    stretch = np.stack([alphas, alphas, np.ones_like(alphas)], axis=-1)
    steps, stretched = np.arange(_SAMPLES) + 0.5, normalize(view * stretch)
    z = 1 - steps / _SAMPLES * (1 + stretched[..., 2])
    turn, ring = np.pi * (5**0.5 - 1) * steps, np.sqrt(1 - z * z)
    on_cap = np.stack([ring * np.cos(turn), ring * np.sin(turn), z], axis=-1)
    half = normalize((on_cap + stretched) * stretch)
    to_light = np.maximum(2 * dot(half, view) * half[..., 2] - cosines, 1e-9)
    masking, shadowing = (np.sqrt(1 + alphas**2 * (each**-2 - 1)) for each in (cosines, to_light))
    unshadowed = (1 + masking) / (masking + shadowing)
    return unshadowed.mean(axis=1), np.average((1 - dot(half, view)) ** 5, 1, unshadowed)


@cache
def ggx_table() -> Floats:
    """Return (2, n, n): `ggx_albedo` at the cells' corners, by rows of √α and columns of √(N·V)."""
    steps = np.maximum(np.linspace(0, 1, GGX_CELLS + 1) ** 2, 1e-4)
    values = ggx_albedo(*(each.ravel() for each in np.meshgrid(steps, steps)))
    return np.reshape(values, (2, len(steps), len(steps))).astype(np.float32)
