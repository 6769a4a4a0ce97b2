"""Finding faces that have another face back to back with them.

SketchUp writes each side of a wall as a face with its own material. Drawn double-sided, the two
would fight for every pixel, so each must show its front alone.

Faces are compared by a hash of their outline: the sum of a hash of each edge, whose sign changes
with the edge's direction. A reversed outline has the negated hash, and inner edges cancel.
"""

import numpy as np

from renderer.assets.meshfiles.triangulation import area_vectors
from renderer.assets.meshfiles.welding import hash_columns, is_among
from renderer.support.geometry import Bools, Floats, Ints, normalize
from renderer.support.graphs import component_labels

_NORMAL_STEPS = 64  # normals that round to the same multiple of 1/64 count as parallel


def has_back_face(
    positions: Floats, vertices: Ints, counts: Ints, triangles: Ints, polygon: Ints
) -> Bools:
    """Return (T,) bool: whether each triangle has another surface back to back with it.

    The arguments are those of `triangulate`, and then its results.
    """
    point_hashes = hash_columns(positions.T)
    backed = _has_reverse(_outlines(point_hashes.take(vertices), counts))[polygon]
    rest = np.flatnonzero(~backed)
    backed[rest[_in_backed_planes(positions, point_hashes, vertices[triangles[rest]])]] = True
    return backed


def _outlines(corners: Ints, counts: Ints) -> Ints:
    """Return each polygon's hash, from the hashes of its corners' positions."""
    starts = np.cumsum(counts) - counts
    following = np.roll(corners, -1)
    following[starts + counts - 1] = corners[starts]
    shift = np.uint64(17)
    return np.add.reduceat(corners * (following >> shift) - following * (corners >> shift), starts)


def _has_reverse(outlines: Ints) -> Bools:
    return is_among(-outlines, outlines) & (outlines != 0)


def _in_backed_planes(positions: Floats, point_hashes: Ints, triangles: Ints) -> Ints:
    """Return the triangles of flat regions whose two sides are triangulated differently."""
    steps = np.rint(normalize(area_vectors(positions, triangles)) * _NORMAL_STEPS).astype(np.int32)
    front, back = hash_columns(steps.T), hash_columns(-steps.T)
    rows = np.flatnonzero(is_among(back, front) & steps.any(axis=1))
    # Keep only the triangles that meet an opposite one at each corner. Most models have none.
    fronts = (point_hashes[triangles[rows]] + front[rows, None]).ravel()
    backs = (point_hashes[triangles[rows]] + back[rows, None]).ravel()
    rows = rows[is_among(backs, fronts).reshape(-1, 3).all(axis=1)]
    if not len(rows):
        return rows
    corners = point_hashes[triangles[rows]]
    points, links = np.unique((corners + front[rows, None]).ravel(), return_inverse=True)
    labels = component_labels(np.column_stack([links[::3].repeat(3), links]), len(points))
    regions, outlines = labels[links[::3]], np.zeros(labels.max() + 1, np.uint64)
    np.add.at(outlines, regions, _outlines(corners.ravel(), np.full(len(rows), 3)))
    return rows[_has_reverse(outlines)[regions]]
