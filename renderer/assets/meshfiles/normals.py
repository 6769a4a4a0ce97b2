"""Normals for triangles that come without any."""

import numpy as np

from renderer.assets.meshfiles.triangulation import area_vectors
from renderer.assets.meshfiles.welding import distinct_rows
from renderer.support.geometry import Floats, Ints, dot, group_sums, normalize

FLAT, BY_ANGLE = 0, -1
"""The smoothing groups that have a meaning of their own. The others are above 0."""

_CREASE_COSINE = np.cos(np.radians(40))


def generate_normals(
    positions: Floats,
    triangles: Ints,
    welded: Ints,
    smoothing: Ints | None = None,
    polygon: Ints | None = None,
) -> tuple[Floats, Ints]:
    """Return unit normals, (N, 3), and the one that each corner of `triangles` uses, (T, 3).

    `welded`, (V,), is equal for vertices that count as one point. Such a point is smooth if all its
    triangles are within 40° of their mean, and otherwise flat. `smoothing` and `polygon`, (T,), go
    together: triangles in one smoothing group are also smooth wherever they share a vertex, at any
    angle, and never with those of another group.
    """
    areas = area_vectors(positions, triangles)
    points = welded.take(triangles)
    if smoothing is not None:
        points = _within_groups(points, smoothing)
    smooth, flat = _mean_normals(points, areas), normalize(areas)
    is_sharp, has_area = np.zeros(len(smooth), bool), flat.any(axis=1)
    for corner in points.T:
        is_creased = dot(flat, smooth.take(corner, axis=0)) < _CREASE_COSINE
        is_sharp[corner[is_creased & has_area]] = True
    sharp = is_sharp.take(points)

    # Equal normals get one index, so that the triangles of a plane can share vertices.
    rows = np.flatnonzero(sharp.any(axis=1))
    firsts, inverse = distinct_rows(list(flat[rows].T))
    own = np.zeros(len(triangles), np.int32)
    own[rows] = len(smooth) + inverse
    tables, indices = [smooth, flat[rows[firsts]]], np.where(sharp, own[:, None], points)
    if smoothing is None or polygon is None:
        return np.concatenate(tables), indices

    if (creases := sharp & (smoothing > 0)[:, None]).any():
        shared = _within_groups(triangles, smoothing)
        indices = np.where(creases, sum(map(len, tables)) + shared, indices)
        tables.append(_mean_normals(shared, areas))
    if (is_flat := smoothing == FLAT).any():
        indices[is_flat] = sum(map(len, tables)) + polygon[is_flat, None]
        tables.append(_mean_normals(polygon[:, None], areas))
    return np.concatenate(tables), indices


def _within_groups(points: Ints, smoothing: Ints) -> Ints:
    """Number the points again, (T, 3), so that no two smoothing groups share one."""
    if (smoothing == smoothing[0]).all():
        return points
    return distinct_rows([points.ravel(), np.repeat(smoothing, 3)])[1].reshape(-1, 3)


def _mean_normals(points: Ints, areas: Floats) -> Floats:
    """Return the area-weighted normal of each point, from (T, n) points of triangles."""
    count = points.max() + 1
    sums = sum(group_sums(corner, areas, count) for corner in points.T)
    return normalize(sums).astype(np.float32)
