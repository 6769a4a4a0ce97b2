"""Picks the rooms among many boxes, by a greedy set cover of the surfaces (Chvátal, 1979).

A box covers the surfaces inside it that its viewpoint sees. One that has a wall across it, as a
box around two rooms or both arms of an L has, counts for much less.
"""

import numpy as np

from renderer.bake.analysis.boxes import contains, fit_boxes
from renderer.bake.analysis.ground import open_ground
from renderer.bake.analysis.sampling import sphere_directions
from renderer.bake.analysis.survey import Surfaces, indoor_viewpoints, survey, trace_rays
from renderer.bake.analysis.tracer import Tracer
from renderer.bake.scene.static import BakeScene
from renderer.evaluation.snapshot import Snapshot
from renderer.indirect.placement import KINDS, ROOM, rotations, world_points
from renderer.support.errors import warn
from renderer.support.geometry import BOX_CORNERS, Bools, Floats, Records

_MOST_ROOMS = 40  # each gets a reflection probe, which may take twelve frames to rasterise
_MIDDLES = 200  # about how many boxes are fitted again, from a viewpoint at their centre
_LEAST_SEEN = 0.45  # the share of a box's volume that its viewpoint must see
_MOST_BACKS = 0.22  # a box is inside a solid if a larger share of its rays hit back faces
_OUTDOORS = 0.4  # a surface is outdoors if more of its view than this is sky
_MOST_OUTDOORS = 0.1  # the share of the area in a room's box that may be, as under a skylight
_BEYOND_WALL = 0.15  # a step off a wall's far side that leaves its box, over the shortest edge
_LEAST_NEW = 0.04  # the share of a box's surface that must be in no room chosen so far
_LEAST_GAIN = 0.015  # the new surface that a box must add, as a share of the largest room's
_NARROWEST = 0.2  # a box's shortest edge, at least, as a share of the widest room's
_ALCOVE = 0.08  # an alcove's largest volume, as a share of the widest room's
_MOST_GROWTH = 1.25  # the largest factor by which merging another box may grow a room's volume
_EMPTY = 0.7  # the least `_quality` of an alcove; a flight of stairs scores lower
_OFF_CENTER_COST = 0.6  # the share of its quality that a box loses if it is seen from a wall
# Points spread through a box, from 0 to 1.
_GRID_POINTS = (np.indices((4, 3, 4)).reshape(3, -1).T + 0.5) / (4, 3, 4)


def rooms_of(snapshot: Snapshot) -> Records:
    """Return what a bake of the snapshot would find, without baking its light."""
    return find_rooms(Tracer(BakeScene(snapshot).triangles()))


