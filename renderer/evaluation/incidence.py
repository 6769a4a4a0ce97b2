"""How one light arrives at points: from its centre, or from chosen places on it."""

from typing import Any, NamedTuple

import numpy as np

from renderer.support.geometry import Array, dot, length, normalize, perpendiculars

# A Kronecker sequence from the root of x³ = x² + 1. It is nearly as even as Roberts's R2, and
# independent of both that and the golden ratio, so a caller may place its points with those.
_STEPS = 1.465571231876768 ** -np.array([1.0, 2.0])
_ANGLES = np.linspace(-np.pi / 2, np.pi / 2, 257)
_DISC_SHARES = 0.5 + (_ANGLES + np.sin(2 * _ANGLES) / 2) / np.pi  # of its area, left of sin(angle)
_LEAST_SQUARED = 2**-14  # square metres: keeps the inverse square finite at the light


class Incidence(NamedTuple):
    rows: Array
    """Of the points that the light reaches."""
    toward: Array
    """(rows, 3) unit directions to the light."""
    distance: Array
    """(rows,) metres along them."""
    attenuation: Array
    """(rows,): what multiplies the light's colour, before N·L and shadows."""


def places_on_light(numbers: Array) -> Array:
    """Return (n, 2) places in the unit square. Those of any run of numbers cover it evenly."""
    return (0.5 + numbers[:, None] * _STEPS) % 1


def incidence(light: Any, points: Array, places: Array) -> Incidence:
    """Return how one LIGHT arrives at (n, 3) world points, each from its own of (n, 2) places.

    The mean over all places is the light that realtime_lights.glsl and area_lights.glsl give.
    """
    if light["area"]:
        return _from_area(light, points, places)
    found = _from_center(light, points)
    if not (radius := light["extent"][0]):
        return found
    # A ball is seen as a disc that faces the point. A sun's radius is for a distance of 1.
    places, center = places[found.rows].astype(np.float32), found.toward
    across, up = perpendiculars(center)
    ring, turn = np.sqrt(places[:, :1]), np.float32(2 * np.pi) * places[:, 1:]
    aside = ring * (np.cos(turn) * across + np.sin(turn) * up)
    if light["distant"]:
        slope = np.full(len(center), radius)
    else:
        slope = np.minimum(radius / found.distance, 1)
    ray = center + slope[:, None] * aside
    stretch = length(ray)  # N·L falls by this, which the attenuation makes up for
    distance = found.distance * stretch
    return Incidence(found.rows, ray / stretch[:, None], distance, found.attenuation * stretch)


def _window(squared: Array, light: Any) -> Array:
    """Return the fade to 0 at a light's range, from (n,) squared distances."""
    return np.clip(1 - (squared / light["range"] ** 2) ** 2, 0, 1) ** 2


def _from_center(light: Any, points: Array) -> Incidence:
    if light["distant"]:
        count = len(points)
        toward = np.tile(-light["direction"], (count, 1))
        return Incidence(np.arange(count), toward, np.full(count, np.float32(1e30)), np.ones(count))
    offsets = light["position"] - points
    squared = dot(offsets, offsets)
    rows = np.flatnonzero((squared < light["range"] ** 2) & (squared > 0))
    squared = squared[rows]
    toward = offsets[rows] / np.sqrt(squared)[:, None]
    if light["built_in_falloff"]:
        # Unity's built-in curve. It fades out over the last fifth of the range: 0.36 = 1 - 0.8².
        share = squared / light["range"] ** 2
        attenuation = np.minimum((1 - share) / 0.36, 1) / (1 + 25 * share)
    else:
        attenuation = _window(squared, light) / np.maximum(squared, _LEAST_SQUARED)
    if light["cone"]:
        width = max(0.001, light["cos_inner"] - light["cos_outer"])
        cosines = -toward @ light["direction"]
        attenuation = attenuation * np.clip((cosines - light["cos_outer"]) / width, 0, 1) ** 2
    return Incidence(rows, toward, np.sqrt(squared), attenuation)


def _from_area(light: Any, points: Array, places: Array) -> Incidence:
    """Sample a rectangle or an ellipse nearly by solid angle, so that no point gets a spike.

    Around the light's longer axis, solid angle is azimuth times the sine of elevation. So one
    number picks a chord along that axis by its azimuth, and the other a place on it by the sine.
    """
    axes = np.array([light["right"], np.cross(light["right"], light["direction"])], float)
    order = np.argsort(light["extent"])
    axes, extent = np.vstack([axes[order], -light["direction"]]), light["extent"][order]
    center = (light["position"] - points) @ axes.T
    outside = np.maximum(np.abs(center[:, :2]) - extent, 0)
    squared = dot(outside, outside) + center[:, 2] ** 2
    rows = np.flatnonzero((center[:, 2] > 1e-9) & (squared < light["range"] ** 2))
    (x, y, z), (u, v) = center[rows].T, places[rows].T

    area, density = 4.0 * float(extent[0]) * float(extent[1]), 1.0
    if light["round"]:  # pick each chord as often as it is long
        angle = np.interp(u, _DISC_SHARES, _ANGLES)
        u, density = (1 + np.sin(angle)) / 2, np.maximum(4 / np.pi * np.cos(angle), 1e-9)
        area *= np.pi / 4
    first, last = np.arctan2(x - extent[0], z), np.arctan2(x + extent[0], z)
    azimuth = first + u * (last - first)
    chord_x, to_chord = z * np.tan(azimuth), z / np.cos(azimuth)
    half = extent[1]
    if light["round"]:
        half = half * np.sqrt(np.maximum(1 - ((chord_x - x) / extent[0]) ** 2, 0))
    low, high = (end / np.hypot(end, to_chord) for end in (y - half, y + half))
    sine = low + v * (high - low)
    chord_y = to_chord * sine / np.sqrt(np.maximum(1 - sine**2, 1e-30))
    ray = (np.column_stack([chord_x, chord_y, z]) @ axes).astype(np.float32)
    solid_angle = (last - first) * (high - low) / density
    attenuation = _window(squared[rows], light) * solid_angle / area
    return Incidence(rows, normalize(ray), length(ray), attenuation)
