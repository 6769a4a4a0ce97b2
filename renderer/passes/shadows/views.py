"""The view of each shadow map: cascades for a sun, one frustum for a spot, a cube for the rest."""

import itertools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from renderer.evaluation.lights import reach_of
from renderer.evaluation.view import CUBE_FACES, View, look_along
from renderer.gpu.shaders.structs import CASCADES
from renderer.support.geometry import Floats, length

FILTER_REACH = 3
"""Texels. Maps see this much past their frustum, so that the filter never leaves them."""

_WIDEST_SPOT = math.cos(math.radians(60))  # a wider one is drawn as a cube
_PENUMBRA_MARGIN = 0.35  # the most that a map is widened by, as a share of its half-width
_NEAR_RECEIVER = 1.0  # metres from a lamp: where its margin still holds the widest penumbra
_DEFAULT_DISTANCE = 100.0  # metres
_SPLIT_RATIO = 2.7  # each cascade ends this many times farther from the start than the last
_PAST_THE_FADE = 1.25  # shadows reach this many times the far plane, so that they fade behind it
_SLACK = 1 / 16  # how far a cascade may drift before it is redrawn, as a share of its radius


@dataclass(frozen=True)
class Sphere:
    center: Floats
    radius: float


def _rounded_up(value: float, steps_per_doubling: int = 2) -> float:
    return 2 ** (math.ceil(math.log2(max(value, 1e-9)) * steps_per_doubling) / steps_per_doubling)


def scene_sphere(bounds: tuple[Floats, Floats]) -> Sphere:
    """Return a sphere around the scene, quantised so that small movements do not change it."""
    center, extent = bounds
    step = _rounded_up(float(length(extent)), 1) / 16
    return Sphere(np.round(center / step) * step, math.ceil(length(extent) / step + 1) * step)


def cascade_spheres(
    view: View, bounds: tuple[Floats, Floats], distance: float | str | None, omnidirectional: bool
) -> list[Sphere]:
    """Return the bounding sphere of each cascade, nearest first, for `settings.shadow_distance`.

    They enclose slices of the frustum, or if `omnidirectional` are centred on the eye. Their radii
    do not change as the camera turns, and only in steps as it moves, so shadows do not shimmer.
    Valient, "Stable Rendering of Cascaded Shadow Maps", 2008.
    """
    center, extent = bounds
    whole = scene_sphere(bounds)
    offset = np.abs(view.eye - center)
    nearest = float(length(np.maximum(offset - extent, 0)))
    start = _rounded_up(nearest) / 2 if nearest > view.near else 0.0
    farthest = _rounded_up(math.hypot(*offset + extent))
    usual = distance if isinstance(distance, float) else max(_DEFAULT_DISTANCE, 8 * start)
    usual = end = min(view.far, usual, farthest)
    start = min(start, end / 2)
    if distance == "scene":
        end = min(_PAST_THE_FADE * view.far, farthest)
    # However far the last cascade reaches, the first stays as sharp.
    ratio = _SPLIT_RATIO * ((end - start) / (usual - start)) ** (1 / (CASCADES - 1))
    cuts = [start, *(start + (end - start) / ratio**power for power in reversed(range(CASCADES)))]
    spheres: list[Sphere] = []
    for near, far in itertools.pairwise(cuts):
        sphere = Sphere(view.eye, far) if omnidirectional else _slice_sphere(view, near, far)
        if sphere.radius > 0.6 * whole.radius:
            last = Sphere(whole.center, 1.1 * whole.radius)  # clear of the fade at the rim
            return [*spheres, last]
        spheres.append(sphere)
    return spheres


def _slice_sphere(view: View, near: float, far: float) -> Sphere:
    left, right, bottom, top = view.window
    half_diagonal = math.hypot(right - left, top - bottom) / 2
    middle = view.size[0] / 2, view.size[1] / 2
    if view.orthographic:
        radius = math.hypot(half_diagonal, (far - near) / 2)
        return Sphere(view.unproject(*middle, (near + far) / 2), radius)
    depth = min(far, (near + far) / 2 * (1 + half_diagonal**2))
    return Sphere(view.unproject(*middle, depth), math.hypot(far * half_diagonal, far - depth))


def cascade_view(direction: Floats, sphere: Sphere, whole: Sphere, resolution: int) -> View:
    """Return a cascade's view. It snaps to whole texels, and its depth spans the scene."""
    pose = look_along(np.zeros(3), direction)
    half = sphere.radius * (1 + _SLACK) * resolution / (resolution - 2 * FILTER_REACH)
    step = 2 * half / resolution * math.floor(resolution * _SLACK / 1.2)
    across = np.round(sphere.center @ pose[:3, :2] / step) * step
    pose[:3, 3] = pose[:3, :3] @ [*across, whole.center @ pose[:3, 2] + 1.1 * whole.radius]
    window = -half, half, -half, half
    return View(pose, window, 0.0, 2.2 * whole.radius, (resolution,) * 2, orthographic=True)


def scene_view(direction: Floats, bounds: tuple[Floats, Floats], resolution: int) -> View:
    """Return a cascade's view that is fitted to the scene's box, and so finer than its sphere."""
    whole, pose = scene_sphere(bounds), look_along(np.zeros(3), direction)
    step = whole.radius / 32  # so that small movements do not change it
    extent = np.ceil((bounds[1] + np.abs(bounds[0] - whole.center)) / step + 0.5) * step
    half = min(float((extent @ np.abs(pose[:3, :2])).max()), whole.radius)
    half *= resolution / (resolution - 2 * FILTER_REACH)
    pose[:3, 3] = whole.center + 1.1 * whole.radius * pose[:3, 2]
    window = -half, half, -half, half
    return View(pose, window, 0.0, 2.2 * whole.radius, (resolution,) * 2, orthographic=True)


def is_cube(light: Any) -> bool:
    return bool(not light["cone"] or light["cos_outer"] < _WIDEST_SPOT)


def local_views(light: Any, resolution: int, soft: bool) -> list[View]:
    """Return one view for a narrow spot light, or the six of a cube for any other lamp.

    For `soft` shadows they are wider, since a penumbra's filter must stay in one of them.
    """
    position = light["position"].astype(float)
    reach = float(reach_of(light))
    if is_cube(light):
        poses, half = [look_along(position, *face) for face in CUBE_FACES], 1.0
    else:
        poses = [look_along(position, light["direction"])]
        half = max(math.tan(math.acos(light["cos_outer"])), 1e-3)
    if soft:
        half += min(2 * float(light["extent"].max()) / _NEAR_RECEIVER, _PENUMBRA_MARGIN * half)
    half *= resolution / (resolution - 4 * FILTER_REACH)  # the filter's margin, and the bias's
    near = min(0.02, reach / 100)
    window = -half, half, -half, half
    return [View(pose, window, near, reach, (resolution,) * 2) for pose in poses]
