"""How likely a surface is to be looked at, from 0 to 1, without knowing where the cameras are.

Downloaded models are full of surfaces that nobody sees: the insides of double-sided cushions, and
parts that pass through each other. Those are cramped and dark. A surface's accessibility is how
far its rays get, as a share of a room's size, mixed with the accessibility of what they hit.
"""

from typing import Any

import numpy as np

from renderer.bake.texels import SKY, TexelHits
from renderer.support.geometry import Array, luminance

MIN_IMPORTANCE = 0.002
"""A surface with less importance than this is taken to be inside something."""

_INHERITED = 0.7  # the share of accessibility that comes from the surfaces in view
_SPREAD_ROUNDS = 10  # after which under 3% is still to be inherited
_ACCESSIBLE = 0.3  # from here up, a surface is fully important
_DARK = 0.003  # of the brighter surfaces' light: where a surface counts as half lit


def own_accessibility(surface: TexelHits, room_size: float) -> Array:
    """Return each ray's accessibility from its length alone, ignoring what it hit."""
    reach = np.minimum(surface.hits.distance / np.float32(room_size), 1) ** 2
    return np.where(surface.texel == SKY, 1, np.float32(1 - _INHERITED) * reach * ~surface.on_back)


def ray_accessibility(surface: TexelHits, room_size: float, of_texels: Array) -> Array:
    """Return each ray's accessibility, with the part inherited from the texel it hit."""
    inherited = np.float32(_INHERITED) * of_texels.take(surface.texel) * ~surface.on_back
    return own_accessibility(surface, room_size) + inherited


def spread_accessibility(own: Array, form_factors: Any) -> Array:
    """Return each patch's accessibility, from the mean `own_accessibility` of its rays."""
    total = own
    for _ in range(_SPREAD_ROUNDS):
        total = own + _INHERITED * (form_factors @ total)
    return total


def dark_level(light: Array, accessibility: Array) -> float:
    """Return the luminance below which a surface is dark, for (n, 3) light on a scene's patches."""
    brightness = luminance(light)
    mean = (brightness @ accessibility) / max(accessibility.sum(), 1e-30)
    return max(_DARK * float(mean), 1e-12)


def importance(accessibility: Array, light: Array, dark: float) -> Array:
    """Return (n,) importance: near 1 where accessible and lit, and small where only one holds."""
    accessible, lit = _accessible_and_lit(accessibility, light, dark)
    return 0.93 * accessible * lit + 0.05 * accessible + 0.02 * lit**4


def fit_weights(accessibility: Array, light: Array, dark: float, footprints: Any) -> Array:
    """Return each sample's weight in the fit. An error shows more where there is less light.

    A cramped or unlit sample is judged by the light around it, or the inside of a cushion would
    outweigh its outside. `footprints` is sparse (samples, probes): area times interpolation weight.
    """
    weight, brightness = importance(accessibility, light, dark), luminance(light)
    at_probes = ((weight * brightness) @ footprints) / np.maximum(weight @ footprints, 1e-30)
    around = (footprints @ at_probes) / np.maximum(footprints.sum(axis=1), 1e-30)
    accessible, lit = _accessible_and_lit(accessibility, light, dark)
    return weight / (np.maximum(brightness, (1 - accessible * lit) * around) + 10 * dark)


def _accessible_and_lit(accessibility: Array, light: Array, dark: float) -> tuple[Array, Array]:
    brightness = luminance(light)
    return np.minimum(accessibility / _ACCESSIBLE, 1) ** 1.5, brightness / (brightness + dark)
