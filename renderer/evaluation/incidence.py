"""The light that one light gives one point before shadows, as the frame shades it."""

from typing import Any

import numpy as np

from renderer.evaluation.lights import LEAST_SQUARED_DISTANCE
from renderer.support.geometry import Floats, dot, length, normalize

_AREA_CELLS = 128  # along each side of an area light


def irradiance(light: Any, point: Floats, normal: Floats) -> Floats:
    """Return the colour that a LIGHT gives a white matte surface, at a point in world space."""
    if light["distant"]:
        return light["color"] * max(-normal @ light["direction"], 0)
    share = _from_area(light, point, normal) if light["area"] else _from_lamp(light, point, normal)
    return light["color"] * share


def _range_window(light: Any, squared: float) -> float:
    return max(1 - (squared / light["range"] ** 2) ** 2, 0) ** 2


def _from_lamp(light: Any, point: Floats, normal: Floats) -> float:
    offset = light["position"] - point
    squared, toward = offset @ offset, normalize(offset)
    if light["built_in_falloff"]:
        # Unity's built-in curve. It fades out over the last fifth of the range: 0.36 = 1 - 0.8².
        share = squared / light["range"] ** 2
        attenuation = np.clip((1 - share) / 0.36, 0, 1) / (1 + 25 * share)
    else:
        attenuation = _range_window(light, squared) / max(squared, LEAST_SQUARED_DISTANCE)
    if light["cone"]:
        width = max(0.001, light["cos_inner"] - light["cos_outer"])
        attenuation *= (
            np.clip((-toward @ light["direction"] - light["cos_outer"]) / width, 0, 1) ** 2
        )
    return attenuation * max(toward @ normal, 0)


def _from_area(light: Any, point: Floats, normal: Floats) -> float:
    """Sum small cells of the light. Each is taken as a disc, which stays finite close to it."""
    right, forward, extent = light["right"], light["direction"], light["extent"]
    axes, center = np.array([right, np.cross(right, forward), -forward]), light["position"] - point
    cells = (np.indices((_AREA_CELLS, _AREA_CELLS)).reshape(2, -1).T + 0.5) * 2 / _AREA_CELLS - 1
    cells = cells[length(cells) < 1] if light["round"] else cells
    offsets = center + cells * extent @ axes[:2]
    toward, area = normalize(offsets), 4 * extent.prod() / _AREA_CELLS**2
    cosines = (toward @ axes[2]).clip(0) * (toward @ normal).clip(0)
    gap = np.maximum(np.abs(axes @ center) - [*extent, 0], 0)
    return (
        _range_window(light, gap @ gap) * (cosines / (dot(offsets, offsets) + area / np.pi)).mean()
    )
