"""A picture of where a frame is brighter or darker than its reference."""

import numpy as np

from renderer.support.color import srgb_from_linear
from renderer.support.geometry import Floats, Ints, luminance

FULL_STOPS = 1.0
"""The error at which the colour is at its strongest."""
_TOO_BRIGHT, _TOO_DARK = np.array([1, 0.1, 0]), np.array([0, 0.35, 1])
_AVERAGED_SAMPLES = 4096  # in the blur under each pixel, which leaves about 3% of noise indoors
_BLACK_LEVEL = 0.1  # as a share of the mean, added to both: an error in a deep shadow is not seen
_WHITE_LEVEL = 4.0  # times the mean. Nor is one in a highlight that both pictures burn out


def error_map(frame: Floats, reference: Floats, samples: int) -> Ints:
    """Return (H, W, 3) uint8: the reference in grey, red where the frame is brighter, else blue.

    Both are (H, W, 3) radiance. They are blurred alike, and more so while the reference is noisy.
    """
    from scipy.ndimage import gaussian_filter

    width = max(np.sqrt(_AVERAGED_SAMPLES / (4 * np.pi * samples)), 1)
    ours, true = (gaussian_filter(luminance(each), width) for each in (frame, reference))
    level = max(float(np.minimum(true, np.quantile(true, 0.9)).mean()), 1e-12)
    ours, true = (each.clip(0, _WHITE_LEVEL * level) / level for each in (ours, true))
    stops = np.log2((ours + _BLACK_LEVEL) / (true + _BLACK_LEVEL))[..., None] / FULL_STOPS
    grey = 0.6 * srgb_from_linear(true / _WHITE_LEVEL)[..., None]
    color = grey + (np.where(stops > 0, _TOO_BRIGHT, _TOO_DARK) - grey) * np.abs(stops).clip(0, 1)
    return np.rint(255 * color).astype(np.uint8)
