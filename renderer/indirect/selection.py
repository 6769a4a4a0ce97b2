"""Selects the two reflection probes of each instance, by URP's rule.

Probes whose boxes overlap the instance's bounds rank by higher importance, then smaller volume,
then more of the instance's surface inside the box, then file order.
"""

import numpy as np

from renderer.evaluation.particles import Emitter
from renderer.evaluation.reflection_probes import ReflectionProbeTable, rounded
from renderer.evaluation.snapshot import Snapshot
from renderer.support.geometry import Bools, Floats, Ints, Records, dot
from renderer.support.polygons import Polygons, box_planes

NO_PROBE = -1
FACE_TOLERANCE = 1e-3
"""Metres. Boxes are often drawn exactly along walls, which must count as inside."""

_PAIRS_AT_ONCE = 1 << 20


def overlaps(probes: Records, centers: Floats, extents: Floats) -> Bools:
    """Return (instances, probes) bool, by testing the six face axes of both boxes."""
    axes = probes["axes"]
    reach = np.einsum("pij,pi->pj", np.abs(axes), probes["extent"])
    touching = np.ones((len(centers), len(probes)), bool)
    for axis in range(3):
        apart = np.abs(centers[:, axis, None] - probes["center"][:, axis])
        touching &= apart <= extents[:, axis, None] + reach[:, axis] + FACE_TOLERANCE
        apart = np.abs(centers @ axes[:, axis].T - dot(probes["center"], axes[:, axis]))
        allowed = extents @ np.abs(axes[:, axis]).T + probes["extent"][:, axis]
        touching &= apart <= allowed + FACE_TOLERANCE
    return touching


def ranks(probes: Records) -> Ints:
    """Return each probe's rank, 0 for the best. Equal importance and volume give equal ranks."""
    keys = np.column_stack([-probes["importance"], rounded(probes["extent"].prod(axis=1))])
    return np.unique(keys, axis=0, return_inverse=True)[1].ravel()


def select(snapshot: Snapshot, boxes: ReflectionProbeTable, rows: Ints) -> Ints:
    """Return (rows, 2): the first and the second probe of some instances, or NO_PROBE."""
    chosen = np.full((len(rows), 2), NO_PROBE)
    rank, transforms = ranks(boxes.rows), snapshot.transforms
    order = np.argsort(rank, kind="stable")
    step = _PAIRS_AT_ONCE // len(boxes)
    for start in range(0, len(rows), step):
        chunk = rows[start : start + step]
        touching = overlaps(boxes.rows[order], transforms.centers[chunk], transforms.extents[chunk])
        best = _first_three(touching, order)
        chosen[start : start + step] = best[:, :2]
        tied = (best[:, 1:] != NO_PROBE) & (rank[best[:, 1:]] == rank[best[:, :-1]])
        for at in np.flatnonzero(tied.any(axis=1)):
            competing = order[touching[at]]
            competing = competing[rank[competing] <= rank[best[at, 1]]]
            outside = surface_outside(snapshot, chunk[at], boxes.rows[competing])
            chosen[start + at] = competing[np.lexsort((outside, rank[competing]))[:2]]
    return chosen


def _first_three(touching: Bools, order: Ints) -> Ints:
    left, each = touching.copy(), np.arange(len(touching))
    best = np.empty((len(touching), 3), int)
    for place in range(3):
        first = left.argmax(axis=1)
        best[:, place] = np.where(left[each, first], order[first], NO_PROBE)
        left[each, first] = False
    return best


def surface_outside(snapshot: Snapshot, row: int, probes: Records) -> Floats:
    """Return the share of an instance's surface that lies outside each box."""
    transforms = snapshot.transforms
    center, extent = transforms.centers[row], transforms.extents[row]
    offset = np.einsum("pij,pj->pi", probes["axes"], center - probes["center"])
    cut = (np.abs(offset) + np.abs(probes["axes"]) @ extent > probes["extent"]).any(axis=1)
    shares = np.zeros(len(probes))
    if cut.any() and not isinstance(snapshot.drawable(row).mesh, Emitter):
        triangles = snapshot.world_triangles(row)
        whole = Polygons.of(triangles).areas.sum() or 1.0
        for index in np.flatnonzero(cut):
            in_box = (triangles - probes["center"][index]) @ probes["axes"][index].T
            shares[index] = 1 - area_in_box(in_box, probes["extent"][index]) / whole
    return shares.round(6)


def area_in_box(triangles: Floats, extent: Floats) -> float:
    """Return the area of (n, 3, 3) triangles that lies within ±`extent` of the origin."""
    polygons = Polygons.of(triangles)
    for plane in box_planes(-extent[None] * (1 + 1e-9), extent[None] * (1 + 1e-9)):
        polygons, _ = polygons.clip(plane.repeat(len(polygons), axis=0), 0)
    return float(polygons.areas.sum())
