"""Tells a room from an object, and finds a good view in it and a sun that shines into that view."""

from dataclasses import dataclass
from importlib.util import find_spec
from typing import Any

import numpy as np

from renderer.bake.rooms.survey import trace_rays
from renderer.bake.scene import BakeScene
from renderer.bake.tracer import Tracer
from renderer.evaluation.snapshot import Snapshot
from renderer.evaluation.subject import Subject, find_subject
from renderer.probes.harmonics import fibonacci_sphere
from renderer.probes.tetrahedra import unit_grid
from renderer.scene import schema
from renderer.support import limits
from renderer.support.errors import InputError
from renderer.support.geometry import Array, dot, length

_FOV = 60.0
_PITCH = -6.0  # degrees: furniture is below eye level
_EYE_HEIGHT = 1.4  # metres
_SMALLEST_FLOOR = 4.0  # square metres
_ROOM_HEIGHTS = 2.0, 40.0  # a model of another height is taken not to be in metres
_AZIMUTHS, _AZIMUTHS_IN_VIEW = 120, 30  # of the rays around a viewpoint: a view is 90° wide
_ELEVATIONS = _PITCH + np.linspace(-27, 27, 14)  # degrees
_SUN_ELEVATIONS = np.array([15, 25, 35, 45, 58, 70, 80])
_SUNLIT_SHARE = 0.06  # of the picture: more than this is no better
_LEAST_SUNLIT_SHARE = 0.002


@dataclass(frozen=True, eq=False)
class Interior:
    """Points are (3,) in world space, metres."""

    tracer: Tracer
    subject: Subject
    """The room's box."""
    middle: Array
    """The most open place, at eye height."""
    headroom: float
    """From there to the ceiling, or to the top of the model."""
    opening: Array | None
    """The direction of its missing wall, if it is a box that is open on one side."""


def find_interior(snapshot: Snapshot) -> Interior | None:
    """Return a place with a floor, which surfaces face from nearly all sides, if there is one."""
    scene = BakeScene(snapshot.rest.with_columns(static=snapshot.instances["visible"]))
    count = sum(len(snapshot.drawable(row).mesh.triangles) for row in scene.rows)
    if not find_spec("embreex") or not 0 < count <= limits.BAKED_TRIANGLES.maximum:
        return None
    whole = find_subject(snapshot)
    if _floor_area(scene) < min(0.1 * (2 * whole.extent[::2]).prod(), _SMALLEST_FLOOR):
        return None  # which spares most objects the tracer
    tracer = Tracer(scene.triangles())
    for box in (whole, _around_furniture(tracer, whole)):
        offsets = (unit_grid((7, 2, 7)) - 0.5) * [1.2, 0.4, 1.2] - [0, 0.35, 0]
        points = box.center + box.extent * offsets
        clearance = _clearance(tracer, points)
        # A vase or a cupboard has a hollow too, but one that is small, and a small part of it.
        is_hollow = (clearance > 0).mean() > 1 / 3 and clearance.max() > 0.25 * box.extent.min()
        is_roomy = _is_in_metres(box) and clearance.max() > _EYE_HEIGHT
        if is_roomy or (is_hollow and box is whole):
            return _interior_at(tracer, box, points[clearance.argmax()])
    return None


def _around_furniture(tracer: Tracer, whole: Subject) -> Subject:
    """Return the box of what is seen from where the triangles are, without a ground or backdrop."""
    low, high = np.quantile(tracer.triangles.positions[:, 0], [0.2, 0.8], axis=0)
    points, directions = low + unit_grid((3, 2, 3)) * (high - low), fibonacci_sphere(128)
    rays = np.broadcast_to(directions, (len(points), *directions.shape))
    distances = trace_rays(tracer, points[:, None], rays)[1]
    origin, ray = np.nonzero(np.isfinite(distances))
    if not len(origin):
        return whole
    seen = points[origin] + directions[ray] * distances[origin, ray, None]
    low, high = np.quantile(seen, [0.02, 0.98], axis=0)
    return Subject((low + high) / 2, (high - low) / 2, has_strays=True)


