"""sRGB's transfer function (IEC 61966-2-1), and colours from chromaticities and temperatures."""

import numpy as np

from renderer.support.geometry import Floats
from renderer.support.primaries import RGB_FROM_XYZ


def linear_from_srgb(encoded: Floats) -> Floats:
    return np.where(encoded <= 0.04045, encoded / 12.92, ((encoded + 0.055) / 1.055) ** 2.4)


def srgb_from_linear(linear: Floats) -> Floats:
    linear = np.clip(linear, 0, 1)
    return np.where(linear <= 0.0031308, linear * 12.92, 1.055 * linear ** (1 / 2.4) - 0.055)


def xyz_from_chromaticity(x: float, y: float) -> Floats:
    """Return the (3,) CIE XYZ colour with this chromaticity and a luminance of 1."""
    return np.array([x, y, 1 - x - y]) / y


def black_body(kelvin: float) -> Floats:
    """Return a black body's linear colour, whose largest channel is 1.

    Krystek, "An Algorithm to Calculate Correlated Colour Temperature", 1985.
    """
    powers = max(kelvin, 1000.0) ** np.arange(3)
    u = powers @ (0.860117757, 1.54118254e-4, 1.28641212e-7)
    u /= powers @ (1, 8.42420235e-4, 7.08145163e-7)
    v = powers @ (0.317398726, 4.22806245e-5, 4.20481691e-8)
    v /= powers @ (1, -2.89741816e-5, 1.61456053e-7)
    scale = 2 * u - 8 * v + 4
    color = np.maximum(RGB_FROM_XYZ @ xyz_from_chromaticity(3 * u / scale, 2 * v / scale), 0)
    return color / color.max()
