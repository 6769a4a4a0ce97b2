"""Vectors, matrices and boxes, in batches. Matrices act on column vectors.

A vector is the last axis of an array and a matrix the last two, and any axes before those are the
batch. A box is axis-aligned, and given as its centre and half-size (`extent`).
"""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.integer[Any]]
"""Indices, counts, bit masks or bytes."""
Bools: TypeAlias = NDArray[np.bool_]
Records: TypeAlias = NDArray[Any]
"""An array of a structured dtype, or one record of it. numpy cannot type their fields."""
Array: TypeAlias = NDArray[Any]
"""For code that takes more than one of the above, as pixels may be bytes or floats."""
Index: TypeAlias = int | np.integer[Any]

BOX_CORNERS = np.array([[x, y, z] for z in (0, 1) for y in (0, 1) for x in (0, 1)])
"""The unit cube's corners; bit 0 of the index is x."""


def dot(a: Floats, b: Floats) -> Floats:
    return np.einsum("...i,...i->...", a, b)


def length(vectors: Floats) -> Floats:
    return np.sqrt(dot(vectors, vectors))


def normalize(vectors: ArrayLike) -> Floats:
    """Return unit vectors. A zero vector stays zero."""
    array = np.asarray(vectors)
    return array / np.maximum(length(array), 1e-30)[..., None]


def luminance(colors: Array) -> Floats:
    """Return the (...,) luminance of (..., 3) linear Rec. 709 colours."""
    # Not a matrix product, whose threads would spin on while the baker's want the cores.
    red, green, blue = np.moveaxis(np.asarray(colors), -1, 0)
    return red * np.float32(0.2126) + green * np.float32(0.7152) + blue * np.float32(0.0722)


def perpendiculars(normals: Floats) -> tuple[Floats, Floats]:
    """Return two unit vectors that make a right-handed basis with each unit normal.

    Duff et al., "Building an Orthonormal Basis, Revisited", 2017.
    """
    x, y, z = np.moveaxis(normals, -1, 0)
    sign = np.copysign(np.ones_like(z), z)
    a = -1 / (sign + z)
    b = x * y * a
    return (
        np.stack([1 + sign * x * x * a, sign * b, -sign * x], axis=-1),
        np.stack([b, sign + y * y * a, -y], axis=-1),
    )


def panorama_directions(
    height: int, width: int, rows: Ints | slice = slice(None)
) -> tuple[Floats, Floats]:
    """Return each panorama texel's (H, W, 3) direction and (H, W) solid angle, in steradians.

    The top row is +Y, and the middle column -Z. `rows` chooses some of the H.
    """
    edges = np.linspace(0, np.pi, height + 1)[:, None]
    polar = (edges[:-1] + edges[1:])[rows] / 2
    azimuth = 2 * np.pi * ((np.arange(width) + 0.5) / width - 0.5)
    x = np.sin(polar) * np.sin(azimuth)
    z = -np.sin(polar) * np.cos(azimuth)
    solid_angles = -np.diff(np.cos(edges), axis=0)[rows] * np.full(width, 2 * np.pi / width)
    return np.dstack([x, np.broadcast_to(np.cos(polar), x.shape), z]), solid_angles


def rotation_from_euler(degrees: ArrayLike) -> Floats:
    """Return (..., 3, 3) rotations about Z, then X, then Y, from (..., 3) degrees."""
    radians = np.moveaxis(np.radians(degrees), -1, 0)
    (sx, sy, sz), (cx, cy, cz) = np.sin(radians), np.cos(radians)
    return _matrix(
        [cy * cz + sy * sx * sz, sy * sx * cz - cy * sz, sy * cx],
        [cx * sz, cx * cz, -sx],
        [cy * sx * sz - sy * cz, sy * sz + cy * sx * cz, cy * cx],
    )


def rotation_from_quaternion(xyzw: ArrayLike) -> Floats:
    """Return (..., 3, 3) rotations from (..., 4) quaternions, which are normalised first."""
    x, y, z, w = np.moveaxis(normalize(np.asarray(xyzw, float)), -1, 0)
    return _matrix(
        [1 - 2 * (y * y + z * z), 2 * (x * y - z * w), 2 * (x * z + y * w)],
        [2 * (x * y + z * w), 1 - 2 * (x * x + z * z), 2 * (y * z - x * w)],
        [2 * (x * z - y * w), 2 * (y * z + x * w), 1 - 2 * (x * x + y * y)],
    )


def euler_from_rotation(rotation: Floats) -> Floats:
    """Return the (3,) degrees for `rotation_from_euler`. In gimbal lock, Z is 0."""
    cos_x = np.hypot(rotation[0, 2], rotation[2, 2])
    x = np.arctan2(-rotation[1, 2], cos_x)
    if cos_x < 1e-6:
        return np.degrees([x, np.arctan2(-rotation[2, 0], rotation[0, 0]), 0])
    y, z = np.arctan2(rotation[0, 2], rotation[2, 2]), np.arctan2(rotation[1, 0], rotation[1, 1])
    return np.degrees([x, y, z])


