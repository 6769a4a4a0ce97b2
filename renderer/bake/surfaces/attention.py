"""Attention: how likely a surface is to be looked at, from 0 to 1, wherever the cameras are.

Downloaded models are full of surfaces that nobody sees: the insides of double-sided cushions, and
parts that pass through each other. Those are cramped and dark. A surface's accessibility is how
far its rays get, as a share of a room's size, mixed with the accessibility of what they hit.
"""

import numpy as np

from renderer.support.geometry import Floats

HIDDEN = 0.002
"""A surface with less attention than this is taken to be inside something."""
VISIBLE = 0.015
"""A surface with less attention than this is ignored in any texel that has other samples."""

_ACCESSIBLE = 0.3  # the accessibility at which attention stops growing
_SPACIOUS = 0.45  # the accessibility at which effort stops growing
_OPEN_SKY_EFFORT = 0.2  # the factor on effort where half the view is sky, whose light is even
_DARK = 0.003  # the dark level, as a share of the mean luminance of accessible surfaces


def dark_level(brightness: Floats, accessibility: Floats) -> float:
    """Return the luminance below which a surface is dark, given those of all a scene's surfels."""
    mean = (brightness * accessibility).sum(dtype=float) / max(accessibility.sum(), 1e-30)
    return max(_DARK * float(mean), 1e-12)


def attention(accessibility: Floats, brightness: Floats, dark: float) -> Floats:
    """Return (n,): near 1 where a surface is both accessible and lit, and small elsewhere."""
    accessible = np.minimum(accessibility / _ACCESSIBLE, 1) ** 1.5
    lit = brightness / (brightness + dark)
    return 0.93 * accessible * lit + 0.05 * accessible + 0.02 * lit**4


def effort_for(attention: Floats, accessibility: Floats, openness: Floats) -> Floats:
    """Return (n,) weights up to 1 for sharing out cells and rays. `openness` is the sky's share."""
    evenly_lit = np.minimum(2 * openness, 1)
    seen = np.sqrt(np.maximum(attention * np.minimum(accessibility / _SPACIOUS, 1), 0.01))
    return seen * (1 - (1 - _OPEN_SKY_EFFORT) * evenly_lit)
