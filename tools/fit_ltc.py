"""Fits a linearly transformed cosine to the highlight, for each BRDF, roughness and view angle.

    python -m tools.fit_ltc

The method is from Heitz, Dupuy, Hill and Neubelt, "Real-Time Polygonal-Light Shading with Linearly
Transformed Cosines", 2016, with two changes. The shader clips a light at the surface's horizon, so
the fit covers only what is above it. And the table holds the lobe's shape relative to the mirror
direction and the roughness, which interpolates better than a matrix does.

Directions are in a space where the normal is +Z and the eye is towards +X.
"""

import numpy as np
from scipy.optimize import least_squares

from renderer.gpu.lighting.ltc_table import BRDFS, TABLE_FILE
from renderer.gpu.shaders.structs import LTC_MAX_ANGLE, LTC_SIDE
from renderer.support.geometry import Array, dot, normalize

_MIN_ALPHA = 2**-7  # kMinBrdfRoughness in brdf.glsl
_SAMPLES = 4096
_STIFFNESS = 0.01  # holds a parameter that hardly matters near its neighbour's


def highlight(brdf: str, alpha: float, view: Array, lights: Array) -> Array:
    """Return brdf.glsl's DirectBRDFSpecular times N·L / π, for (n, 3) directions to the light."""
    half, cosines = normalize(lights + view), lights[:, 2]
    d = half[:, 2] ** 2 * (alpha**2 - 1) + (1.00001 if brdf == "urp" else 1)
    if brdf == "urp":
        visibility = 1 / (np.maximum(0.1, dot(lights, half) ** 2) * (4 * alpha + 2))
    else:
        masking, shadowing = (np.sqrt(c**2 * (1 - alpha**2) + alpha**2) for c in (view[2], cosines))
        visibility = 0.5 / (cosines * masking + view[2] * shadowing)
    return alpha**2 / d**2 * visibility * cosines / np.pi


def cosine_from_local(shape: Array, alpha: float, angle: float) -> Array:
    """Return the (3, 3) matrix that turns the lobe into a clamped cosine, as ltc.glsl makes it."""
    lag, length, width, skew = shape
    sine, cosine = np.sin(angle - alpha * lag), np.cos(angle - alpha * lag)
    along, axis = np.array([cosine, 0, sine]), np.array([-sine, 0, cosine])
    across = np.array([0, 1, 0]) / (np.cos(angle) + alpha)
    scales = alpha * np.exp([length, width])
    return np.array([along / scales[0], across / scales[1], axis + skew * along])


def _density(matrix: Array, lights: Array) -> Array:
    turned = lights @ matrix.T
    jacobian = abs(np.linalg.det(matrix)) / dot(turned, turned) ** 2
    return np.maximum(turned[:, 2], 0) * jacobian / np.pi


def _quadrature(alpha: float, view: Array) -> tuple[Array, Array]:
    """Return (n, 3) directions above the horizon, and the (n,) solid angle that each stands for.

    They are reflections in GGX facets of twice the roughness, so that they cover the tails too.
    """
    steps = np.arange(_SAMPLES) + 0.5
    wide, share = min(2 * alpha, 1), steps / _SAMPLES
    turn = np.pi * (steps * (5**0.5 - 1) / 2 % 1)  # half a turn, since the lobe is symmetric
    slope = wide * np.sqrt(share / (1 - share))
    half = normalize(np.column_stack([slope * np.cos(turn), slope * np.sin(turn), slope * 0 + 1]))
    lights = 2 * (half @ view)[:, None] * half - view
    facets = wide**2 / (np.pi * (half[:, 2] ** 2 * (wide**2 - 1) + 1) ** 2)
    solid_angles = 4 * (half @ view) / (facets * half[:, 2] * _SAMPLES)
    above = lights[:, 2] > 0
    return lights[above], solid_angles[above]


def fit(brdf: str, alpha: float, angle: float, guess: Array) -> Array:
    """Return the four numbers of the lobe's shape, and its magnitude."""
    view = np.array([np.sin(angle), 0, np.cos(angle)])
    lights, solid_angles = _quadrature(alpha, view)
    wanted = highlight(brdf, alpha, view, lights) * solid_angles
    free = np.array([angle > 0, 1, 1, angle > 0])  # seen from straight above, it cannot lean

    def lobe(shape: Array) -> Array:
        return _density(cosine_from_local(shape * free, alpha, angle), lights) * solid_angles

    def errors(shape: Array) -> Array:
        # The Hellinger distance, which weighs the tails more than a plain difference does.
        got = lobe(shape)
        gaps = np.sqrt(got / got.sum() + 1e-9) - np.sqrt(wanted / wanted.sum() + 1e-9)
        return np.append(gaps, _STIFFNESS * (shape - guess))

    shape = least_squares(errors, guess, ftol=1e-6).x * free
    return np.append(shape, wanted.sum() / lobe(shape).sum())


def fit_table(brdf: str) -> Array:
    table = np.zeros((LTC_SIDE, LTC_SIDE, 5), np.float32)
    for row, alpha in enumerate(np.linspace(_MIN_ALPHA**0.5, 1, LTC_SIDE) ** 2):
        guess = np.array([0, np.log(2), np.log(2), 0])
        for column, angle in enumerate(np.linspace(0, LTC_MAX_ANGLE, LTC_SIDE)):
            table[row, column] = fit(brdf, alpha, angle, guess)
            guess = table[row, column, :4].astype(float)
    return table


if __name__ == "__main__":
    np.save(TABLE_FILE, [fit_table(brdf) for brdf in BRDFS])
