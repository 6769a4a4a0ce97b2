"""Finds a good view from inside a model, if the model is a room and not an object.

A room has a floor, and a place above it that surfaces face from nearly all sides. Views from a grid
of such places are scored by their depth and detail. The thresholds are heuristics. Points are in
world space, in metres.
"""

from dataclasses import dataclass
from importlib.util import find_spec
from typing import Any

import numpy as np

from renderer.bake.analysis.survey import trace_rays
from renderer.bake.analysis.tracer import Tracer
from renderer.bake.scene.static import BakeScene
from renderer.evaluation.snapshot import Snapshot
from renderer.evaluation.subject import Subject, find_subject
from renderer.indirect.harmonics import fibonacci_sphere
from renderer.indirect.tetrahedra import unit_grid
from renderer.scene import schema
from renderer.support import limits
from renderer.support.errors import InputError
from renderer.support.geometry import Bools, Floats, dot, length

_EYE_HEIGHT = 1.4  # metres
_EYE_SHARE = 0.45  # eye height over room height, in a low room or a model that is not in metres
_ROOM_HEIGHTS = 2.0, 40.0  # metres: a model of another height is taken to be in another unit
_SMALLEST_FLOOR = 4.0  # square metres
_FLOOR_SHARE = 0.1  # of the model's footprint: a floor of this size will do too
_LEVEL = 0.995  # the cosine with the vertical above which a face is level: about 6°
_CLEARANCE_RAYS = 256
_ROOM_SHARES = 0.8, 0.6, 0.1, 0.04
"""The least shares of a point's rays that hit a drawn face, a front face, the floor and a wall."""
_FLAT, _UPRIGHT = 0.98, 0.2  # the |y| of a floor's normal at least, and of a wall's at most
_ONE_STOREY = 0.6
"""A room with less of the model's height is in a house, so its open side is a window."""
_MOSTLY_HIDDEN = 0.4  # the share of a room that is in sight, below which walls hide it

_FOV = 60.0  # degrees from top to bottom
PITCH = -6.0
"""Degrees. The camera looks a little down, since furniture is below eye level."""
HALF_HEIGHT = 27
"""Degrees above and below the camera's axis that rays sample: just inside its field of view."""
_AZIMUTHS, _AZIMUTHS_IN_VIEW = 120, 30  # of the rays around a viewpoint: a view is 90° wide
_ELEVATIONS = PITCH + np.linspace(-HALF_HEIGHT, HALF_HEIGHT, 14)  # degrees
_STAND_BACK = 1.9  # the camera's distance from an open side, in half-heights of the room
_TOO_NEAR, _FAR_ENOUGH = 0.3, 1.5  # depths, over the upper quartile of all depths
_CREASE = 0.98  # the cosine between neighbouring normals below which they show detail


@dataclass(frozen=True, eq=False)
class Interior:
    tracer: Tracer
    subject: Subject
    """The room's box."""
    middle: Floats
    """(3,): the most open place, at eye height."""
    headroom: float
    """Metres from there to the ceiling, or to the top of the model."""
    opening: Floats | None
    """(3,): the unit direction to its missing wall, if it is a box that is open on one side."""


def find_interior(snapshot: Snapshot) -> Interior | None:
    """Return the scene's room, or None if it has none or rays cannot be traced in it."""
    scene = BakeScene(snapshot.rest.with_columns(static=snapshot.instances["visible"]))
    count = sum(len(snapshot.drawable(row).mesh.triangles) for row in scene.rows)
    if not find_spec("embreex") or not 0 < count <= limits.BAKED_TRIANGLES.maximum:
        return None
    whole = find_subject(snapshot)
    footprint = (2 * whole.extent[::2]).prod()
    if _floor_area(scene) < min(_FLOOR_SHARE * footprint, _SMALLEST_FLOOR):
        return None  # most objects stop here, before a BVH is built
    tracer = Tracer(scene.triangles())
    if not len(tracer.triangles):  # none of them has any area
        return None
    # Candidate places are in the box's middle and lower half. The offsets are in half-sizes.
    offsets = (unit_grid((7, 2, 7)) - 0.5) * [1.2, 0.4, 1.2] - [0, 0.35, 0]
    for box in (whole, _around_furniture(tracer, whole)):
        points = box.center + box.extent * offsets
        clearance = _clearance(tracer, points)
        # A vase or a cupboard is hollow too, but its hollow is narrow or fills little of its box.
        is_hollow = (clearance > 0).mean() > 1 / 3 and clearance.max() > 0.25 * box.extent.min()
        is_roomy = _is_in_metres(box) and clearance.max() > _EYE_HEIGHT
        if is_roomy or (is_hollow and box is whole):
            middle = points[clearance.argmax()]
            if box is whole and not is_hollow:  # the room is a small part of the model
                box = _seen_from(tracer, middle[None]) or whole
            return _interior_at(tracer, box, middle, whole)
    return None


