"""Finds the sun in a panorama, and moves its energy into a directional light.

Harmonics cannot hold so small a source, and a panorama casts no live shadows. Only what is above
the glow around the sun is moved, so the light and what is left add up to the panorama. Only the
strongest source is tried, and a wide one, such as a window or a soft box, is left as it is.
"""

from dataclasses import replace

import numpy as np

from renderer.evaluation.sky import PanoramaSun, Sky
from renderer.support.geometry import (
    dot,
    length,
    luminance,
    normalize,
    panorama_directions,
)

_CORE, _SURROUNDINGS = np.radians([6, 9])  # from the sun's centre
_ABOVE_SURROUNDINGS = 4.0  # what is this many times brighter belongs to the sun
_WIDEST = np.radians(3)  # the root mean square of its light's angle from its centre
_LEAST_SHARE = 0.02  # of the whole panorama's light


def without_sun(sky: Sky) -> Sky:
    """Return the sky with its sun taken out into `sun`, or the same sky if it has none."""
    directions, solid_angles = panorama_directions(*sky.coarse.shape[:2])
    brightness = luminance(sky.coarse)
    # The brightest texel of an even disc may be on its rim, so take the centre of its neighbours.
    near = directions @ directions.reshape(-1, 3)[brightness.argmax()] > np.cos(2 * _CORE)
    center = normalize((brightness**2 * solid_angles)[near] @ directions[near])

    height, width, _ = sky.pixels.shape
    from_zenith = (np.arange(height) + 0.5) * np.pi / height
    (band,) = np.nonzero(np.abs(from_zenith - np.arccos(center[1].clip(-1, 1))) < _SURROUNDINGS)
    if not len(band):
        return sky
    band_directions, band_angles = panorama_directions(height, width, band)
    cosines = dot(band_directions, center)
    around = (cosines > np.cos(_SURROUNDINGS)) & (cosines <= np.cos(_CORE))
    if not around.any():
        return sky
    ceiling = _ABOVE_SURROUNDINGS * np.median(luminance(sky.pixels[band][around]))
    band_brightness = luminance(sky.pixels[band])
    rows, columns = np.nonzero((cosines > np.cos(_CORE)) & (band_brightness > ceiling))
    texels = band[rows], columns
    taken = sky.pixels[texels] * (1 - ceiling / band_brightness[rows, columns, None])
    flux = taken * band_angles[rows, columns, None]

    power = luminance(flux)
    if power.sum() <= _LEAST_SHARE * (brightness * solid_angles).sum():
        return sky
    mean = power @ band_directions[rows, columns] / power.sum()
    if length(mean) < np.cos(_WIDEST):
        return sky
    pixels = sky.pixels.copy()
    pixels[texels] -= taken
    # The solid angle of an even disc with the same power and mean radiance. Unlike the spread of
    # its directions, that is hardly widened by a faint halo, and is never less than a texel.
    solid_angle = float(power.sum()) / np.average(luminance(taken).astype(float), weights=power)
    diameter = float(np.degrees(2 * np.sqrt(solid_angle / np.pi)))
    sun = PanoramaSun(normalize(mean), flux.sum(axis=0) / np.pi, diameter, texels, taken)
    return replace(sky, pixels=pixels, sun=sun)
