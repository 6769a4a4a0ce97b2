"""Attention: how likely a surface is to be looked at, from 0 to 1, wherever the cameras are.

Downloaded models are full of surfaces that nobody sees: the insides of double-sided cushions, and
parts that pass through each other. Those are cramped and dark. A surface's accessibility is how
far its rays get, as a share of a room's size, mixed with the accessibility of what they hit.
"""

import numpy as np

from renderer.support.geometry import Array

HIDDEN = 0.002
"""A surface with less attention than this is taken to be inside something."""
VISIBLE = 0.015
"""One with less than this gives its light to no texel that has other light."""

_ACCESSIBLE = 0.3  # from here up, a surface has full attention
_SPACIOUS = 0.45  # and from here up, full effort
_OPEN_SKY_EFFORT = 0.2  # for a surface of whose view half is sky, which lights it evenly
_DARK = 0.003  # of the mean light in the open: where a surface counts as half lit


def dark_level(brightness: Array, accessibility: Array) -> float:
    """Return the luminance below which a surface is dark, given those of all a scene's surfels."""
    mean = (brightness * accessibility).sum(dtype=float) / max(accessibility.sum(), 1e-30)
    return max(_DARK * float(mean), 1e-12)


def attention(accessibility: Array, brightness: Array, dark: float) -> Array:
    """Return (n,): near 1 where a surface is accessible and lit, and small where it is only one."""
    accessible = np.minimum(accessibility / _ACCESSIBLE, 1) ** 1.5
    lit = brightness / (brightness + dark)
    return 0.93 * accessible * lit + 0.05 * accessible + 0.02 * lit**4


def effort_for(attention: Array, accessibility: Array, openness: Array) -> Array:
    """Return each surface's claim on cells and rays, up to 1. `openness` is its share of sky."""
    evenly_lit = np.minimum(2 * openness, 1)
    seen = np.sqrt(np.maximum(attention * np.minimum(accessibility / _SPACIOUS, 1), 0.01))
    return seen * (1 - (1 - _OPEN_SKY_EFFORT) * evenly_lit)