def _interior_at(tracer: Tracer, subject: Subject, middle: Array) -> Interior:
    center, extent, _ = subject
    axes = np.array([[0, -1, 0], [0, 1, 0], [-1, 0, 0], [1, 0, 0], [0, 0, 1], [0, 0, -1]], float)
    distances = trace_rays(tracer, middle, axes[None])[1][0]
    top = min(middle[1] + distances[1], center[1] + extent[1])
    floor = _floor_height(tracer, middle)
    eye_level = floor + min(0.45 * (top - floor), _EYE_HEIGHT if _is_in_metres(subject) else np.inf)
    open_sides = axes[2:][np.isinf(distances[2:])]
    opening = (
        open_sides[0] if len(open_sides) == 1 and _is_open(tracer, subject, *open_sides) else None
    )
    middle = np.array([middle[0], eye_level, middle[2]])
    return Interior(tracer, subject, middle, float(top - eye_level), opening)


def _floor_area(scene: BakeScene) -> float:
    """Return the area of the level faces."""
    a, b, c = np.concatenate([*map(scene.snapshot.world_triangles, scene.rows)]).transpose(1, 0, 2)
    areas = np.cross(b - a, c - a) / 2
    return float(np.abs(areas[:, 1]).sum(where=np.abs(areas[:, 1]) > 0.995 * length(areas)))


def _is_in_metres(subject: Subject) -> bool:
    return bool(_ROOM_HEIGHTS[0] < 2 * subject.extent[1] < _ROOM_HEIGHTS[1])


def _clearance(tracer: Tracer, points: Array) -> Array:
    """Return the median distance around each of (n, 3) points, or 0 if it is not in a room."""
    directions = fibonacci_sphere(256)
    rays = np.tile(directions, (len(points), 1))
    hits = tracer.trace(np.repeat(points, len(directions), axis=0), rays)
    normals, is_hit = tracer.triangles.normals[hits.triangle], hits.triangle >= 0
    front = is_hit & (dot(normals, rays) < 0)
    shown = front | (is_hit & tracer.triangles.double_sided[hits.triangle])
    on_floor = shown & (rays[:, 1] < 0) & (np.abs(normals[:, 1]) > 0.98)
    shares = (each.reshape(len(points), -1).mean(axis=1) for each in (shown, front, on_floor))
    # From within a double-sided solid, all that shows is backs.
    is_room = (np.column_stack([*shares]) > [0.8, 0.6, 0.1]).all(axis=1)
    distances = np.where(shown, hits.distance, 0).reshape(len(points), -1)
    return np.median(distances, axis=1) * is_room


def _floor_height(tracer: Tracer, point: Array) -> float:
    """Return the height of the floor below a point, looking past any furniture."""
    directions = fibonacci_sphere(256)
    directions = directions[directions[:, 1] < -0.2]
    heights = point[1] + trace_rays(tracer, point, directions[None])[1][0] * directions[:, 1]
    return float(np.quantile(heights[np.isfinite(heights)], 0.1))


def _is_open(tracer: Tracer, subject: Subject, side: Array) -> bool:
    """Return whether a side of the box has no wall, as against a wall with a window."""
    across = (unit_grid((5, 5, 5)) - 0.5) * 1.6 * subject.extent * (1 - np.abs(side))
    origins = subject.center + across + 0.9 * side * subject.extent
    return bool(tracer.occluded(origins, np.tile(side, (len(origins), 1))).mean() < 0.2)


def is_hidden_from(interior: Interior, eye: Array) -> bool:
    """Return whether a point is outside, with walls between it and most of the space within."""
    center, extent, _ = interior.subject
    points = center + extent * 1.6 * (unit_grid((6, 3, 6)) - 0.5)
    is_seen = interior.tracer.mutually_visible(np.tile(eye, (len(points), 1)), points)
    return bool((np.abs(eye - center) > extent).any() and is_seen.mean() < 0.4)


def inside_camera(snapshot: Snapshot) -> schema.Camera:
    if (interior := find_interior(snapshot)) is None:
        raise InputError(
            "there is no camera 'inside', since no room was found: a floor with walls that "
            "face inwards; use another camera, or add one to the scene"
        )
    return schema.Camera(**best_view(interior))