def _around_furniture(tracer: Tracer, whole: Subject) -> Subject:
    """Return the box of what is seen from where the triangles are densest.

    That leaves out a wide ground or a backdrop, which has few triangles.
    """
    low, high = np.quantile(tracer.triangles.positions[:, 0], [0.2, 0.8], axis=0)
    return _seen_from(tracer, low + unit_grid((3, 2, 3)) * (high - low)) or whole


def _seen_from(tracer: Tracer, points: Floats) -> Subject | None:
    """Return the box of nearly all that is seen from (n, 3) points, if they see anything."""
    directions = fibonacci_sphere(128)
    rays = np.broadcast_to(directions, (len(points), *directions.shape))
    distances = trace_rays(tracer, points[:, None], rays)[1]
    origin, ray = np.nonzero(np.isfinite(distances))
    if not len(origin):
        return None
    seen = points[origin] + directions[ray] * distances[origin, ray, None]
    low, high = np.quantile(seen, [0.02, 0.98], axis=0)
    return Subject((low + high) / 2, (high - low) / 2, has_strays=True)


def _interior_at(tracer: Tracer, subject: Subject, middle: Floats, whole: Subject) -> Interior:
    """Return the room around a (3,) point in it, which is moved to eye height."""
    center, extent, _ = subject
    # Down, up, and then towards the four sides.
    axes = np.array([[0, -1, 0], [0, 1, 0], [-1, 0, 0], [1, 0, 0], [0, 0, 1], [0, 0, -1]], float)
    distances = trace_rays(tracer, middle, axes[None])[1][0]
    top = min(middle[1] + distances[1], center[1] + extent[1])
    floor = _floor_height(tracer, middle)
    highest = _EYE_HEIGHT if _is_in_metres(subject) else np.inf
    eye_level = floor + min(_EYE_SHARE * (top - floor), highest)
    open_sides = axes[2:][np.isinf(distances[2:])]
    is_box = len(open_sides) == 1 and extent[1] > _ONE_STOREY * whole.extent[1]
    opening = open_sides[0] if is_box and _is_open(tracer, subject, *open_sides) else None
    middle = np.array([middle[0], eye_level, middle[2]])
    return Interior(tracer, subject, middle, float(top - eye_level), opening)


def _floor_area(scene: BakeScene) -> float:
    """Return the area of the level faces in square metres, whether they face up or down."""
    a, b, c = np.concatenate([*map(scene.snapshot.world_triangles, scene.rows)]).transpose(1, 0, 2)
    areas = np.cross(b - a, c - a) / 2
    return float(np.abs(areas[:, 1]).sum(where=np.abs(areas[:, 1]) > _LEVEL * length(areas)))


def _is_in_metres(subject: Subject) -> bool:
    return bool(_ROOM_HEIGHTS[0] < 2 * subject.extent[1] < _ROOM_HEIGHTS[1])


def _clearance(tracer: Tracer, points: Floats) -> Floats:
    """Return the median distance around each of (n, 3) points, or 0 if it is not in a room."""
    directions = fibonacci_sphere(_CLEARANCE_RAYS)
    rays = np.tile(directions, (len(points), 1))
    hits = tracer.trace(np.repeat(points, len(directions), axis=0), rays)
    normals, is_hit = tracer.triangles.normals[hits.triangle], hits.triangle >= 0
    front = is_hit & (dot(normals, rays) < 0)
    shown = front | (is_hit & tracer.triangles.double_sided[hits.triangle])
    on_floor = shown & (rays[:, 1] < 0) & (np.abs(normals[:, 1]) > _FLAT)
    on_wall = shown & (np.abs(normals[:, 1]) < _UPRIGHT)  # the space under a hill has none
    kinds = shown, front, on_floor, on_wall
    shares = (each.reshape(len(points), -1).mean(axis=1) for each in kinds)
    # Front faces are counted apart, since the inside of a double-sided solid is drawn too.
    is_room = (np.column_stack([*shares]) > _ROOM_SHARES).all(axis=1)
    distances = np.where(shown, hits.distance, 0).reshape(len(points), -1)
    return np.median(distances, axis=1) * is_room


def _floor_height(tracer: Tracer, point: Floats) -> float:
    """Return the height of the floor below a point, looking past any furniture."""
    directions = fibonacci_sphere(_CLEARANCE_RAYS)
    directions = directions[directions[:, 1] < -0.2]
    heights = point[1] + trace_rays(tracer, point, directions[None])[1][0] * directions[:, 1]
    return float(np.quantile(heights[np.isfinite(heights)], 0.1))


def _is_open(tracer: Tracer, subject: Subject, side: Floats) -> bool:
    """Return whether a side of the box has no wall, as against a wall with a window."""
    # The rays start just inside that side, spread over the middle 80% of it, and point out.
    across = (unit_grid((5, 5, 5)) - 0.5) * 1.6 * subject.extent * (1 - np.abs(side))
    origins = subject.center + across + 0.9 * side * subject.extent
    return bool(tracer.occluded(origins, np.tile(side, (len(origins), 1))).mean() < 0.2)