def quaternion_from_rotation(rotation: Floats) -> Floats:
    """Return the (4,) x, y, z, w of the rotation that is nearest to a (3, 3) matrix.

    Bar-Itzhack, "New Method for Extracting the Quaternion from a Rotation Matrix", 2000.
    """
    skew, trace = rotation - rotation.T, np.trace(rotation)
    fit = np.full((4, 4), trace, float)
    fit[:3, :3] = rotation + rotation.T - trace * np.eye(3)
    fit[3, :3] = fit[:3, 3] = skew[2, 1], skew[0, 2], skew[1, 0]
    quaternion = np.linalg.eigh(fit)[1][:, -1]
    return quaternion if quaternion[3] >= 0 else -quaternion


def _matrix(*rows: list[Floats]) -> Floats:
    return np.moveaxis(np.array(rows), (0, 1), (-2, -1))


def compose(position: ArrayLike, rotation: Floats, scale: ArrayLike) -> Floats:
    """Return (..., 4, 4) matrices that scale, then rotate, then translate."""
    matrix = np.zeros((*rotation.shape[:-2], 4, 4))
    matrix[..., :3, :3] = rotation * np.asarray(scale)[..., None, :]
    matrix[..., :3, 3] = position
    matrix[..., 3, 3] = 1
    return matrix


def transform_points(matrix: Floats, points: ArrayLike) -> Floats:
    """Return (..., 3) points transformed by one matrix, or by a matrix for each."""
    if matrix.ndim == 2:
        return np.asarray(points) @ matrix[:3, :3].T + matrix[:3, 3]
    return (
        np.einsum("...ij,...j->...i", matrix[..., :3, :3], np.asarray(points)) + matrix[..., :3, 3]
    )


def transform_boxes(matrix: Floats, center: Floats, extent: Floats) -> tuple[Floats, Floats]:
    """Return the centre and half-size of the axis-aligned boxes around transformed ones."""
    new_extent = np.einsum("...ij,...j->...i", np.abs(matrix[..., :3, :3]), extent)
    return transform_points(matrix, center), new_extent


def enclose(centers: Floats, extents: Floats) -> tuple[Floats, Floats]:
    """Return the centre and half-size of the box around boxes."""
    low = (centers - extents).min(axis=0)
    high = (centers + extents).max(axis=0)
    return (low + high) / 2, (high - low) / 2


def determinant(matrix: Floats) -> Floats:
    """Return the determinant of the upper 3×3 of one matrix, or of each of (n, ...) matrices.

    It is written out because LAPACK is slower for many small matrices.
    """
    (a, b, c), (d, e, f), (g, h, i) = matrix[..., :3, :3].T  # transposing keeps the determinant
    return a * (e * i - f * h) - b * (d * i - f * g) + c * (d * h - e * g)


def hierarchy_levels(parents: Ints) -> list[Ints]:
    """Return node indices grouped by depth, roots (parent -1) first. Cycles are left out."""
    levels: list[Ints] = [np.flatnonzero(parents < 0)]
    while len(children := np.flatnonzero(np.isin(parents, levels[-1]))):
        levels.append(children)
    return levels


def inherited(mask: Bools, parents: Ints, levels: list[Ints]) -> Bools:
    """Return a mask over nodes that is also true for the descendants of those in `mask`."""
    mask = mask.copy()
    for level in levels[1:]:
        mask[level] |= mask[parents[level]]
    return mask


def accumulate(local: Floats, parents: Ints, levels: list[Ints]) -> Floats:
    """Return each node's (4, 4) matrix relative to the root, from those relative to parents."""
    world = local.copy()
    for level in levels[1:]:
        world[level] = world[parents[level]] @ local[level]
    return world


def hermite(start: Any, end: Any, leaving: Any, arriving: Any, t: float) -> Any:
    """Return the cubic Hermite spline at `t`, 0 to 1, given its ends and their tangents."""
    bend = t * (1 - t) * ((1 - t) * leaving - t * arriving)
    return start + t * t * (3 - 2 * t) * (end - start) + bend


def hash_rows(rows: Ints | Floats) -> Ints:
    """Return a uint64 hash of each row of (n, k) whole numbers."""
    key = np.zeros(len(rows), np.uint64)
    for column in rows.T:
        key = (key + column.astype(np.int64).view(np.uint64)) * np.uint64(0x9E3779B97F4A7C15)
        key ^= key >> np.uint64(29)
    return key


def distinct(values: Ints) -> Ints:
    """Return the distinct values, sorted. For many integers, np.unique's hashing is slower."""
    values = np.sort(values, axis=None)
    return values[np.append(True, values[1:] != values[:-1])[: len(values)]]


def extremes(groups: Ints, values: Floats, count: int) -> tuple[Floats, Floats]:
    """Return the least and the greatest of (n,) values in each of `count` groups; ±inf if empty."""
    low, high = np.full(count, np.inf, values.dtype), np.full(count, -np.inf, values.dtype)
    np.minimum.at(low, groups, values)
    np.maximum.at(high, groups, values)
    return low, high


def group_sums(groups: Ints, values: Floats, count: int) -> Floats:
    """Return the (count, k) sums of (n, k) values, by their (n,) groups."""
    return np.column_stack([np.bincount(groups, column, count) for column in values.T])


def ranges(counts: Ints) -> tuple[Ints, Ints]:
    """Return each element's run and its index in that run, for runs of the given lengths.

    For example, [2, 3] gives [0, 0, 1, 1, 1] and [0, 1, 0, 1, 2].
    """
    run = np.repeat(np.arange(len(counts)), counts)
    return run, np.arange(len(run)) - (np.cumsum(counts) - counts)[run]
