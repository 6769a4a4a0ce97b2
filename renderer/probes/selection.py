"""Which two reflection probes each instance gets.

Of those whose boxes overlap its bounds: higher importance, then smaller volume, then more of its
surface inside the box, then file order.
"""

import numpy as np

from renderer.scene.particles import Emitter
from renderer.scene.reflection_boxes import ReflectionBoxes, rounded
from renderer.scene.snapshot import Snapshot
from renderer.support import geometry
from renderer.support.geometry import Array

NO_PROBE = -1
FACE_TOLERANCE = 1e-3
"""Metres. Boxes are often drawn exactly along walls, which must count as inside."""

_PAIRS_AT_ONCE = 1 << 20


def overlaps(probes: Array, centers: Array, extents: Array) -> Array:
    """Instances × probes, by the separating axes of both boxes."""
    axes = probes["axes"]
    reach = np.einsum("pij,pi->pj", np.abs(axes), probes["extent"])
    touching = np.ones((len(centers), len(probes)), bool)
    for axis in range(3):
        apart = np.abs(centers[:, axis, None] - probes["center"][:, axis])
        touching &= apart <= extents[:, axis, None] + reach[:, axis] + FACE_TOLERANCE
        apart = np.abs(centers @ axes[:, axis].T - geometry.dot(probes["center"], axes[:, axis]))
        allowed = extents @ np.abs(axes[:, axis]).T + probes["extent"][:, axis]
        touching &= apart <= allowed + FACE_TOLERANCE
    return touching


def ranks(probes: Array) -> Array:
    """Lower is better. Probes of the same importance and volume share a rank."""
    keys = np.column_stack([-probes["importance"], rounded(probes["extent"].prod(axis=1))])
    return np.unique(keys, axis=0, return_inverse=True)[1].ravel()


def select(snapshot: Snapshot, boxes: ReflectionBoxes, rows: Array) -> Array:
    """For the given instances, the first and second probe."""
    chosen = np.full((len(rows), 2), NO_PROBE)
    if not len(boxes):
        return chosen
    rank, placement = ranks(boxes.rows), snapshot.placement
    order = np.argsort(rank, kind="stable")
    step = _PAIRS_AT_ONCE // len(boxes)
    for start in range(0, len(rows), step):
        chunk = rows[start : start + step]
        touching = overlaps(boxes.rows[order], placement.centers[chunk], placement.extents[chunk])
        best = _first_three(touching, order)
        chosen[start : start + step] = best[:, :2]
        tied = (best[:, 1:] != NO_PROBE) & (rank[best[:, 1:]] == rank[best[:, :-1]])
        for at in np.flatnonzero(tied.any(axis=1)):
            rivals = order[touching[at]]
            rivals = rivals[rank[rivals] <= rank[best[at, 1]]]
            outside = surface_outside(snapshot, chunk[at], boxes.rows[rivals])
            chosen[start + at] = rivals[np.lexsort((outside, rank[rivals]))[:2]]
    return chosen


def _first_three(touching: Array, order: Array) -> Array:
    left, each = touching.copy(), np.arange(len(touching))
    best = np.empty((len(touching), 3), int)
    for place in range(3):
        first = left.argmax(axis=1)
        best[:, place] = np.where(left[each, first], order[first], NO_PROBE)
        left[each, first] = False
    return best


def surface_outside(snapshot: Snapshot, row: int, probes: Array) -> Array:
    """The share of an instance's surface that lies outside each box."""
    placement = snapshot.placement
    center, extent = placement.centers[row], placement.extents[row]
    offset = np.einsum("pij,pj->pi", probes["axes"], center - probes["center"])
    cut = (np.abs(offset) + np.abs(probes["axes"]) @ extent > probes["extent"]).any(axis=1)
    shares = np.zeros(len(probes))
    if cut.any() and not isinstance(snapshot.drawable(row).mesh, Emitter):
        triangles = snapshot.world_triangles(row)
        whole = area(triangles) or 1.0
        for index in np.flatnonzero(cut):
            in_box = (triangles - probes["center"][index]) @ probes["axes"][index].T
            shares[index] = 1 - area(clip_to_box(in_box, probes["extent"][index])) / whole
    return shares.round(6)


def area(triangles: Array) -> float:
    a, b, c = triangles.transpose(1, 0, 2)
    return float(geometry.length(np.cross(b - a, c - a)).sum() / 2)


def clip_to_box(triangles: Array, extent: Array) -> Array:
    """Sutherland and Hodgman's clipping, keeping every piece a triangle."""
    for axis in range(3):
        for side in (1, -1):
            depth = extent[axis] * (1 + 1e-9) - side * triangles[..., axis]
            if depth.size and depth.min() < 0:
                triangles = _clip(triangles, depth)
    return triangles


def _clip(triangles: Array, depth: Array) -> Array:
    inside = (depth >= 0).sum(axis=1)
    crossing = (inside == 1) | (inside == 2)
    deepest_first = np.argsort(-depth[crossing], axis=1)
    ordered = np.take_along_axis(triangles[crossing], deepest_first[..., None], 1)
    a, b, c = ordered.transpose(1, 0, 2)
    da, db, dc = np.take_along_axis(depth[crossing], deepest_first, 1).T[..., None]
    tip = inside[crossing] == 1
    on_ac = a + (c - a) * da / (da - dc)
    with np.errstate(divide="ignore", invalid="ignore"):  # in the rows that are not picked
        on_ab = a + (b - a) * da / (da - db)
        on_bc = b + (c - b) * db / (db - dc)
    pieces = (a, on_ab, on_ac), (a, b, on_bc), (a, on_bc, on_ac)
    kept = [np.stack(piece, 1)[mask] for piece, mask in zip(pieces, (tip, ~tip, ~tip), strict=True)]
    return np.concatenate([triangles[inside == 3], *kept])