def is_hidden_from(interior: Interior, eye: Floats) -> bool:
    """Return whether a (3,) point is outside the room, and walls hide most of the room from it."""
    center, extent, _ = interior.subject
    points = center + extent * 1.6 * (unit_grid((6, 3, 6)) - 0.5)
    is_seen = interior.tracer.mutually_visible(np.tile(eye, (len(points), 1)), points)
    return bool((np.abs(eye - center) > extent).any() and is_seen.mean() < _MOSTLY_HIDDEN)


def inside_camera(snapshot: Snapshot) -> schema.Camera:
    """Return a camera in the scene's room, or raise InputError if there can be none."""
    if not find_spec("embreex"):
        raise InputError(
            "the camera 'inside' needs the embreex package to find the room; install it, or use "
            "another camera"
        )
    if (interior := find_interior(snapshot)) is None:
        raise InputError(
            "there is no camera 'inside', since no room was found: a floor with walls that "
            "face inwards; use another camera, or add one to the scene"
        )
    return schema.Camera(**best_view(interior))


def best_view(interior: Interior) -> dict[str, Any]:
    """Return the keys of a camera that sees far, and sees much that is not bare wall."""
    (center, extent, _), radius = interior.subject, interior.subject.radius
    lens = {"fov": _FOV, "near": radius / 400, "far": 100 * radius}
    if (opening := interior.opening) is not None:
        eye = center + opening * (np.abs(opening) @ extent + _STAND_BACK * extent[1])
        return {"position": eye.tolist(), "target": center.tolist(), **lens}

    # Viewpoints are on a level grid at eye height, which stops just short of the walls.
    points = center + extent * (unit_grid((17, 2, 17)) - 0.5) * [1.85, 0, 1.85]
    points = np.unique(np.where([True, False, True], points, interior.middle), axis=0)
    is_within = _clearance(interior.tracer, points) > 0
    points = np.vstack([interior.middle, points[is_within]])
    directions = direction_grid(np.arange(_AZIMUTHS) * 360 / _AZIMUTHS, _ELEVATIONS)
    rays = np.broadcast_to(directions.reshape(-1, 3), (len(points), directions[..., 0].size, 3))
    on_back, distances, normals = trace_rays(interior.tracer, points[:, None], rays)
    shape = len(points), *directions.shape[:2]
    distances = distances.reshape(shape)
    scores = _view_scores(on_back.reshape(shape), distances, normals.reshape(*shape, 3))
    point, azimuth = np.unravel_index(scores.argmax(), scores.shape)
    forward = direction_grid(np.array([azimuth * 360 / _AZIMUTHS]), np.array([PITCH]))[0, 0]
    ahead = np.roll(distances[point], _AZIMUTHS_IN_VIEW // 2 - azimuth, axis=0)[:_AZIMUTHS_IN_VIEW]
    target = points[point] + forward * min(float(np.median(ahead)), radius)
    return {"position": points[point].tolist(), "target": target.tolist(), **lens}


def _view_scores(on_back: Bools, distances: Floats, normals: Floats) -> Floats:
    """Return (points, azimuths) scores, from what (points, azimuths, elevations) rays hit."""

    def in_view(values: Floats | Bools, centred: bool = False) -> Floats:
        """Return the mean over the view along each azimuth, evenly or most at its middle."""
        steps = np.arange(_AZIMUTHS_IN_VIEW + 1) - _AZIMUTHS_IN_VIEW // 2
        weights = np.cos(np.pi * steps / (_AZIMUTHS_IN_VIEW + 4)) if centred else None
        return np.average([np.roll(values.mean(axis=2), s, axis=1) for s in steps], 0, weights)

    is_hit = np.isfinite(distances) & ~on_back
    depths = np.where(is_hit, distances, 0) / np.quantile(distances[is_hit], 0.75)
    # Furniture shows as a change of normal from one ray to the next.
    detail = is_hit & (dot(normals, np.roll(normals, 1, axis=1)) < _CREASE)
    blocked = on_back | (is_hit & (depths < _TOO_NEAR))
    depths = np.minimum(depths, _FAR_ENOUGH)
    # A ray stands for more of what is farther away, so a view that steps back holds more.
    furniture = in_view(detail * depths**2, centred=True)
    # The picture's bottom edge cuts something off wherever it does not show bare floor.
    cut_off = in_view(detail[..., :1] | (np.abs(normals[..., :1, 1]) < _CREASE))
    # An empty room still scores by its depth, and anything in the way costs much.
    return (0.02 * in_view(depths) + furniture) * (1 - 0.5 * cut_off) * (1 - in_view(blocked)) ** 4


def direction_grid(azimuths: Floats, elevations: Floats) -> Floats:
    """Return (azimuths, elevations, 3) unit vectors, from degrees. Azimuth 0 is +Z, 90 is +X."""
    turn, rise = np.meshgrid(np.radians(azimuths), np.radians(elevations), indexing="ij")
    return np.stack([np.cos(rise) * np.sin(turn), np.sin(rise), np.cos(rise) * np.cos(turn)], -1)
