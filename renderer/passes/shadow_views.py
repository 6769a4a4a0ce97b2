"""What each shadow map looks at."""

import itertools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from renderer.gpu.structs import CASCADES
from renderer.scene.camera import CUBE_FACES, View, facing
from renderer.scene.lights import SPOT
from renderer.support import geometry
from renderer.support.geometry import Array

FILTER_REACH = 3
"""Texels. Maps see this much past their frustum, so that the filter never leaves them."""

_WIDEST_SPOT = math.cos(math.radians(60))  # a wider one is drawn as a cube
_DEFAULT_DISTANCE = 100.0
_SPLIT_RATIO = 2.7
_SLACK = 1 / 16  # of its radius: how far a cascade may drift before it is drawn again


@dataclass(frozen=True)
class Sphere:
    center: Array
    radius: float


def _rounded_up(value: float, steps_per_doubling: int = 2) -> float:
    return 2 ** (math.ceil(math.log2(max(value, 1e-9)) * steps_per_doubling) / steps_per_doubling)


def scene_sphere(bounds: tuple[Array, Array]) -> Sphere:
    """Rounded, so that it stays put while things move a little."""
    center, extent = bounds
    step = _rounded_up(float(geometry.length(extent)), 1) / 16
    return Sphere(
        np.round(center / step) * step, math.ceil(geometry.length(extent) / step + 1) * step
    )


def cascade_spheres(
    view: View, bounds: tuple[Array, Array], distance: float | None, all_around: bool
) -> list[Sphere]:
    """Spheres around ever longer stretches of the view, or around the eye if it looks all ways.

    Their radii do not change as the camera turns, and only in steps as it moves, so shadows hold
    still. Valient, "Stable Rendering of Cascaded Shadow Maps", 2008.
    """
    center, extent = bounds
    whole = scene_sphere(bounds)
    offset = np.abs(view.position - center)
    nearest = float(geometry.length(np.maximum(offset - extent, 0)))
    start = _rounded_up(nearest) / 2 if nearest > view.near else 0.0
    end = min(
        view.far,
        distance or max(_DEFAULT_DISTANCE, 8 * start),
        _rounded_up(math.hypot(*offset + extent)),
    )
    start = min(start, end / 2)
    cuts = [
        start,
        *(start + (end - start) / _SPLIT_RATIO**power for power in reversed(range(CASCADES))),
    ]
    spheres: list[Sphere] = []
    for near, far in itertools.pairwise(cuts):
        sphere = Sphere(view.position, far) if all_around else _around_stretch(view, near, far)
        if sphere.radius > 0.6 * whole.radius:
            last = Sphere(whole.center, 1.1 * whole.radius)  # clear of the fade at the rim
            return [*spheres, last]
        spheres.append(sphere)
    return spheres


def _around_stretch(view: View, near: float, far: float) -> Sphere:
    left, right, bottom, top = view.window
    half_diagonal = math.hypot(right - left, top - bottom) / 2
    middle = view.size[0] / 2, view.size[1] / 2
    if view.orthographic:
        radius = math.hypot(half_diagonal, (far - near) / 2)
        return Sphere(view.point_at(*middle, (near + far) / 2), radius)
    depth = min(far, (near + far) / 2 * (1 + half_diagonal**2))
    return Sphere(view.point_at(*middle, depth), math.hypot(far * half_diagonal, far - depth))


def cascade_view(direction: Array, sphere: Sphere, whole: Sphere, resolution: int) -> View:
    """It moves by whole texels, and reaches through the whole scene to catch every caster."""
    pose = facing(np.zeros(3), direction)
    half = sphere.radius * (1 + _SLACK) * resolution / (resolution - 2 * FILTER_REACH)
    step = 2 * half / resolution * math.floor(resolution * _SLACK / 1.2)
    across = np.round(sphere.center @ pose[:3, :2] / step) * step
    pose[:3, 3] = pose[:3, :3] @ [*across, whole.center @ pose[:3, 2] + 1.1 * whole.radius]
    window = -half, half, -half, half
    return View(pose, window, 0.0, 2.2 * whole.radius, (resolution,) * 2, orthographic=True)


def is_cube(light: Any) -> bool:
    return bool(light["type"] != SPOT or light["cos_outer"] < _WIDEST_SPOT)


def local_views(light: Any, resolution: int) -> list[View]:
    """One for a spot light, or a cube's six."""
    position = light["position"].astype(float)
    reach = float(light["range"])
    if is_cube(light):
        poses, half = [facing(position, *face) for face in CUBE_FACES], 1.0
    else:
        poses = [facing(position, light["direction"])]
        half = max(math.tan(math.acos(light["cos_outer"])), 1e-3)
    half *= resolution / (resolution - 4 * FILTER_REACH)  # twice, since the lookup is also biased
    near = min(0.02, reach / 100)
    window = -half, half, -half, half
    return [View(pose, window, near, reach, (resolution,) * 2) for pose in poses]
