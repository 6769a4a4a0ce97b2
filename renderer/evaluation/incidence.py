"""The light that one light gives one point before shadows, as the frame shades it."""

from typing import Any

import numpy as np

from renderer.evaluation.lights import LEAST_SQUARED_DISTANCE, Lights
from renderer.support import limits
from renderer.support.geometry import Floats, Records, dot, length, normalize

_AREA_CELLS = 128  # along each side of an area light


def irradiance(light: Any, point: Floats, normal: Floats) -> Floats:
    """Return the colour that a LIGHT gives a white matte surface, at a point in world space."""
    if light["distant"]:
        return light["color"] * max(-normal @ light["direction"], 0)
    share = _from_area(light, point, normal) if light["area"] else _from_lamp(light, point, normal)
    return light["color"] * share


def cookie_matrices(lights: Records) -> Floats:
    """Return (n, 3, 4) for some LIGHTs: from the world to (u, v, w).

    A flat cookie's UV from its centre, with v up, is (u, v) / w. For a panorama the three are along
    the light's right, up and forward.
    """
    right, forward = lights["right"], lights["direction"]
    axes = np.stack([right, np.cross(right, forward), forward], axis=1).astype(float)
    matrices = np.dstack([axes, -np.einsum("nij,nj->ni", axes, lights["position"])])
    matrices[:, :2, 3] -= lights["cookie_offset"]
    is_flat = lights["distant"] | lights["cone"]
    matrices[is_flat, :2] *= lights["cookie_scale"][is_flat, :, None]
    matrices[lights["distant"], 2] = 0, 0, 0, 1
    return matrices


def filter_color(lights: Lights, row: int, point: Floats, layers: int) -> Floats:
    """Return what a light's cookie and rendering layers leave of it, at a point of an object."""
    light, color = lights.rows[row], np.ones(3)
    if light["cookie"]:
        texture = lights.cookies[light["cookie"] - 1]
        x, y, w = cookie_matrices(lights.rows[[row]])[0] @ [*point, 1]
        uv = np.array([np.arctan2(x, w) / 2, np.arctan2(y, np.hypot(x, w))]) / np.pi
        u, v = np.array([x, y]) / max(w, 1e-9) if light["distant"] or light["cone"] else uv
        pixels = texture.image.radiance(limits.TEXTURE_SIDE.maximum)
        for share, wrap in ((0.5 - v, texture.sampler.wrap_v), (0.5 + u, texture.sampler.wrap_u)):
            share = share % 1 if wrap == "repeat" else np.clip(share, 0, 1)
            pixels = pixels[min(int(share * len(pixels)), len(pixels) - 1)]
        color = pixels
    return color * bool(layers & ~int(light["unlit_layers"]))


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