def find_rooms(tracer: Tracer) -> Records:
    """Return (rooms,) of ROOM, the largest first."""
    if not len(tracer.triangles):
        return np.zeros(0, ROOM)
    surfaces, between = survey(tracer)
    boxes = fit_boxes(indoor_viewpoints(tracer, between))
    if len(boxes):  # look again from the middle of each, which sees more and is a better capture
        centers = world_points(boxes.ravel(), np.full((1, 3), 0.5))[:, 0]
        step = -(-len(centers) // _MIDDLES) | 1  # odd, so that it takes each kind of guess
        middles = fit_boxes(indoor_viewpoints(tracer, centers[::step]))
        boxes = np.vstack([boxes, middles])
    return np.append(_cover(tracer, boxes, surfaces), open_ground(tracer, surfaces))


def _cover(tracer: Tracer, boxes: Records, surfaces: Surfaces) -> Records:
    """Return the (rooms,) that are chosen from (viewpoints, guesses) boxes. Both are of ROOM."""
    if not len(boxes):
        return boxes.ravel()
    viewpoints, guesses = boxes["position"][:, 0], boxes.shape[1]
    boxes = boxes.ravel()
    inside = np.vstack([contains(each, surfaces.positions) for each in np.array_split(boxes, 64)])
    seen = inside.reshape(len(viewpoints), guesses, -1).max(axis=1)
    pairs = np.nonzero(seen)
    seen[pairs] = tracer.mutually_visible(viewpoints[pairs[0]], surfaces.positions[pairs[1]])
    covers = (inside & seen.repeat(guesses, axis=0)).astype(np.float32)
    sizes, quality = boxes["high"] - boxes["low"], _quality(tracer, boxes)

    # The gap above a false ceiling has as much area as the room, and must not come first.
    left, chosen = (surfaces.areas * np.sqrt(surfaces.free_paths)).astype(np.float32), list[int]()
    totals, allowed = covers @ left, _is_indoors(boxes, inside, surfaces)
    while True:
        gains = covers @ left
        least = np.maximum(_LEAST_NEW * totals, _LEAST_GAIN * totals[chosen].max(initial=0))
        scores = gains * quality * allowed * (gains > least)
        if not scores.any():
            break
        if len(chosen) == _MOST_ROOMS:
            warn(
                f"only the {_MOST_ROOMS} largest rooms get a reflection probe by themselves; run "
                "`renderer place-probes`, and add those of the others by hand"
            )
            break
        best = int(scores.argmax())
        # What is much narrower than the widest room is a gap in a wall, even if it came first.
        widest = max(sizes[[*chosen, best]], key=min)
        allowed &= sizes.min(axis=1) > _NARROWEST * widest.min()
        chosen = [each for each in chosen if allowed[each]]
        boxes[best] = _as_alcove(
            tracer, boxes[best], surfaces.positions[covers[best] * left > 0], widest
        )
        left *= ~inside[best]
        for earlier in chosen:
            if (grown := _grown(tracer, boxes[earlier], boxes[best])) is not None:
                boxes[earlier] = grown
                left *= ~contains(grown[None], surfaces.positions)[0]
                break
        else:
            chosen.append(best)
    return boxes[chosen]


def _is_indoors(boxes: Records, inside: Bools, surfaces: Surfaces) -> Bools:
    """Return (boxes,): whether little in each is outdoors. `inside` is (boxes, surfaces).

    A box that is fitted under a hill, or between leaves, also holds what stands in the open.
    """
    is_outdoors, areas = surfaces.openness > _OUTDOORS, surfaces.areas.astype(np.float32)
    outdoors = np.zeros(len(boxes))
    for index, box in enumerate(boxes[:, None]):
        rows = np.flatnonzero(inside[index] & is_outdoors)
        step = _BEYOND_WALL * (box["high"] - box["low"]).min() * surfaces.normals[rows]
        outdoors[index] = areas[rows] @ contains(box, surfaces.positions[rows] + step)[0]
    return outdoors <= _MOST_OUTDOORS * (inside @ areas)


def _grown(tracer: Tracer, room: Records, other: Records) -> Records | None:
    """Return the room enlarged to hold another box, or None if that box is a separate space."""
    corners = world_points(other[None], BOX_CORNERS)[0]
    local, grown = (corners - room["position"]) @ rotations(room[None])[0], room.copy()
    grown["low"] = np.minimum(room["low"], local.min(axis=0))
    grown["high"] = np.maximum(room["high"], local.max(axis=0))
    growth = np.prod((grown["high"] - grown["low"]) / (room["high"] - room["low"]))
    is_open = tracer.mutually_visible(room["position"][None], other["position"][None])[0]
    return grown if is_open and other["kind"] == room["kind"] and growth < _MOST_GROWTH else None


def _quality(tracer: Tracer, boxes: Records) -> Floats:
    """Return (boxes,) from 0 to 1: high for an empty box that is seen from its middle."""
    points = world_points(boxes, _GRID_POINTS)
    others = points[:, np.random.default_rng(13).permutation(len(_GRID_POINTS))]
    chords, seen = (
        tracer.mutually_visible(starts.reshape(-1, 3), points.reshape(-1, 3))
        .reshape(len(boxes), -1)
        .mean(axis=1)
        for starts in (others, boxes["position"].repeat(len(_GRID_POINTS), axis=0))
    )
    directions = sphere_directions(len(boxes), len(_GRID_POINTS), seed=14)
    in_solid = trace_rays(tracer, points, directions)[0].mean(axis=1) > _MOST_BACKS
    off_center = np.abs((boxes["low"] + boxes["high"]) / (boxes["high"] - boxes["low"])).max(axis=1)
    is_usable = (seen > _LEAST_SEEN) & ~in_solid
    return chords**2 * seen * is_usable * (1 - _OFF_CENTER_COST * off_center**2)


def _as_alcove(tracer: Tracer, box: Records, points: Floats, largest: Floats) -> Records:
    """Return a box cut down to the (n, 3) points that it adds, if they are in a small space.

    Seen from inside, an alcove's box runs on across the room. `largest` is the widest room's size.
    """
    turn = rotations(box[None])[0]
    local = (points - box["position"]) @ turn
    low, high = (each.clip(box["low"], box["high"]) for each in (local.min(0), local.max(0)))
    sizes = high - low
    if sizes.prod() > _ALCOVE * largest.prod() or sizes.min() < _NARROWEST * largest.min():
        return box
    middle, extent = box["position"] + turn @ (low + high) / 2, sizes / 2
    alcove = np.array([(KINDS.index("alcove"), middle, box["yaw"], -extent, extent)], ROOM)
    return alcove[0] if _quality(tracer, alcove)[0] > _EMPTY else box
