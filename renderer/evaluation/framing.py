"""Bringing things into view: a camera for a scene that has none, and a place for a far model."""

import math
from typing import Any

import numpy as np

from renderer.assets.mesh import is_far_from_origin
from renderer.assets.model import Model
from renderer.evaluation.posing import pose_model
from renderer.evaluation.snapshot import Snapshot
from renderer.evaluation.subject import find_subject
from renderer.evaluation.view import look_along
from renderer.support import geometry
from renderer.support.errors import InputError
from renderer.support.geometry import Floats

_FOV = 35.0  # degrees from top to bottom
_FARTHEST = 1e10  # metres from the origin
_MARGIN = 1.12  # the picture's size over the subject's
_NEAREST = 1.2  # radii from the centre, which keeps the camera outside the bounds
_THREE_QUARTERS = (0.45, 0.35, 1.0)  # towards the camera: in front, to the right and above
_FLAT = 0.3  # of the middle side: a box this thin is looked at nearly face on
_SHEET_INSTANCES, _SHEET_INDICES = 8, 3000  # a larger scene is not tested for facing away
_FACING_AWAY = 0.9  # the net share of projected area on back faces, at which the camera goes round


def centering_position(model: Model) -> list[float] | None:
    """Return the position that brings a model in map coordinates to the origin; None for any other.

    The GPU works in float32 world space, which is too coarse out there. This position cancels the
    model's own offset beforehand, in float64.
    """
    posed = pose_model(model, None, 0.0)
    if not len(posed.centers):
        return None
    boxes = geometry.transform_boxes(posed.matrices, posed.centers, posed.extents)
    center, extent = geometry.enclose(*boxes)
    if not (is_far_from_origin(center, extent) and np.abs(center).max() < _FARTHEST):
        return None
    decimals = 1 - math.floor(math.log10(geometry.length(extent)))  # few digits, to be typed
    return [round(-each, decimals) + 0.0 for each in center.tolist()]


def framing_camera(snapshot: Snapshot, aspect: float) -> dict[str, Any]:
    """Return the keys of a camera with a three-quarter view that fits whatever is there."""
    center, extent = snapshot.transforms.bounds
    rows = snapshot.instances["visible"]
    corners = _corners(snapshot.transforms.centers[rows], snapshot.transforms.extents[rows])
    if snapshot.settings.framing == "subject" and (subject := find_subject(snapshot)).has_strays:
        center, extent = subject.center, subject.extent
        corners = _corners(center[None], extent[None])
    radius = float(geometry.length(extent)) or 1.0
    if not np.abs(center).max() + radius < _FARTHEST:
        raise InputError("the scene reaches too far to frame; scale it down, or give it a camera")
    # The camera's position and target must still differ after rounding.
    radius = max(radius, 1e-9 * np.abs(center).max(), 1e-12)
    back = geometry.normalize(_direction_from(snapshot, extent))
    corners = np.vstack([np.zeros(3), corners - center])
    across, up, toward = (corners @ look_along(center, -back)[:3, :3]).T
    tangent = math.tan(math.radians(_FOV) / 2) / _MARGIN
    distance = (np.maximum(abs(across) / aspect, abs(up)) / tangent + toward).max()
    distance = max(float(distance), _NEAREST * radius)
    return {
        "position": (center + back * distance).tolist(),
        "target": center.tolist(),
        "fov": _FOV,
        "near": radius / 50,
        "far": distance + radius * 40,
    }


def _corners(centers: Floats, extents: Floats) -> Floats:
    """Return the (8n, 3) corners of boxes with (n, 3) centres and half-sizes."""
    return (centers[:, None] + (2 * geometry.BOX_CORNERS - 1) * extents[:, None]).reshape(-1, 3)


def _direction_from(snapshot: Snapshot, extent: Floats) -> Floats:
    """Return the (3,) direction, of any length, from the scene to the camera that shows it best."""
    direction, thinnest = np.array(_THREE_QUARTERS), np.argmin(extent)
    if extent[thinnest] < _FLAT * np.median(extent):
        direction = 0.25 * direction + np.eye(3)[thinnest]
    rows = np.flatnonzero(snapshot.instances["visible"])
    index_counts = (len(snapshot.drawable(row).mesh.indices) for row in rows)
    if 0 < len(rows) <= _SHEET_INSTANCES and sum(index_counts) < _SHEET_INDICES:
        # An open sheet that faces away would be culled to nothing.
        a, b, c = np.concatenate([snapshot.world_triangles(row) for row in rows]).transpose(1, 0, 2)
        areas = np.cross(b - a, c - a) @ direction
        mirrored = (geometry.determinant(snapshot.transforms.world_from_instance[rows]) < 0).any()
        if not mirrored and areas.sum() < -_FACING_AWAY * abs(areas).sum():
            return -direction
    return direction