def best_view(interior: Interior) -> dict[str, Any]:
    """Return the keys of a camera that sees far, and sees much that is not bare wall."""
    center, extent, radius = *interior.subject[:2], interior.subject.radius
    lens = {"fov": _FOV, "near": radius / 400, "far": 100 * radius}
    if (opening := interior.opening) is not None:
        eye = center + opening * (np.abs(opening) @ extent + 1.9 * extent[1])
        return {"position": eye.tolist(), "target": center.tolist(), **lens}

    points = center + extent * (unit_grid((17, 2, 17)) - 0.5) * [1.85, 0, 1.85]
    points = np.unique(np.where([True, False, True], points, interior.middle), axis=0)
    is_within = _clearance(interior.tracer, points) > 0
    points = np.vstack([interior.middle, points[is_within]])
    directions = _directions(np.arange(_AZIMUTHS) * 360 / _AZIMUTHS, _ELEVATIONS)
    rays = np.broadcast_to(directions.reshape(-1, 3), (len(points), directions[..., 0].size, 3))
    on_back, distances, normals = (
        each.reshape(len(points), *directions.shape[:2], *each.shape[2:])
        for each in trace_rays(interior.tracer, points[:, None], rays)
    )
    scores = _view_scores(on_back, distances, normals)
    point, azimuth = np.unravel_index(scores.argmax(), scores.shape)
    forward = _directions(np.array([azimuth * 360 / _AZIMUTHS]), np.array([_PITCH]))[0, 0]
    ahead = np.roll(distances[point], _AZIMUTHS_IN_VIEW // 2 - azimuth, axis=0)[:_AZIMUTHS_IN_VIEW]
    target = points[point] + forward * min(float(np.median(ahead)), radius)
    return {"position": points[point].tolist(), "target": target.tolist(), **lens}


def _view_scores(on_back: Array, distances: Array, normals: Array) -> Array:
    """Return (points, azimuths) scores, from what (points, azimuths, elevations) rays hit."""

    def in_view(values: Array) -> Array:
        columns, half = values.mean(axis=2), _AZIMUTHS_IN_VIEW // 2
        return np.mean([np.roll(columns, step, axis=1) for step in range(-half, half + 1)], axis=0)

    is_hit = np.isfinite(distances) & ~on_back
    depths = np.where(is_hit, distances, 0) / np.quantile(distances[is_hit], 0.75)
    # Furniture shows as a change of normal from one ray to the next.
    detail = is_hit & (dot(normals, np.roll(normals, 1, axis=1)) < 0.98)
    blocked = on_back | (is_hit & (depths < 0.3))
    return in_view(np.minimum(depths, 1.5)) * (0.1 + in_view(detail)) * (1 - in_view(blocked)) ** 4


def _directions(azimuths: Array, elevations: Array) -> Array:
    """Return (azimuths, elevations, 3) unit vectors, from degrees."""
    turn, rise = np.meshgrid(np.radians(azimuths), np.radians(elevations), indexing="ij")
    return np.stack([np.cos(rise) * np.sin(turn), np.sin(rise), np.cos(rise) * np.cos(turn)], -1)


def sun_direction(interior: Interior, camera: dict[str, Any]) -> Array | None:
    """Return the way that sunlight should travel to light part of a view, if any can get in."""
    tracer, eye = interior.tracer, np.array(camera["position"])
    x, _, z = np.subtract(camera["target"], eye)
    azimuths = np.degrees(np.arctan2(x, z)) + np.linspace(-42, 42, 44)
    rays = _directions(azimuths, _PITCH + np.linspace(-27, 27, 24)).reshape(1, -1, 3)
    _, distances, normals = (each[0] for each in trace_rays(tracer, eye, rays))
    seen = np.isfinite(distances)
    lift = 1e-3 * interior.subject.radius * normals[seen]
    points = eye + rays[0, seen] * distances[seen, None] + lift

    # Between the axes, so that the light never grazes a wall.
    to_suns = _directions(np.arange(7.5, 360, 15), _SUN_ELEVATIONS).reshape(-1, 3)
    suns, facing = np.nonzero(to_suns @ normals[seen].T > 0.15)
    is_lit = ~tracer.occluded(points[facing], to_suns[suns])
    worth = np.where(normals[seen][:, 1] > 0.7, 1, 0.4)  # sunlight looks best on the floor
    shares = np.bincount(suns[is_lit], worth[facing[is_lit]], len(to_suns)) / len(seen)
    if shares.max() < _LEAST_SUNLIT_SHARE:
        return None
    # A low sun reaches farthest in, but a higher one gives a bluer sky and lands on the floor.
    scores = np.minimum(shares, _SUNLIT_SHARE) * np.minimum(to_suns[:, 1], 0.6) + 0.01 * shares
    return -to_suns[scores.argmax()]
