"""Upright boxes: fitting them to the walls that a viewpoint sees, and points in them."""

import numpy as np

from renderer.bake.analysis.survey import Viewpoints
from renderer.indirect.placement import KINDS, ROOM, rotations
from renderer.support.geometry import Bools, Floats, Records, rotation_from_euler

_MARGIN = 0.05  # a point this far outside a box, as a share of its shortest edge, is inside
_FACING = 0.8  # a surface belongs to a box's wall if the cosine of their normals is above this
_GUESSES = (0, 0.6), (0, 0.9), (2, 0.6), (2, 0.9)
"""Furniture is nearer than a wall and the next room is farther, so a viewpoint gives a few boxes.

Each weighs its hits by this power of their distance, and puts a wall at this quantile of them.
"""


def fit_boxes(viewpoints: Viewpoints) -> Records:
    """Return (viewpoints, guesses) of ROOM, less those with no wall, as under a ball outdoors."""
    is_hit = np.isfinite(viewpoints.distances)
    distances = np.where(is_hit, viewpoints.distances, 0)
    yaws = _yaws(viewpoints.normals, distances)
    turns = rotation_from_euler(np.outer(yaws, [0, 1, 0]))
    directions, normals = viewpoints.directions @ turns, viewpoints.normals @ turns
    is_floor = normals[..., 1] > _FACING
    rooms = np.zeros((len(yaws), len(_GUESSES)), ROOM)
    rooms["kind"], rooms["yaw"] = KINDS.index("room"), yaws[:, None]
    rooms["position"] = viewpoints.positions[:, None]
    has_wall = np.zeros(len(yaws), bool)
    for axis in range(3):
        for bound, sign in (("low", -1), ("high", 1)):
            offsets = sign * directions[..., axis] * distances
            is_facing = (sign * normals[..., axis] < -_FACING) & (offsets > 0)
            sky = (~is_hit & (sign * directions[..., axis] > _FACING)).sum(axis=1)
            # A missing wall is put where the others end, as at the top of a courtyard.
            is_open = is_facing.sum(axis=1) <= sky
            has_wall |= ~is_open & (axis != 1)
            rim = _quantiles(offsets, (is_hit & ~is_floor).astype(float), 0.99)
            for guess, (power, share) in enumerate(_GUESSES):
                wall = _quantiles(offsets, is_facing * distances**power, share)
                rooms[bound][:, guess, axis] = sign * np.where(is_open, rim, wall).clip(1e-9)
    return rooms[has_wall]


def contains(rooms: Records, points: Floats) -> Bools:
    """Return (rooms, points) bool, for (points, 3) in world space."""
    sizes, turns = rooms["high"] - rooms["low"], rotations(rooms)
    reach = sizes / 2 + _MARGIN * sizes.min(axis=1, keepdims=True)
    middles = np.einsum("nc,nck->nk", rooms["position"], turns) + rooms["low"] + sizes / 2
    inside = np.ones((len(rooms), len(points)), bool)
    for axis in range(3):
        inside &= np.abs(turns[..., axis] @ points.T - middles[:, [axis]]) <= reach[:, [axis]]
    return inside


def _yaws(normals: Floats, weights: Floats) -> Floats:
    """Return (n,) degrees from -45 to 45: the turn that most of (n, rays, 3) normals agree with."""
    # Four times a normal's angle is the same for all four walls of a rectangle.
    turns = (normals[..., 2] + 1j * normals[..., 0]) ** 4
    mean = (turns * weights).sum(axis=1, keepdims=True)
    for tolerance in (1.0, 0.3, 0.05):  # radians, times four; this leaves out turned furniture
        is_near = np.abs(np.angle(turns * mean.conj())) < tolerance
        mean = (turns * weights * is_near).sum(axis=1, keepdims=True) + 1e-9 * mean
    return np.degrees(np.angle(mean[:, 0]) / 4)


def _quantiles(values: Floats, weights: Floats, share: float) -> Floats:
    """Return the weighted quantile of each row."""
    order, rows = np.argsort(values, axis=1), np.arange(len(values))
    running = np.cumsum(np.take_along_axis(weights, order, axis=1), axis=1)
    return values[rows, order[rows, (running >= share * running[:, -1:]).argmax(axis=1)]]
