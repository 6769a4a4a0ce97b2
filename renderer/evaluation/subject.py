"""Finds the bounds of a scene's subject, without lines or small parts far from the rest."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from renderer.evaluation.snapshot import Snapshot
from renderer.support.geometry import Floats, Ints, length, transform_points

_STRAY_SHARE = 0.1  # of the surface: the most that can be left out at one end of an axis
_MAX_INSTANCES = 2000  # with more, their boxes stand in for their triangles
_MAX_STEPS = 32  # of growth; a box that is still growing then takes in everything
_STRAY_REACH = 1.05  # the diagonal of all that is visible, over the subject's, that means strays


class Subject(NamedTuple):
    center: Floats
    """(3,) in world space, metres. With `extent`, the half-size, it is a tight box."""
    extent: Floats
    has_strays: bool
    """Whether something that is visible reaches well outside the box."""

    @property
    def radius(self) -> float:
        return float(length(self.extent)) or 1.0


_found = WeakKeyDictionary[Snapshot, Subject]()


def find_subject(snapshot: Snapshot) -> Subject:
    """Return the box around most of the visible surface, and around all that is near it."""
    if snapshot not in _found:  # it reads every triangle, and one picture asks several times
        _found[snapshot] = _measure(snapshot)
    return _found[snapshot]


def _measure(snapshot: Snapshot) -> Subject:
    rows = _subject_rows(snapshot)
    if not len(rows):
        return Subject(*snapshot.transforms.bounds, has_strays=False)
    lows, highs, weights = _primitive_boxes(snapshot, rows)
    low, high = _grown(lows, highs, *_core((lows + highs) / 2, weights))

    others = snapshot.instances["visible"].copy()
    others[rows] = False
    centers, extents = snapshot.transforms.centers[others], snapshot.transforms.extents[others]
    first = np.vstack([lows.min(axis=0), centers - extents]).min(axis=0)
    last = np.vstack([highs.max(axis=0), centers + extents]).max(axis=0)
    has_strays = length(last - first) > _STRAY_REACH * length(high - low)
    return Subject((low + high) / 2, (high - low) / 2, bool(has_strays))


def _subject_rows(snapshot: Snapshot) -> Ints:
    """Return the visible instances, without emitters, and without lines if there is more."""
    is_line = [each.mesh.topology == "lines" for each in snapshot.drawables.items]
    kind = snapshot.instances["drawable"]
    visible = snapshot.instances["visible"] & ~snapshot.drawables.emitters[kind]
    solid = visible & ~np.array(is_line, bool)[kind]
    return np.flatnonzero(solid if solid.any() else visible)


def _primitive_boxes(snapshot: Snapshot, rows: Ints) -> tuple[Floats, Floats, Floats]:
    """Return the (n, 3) low and high world corners of each triangle or point, and (n,) weights."""
    transforms = snapshot.transforms
    if len(rows) > _MAX_INSTANCES:
        centers, extents = transforms.centers[rows], transforms.extents[rows]
        return centers - extents, centers + extents, np.ones(len(rows))
    triangles, points = list[Floats]([np.empty((0, 3, 3))]), list[Floats]([np.empty((0, 3))])
    for row in rows:
        if snapshot.drawable(row).mesh.topology == "triangles":
            triangles.append(snapshot.world_triangles(row))
        else:
            matrix = transforms.world_from_instance[row]
            points.append(transform_points(matrix, snapshot.local_positions(row)))
    a, b, c = np.concatenate(triangles).transpose(1, 0, 2)
    dots, areas = np.concatenate(points), length(np.cross(b - a, c - a))
    # A point counts as much as a typical triangle.
    dot_weights = np.full(len(dots), np.median(areas) if areas.any() else 1.0)
    return (
        np.vstack([np.minimum(np.minimum(a, b), c), dots]),
        np.vstack([np.maximum(np.maximum(a, b), c), dots]),
        np.concatenate([areas, dot_weights]) + 1e-300,  # quantiles need a total above 0
    )


def _core(centers: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Return the (3,) low and high corners of a box around most of the weight of (n, 3) points."""
    shares = [_STRAY_SHARE, 1 - _STRAY_SHARE]
    low, high = np.quantile(centers, shares, axis=0, weights=weights, method="inverted_cdf")
    return low, high


def _grown(lows: Floats, highs: Floats, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """Return the box `low` to `high`, grown until it stops changing.

    Each step takes in those of the (n, 3) boxes that are within its longest side of it.
    """
    for _ in range(_MAX_STEPS):
        reach = (high - low).max()
        near = ((lows <= high + reach) & (highs >= low - reach)).all(axis=1)
        if not near.any():  # the core lies between parts
            near[:] = True
        grown = lows[near].min(axis=0), highs[near].max(axis=0)
        if near.all() or np.array_equal(grown, (low, high)):
            return grown
        low, high = grown
    return lows.min(axis=0), highs.max(axis=0)
