"""Vectors, matrices and boxes, in batches. Matrices act on column vectors."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[Any]
Index: TypeAlias = int | np.integer[Any]

BOX_CORNERS = np.array([[x, y, z] for z in (0, 1) for y in (0, 1) for x in (0, 1)])
"""The unit cube's corners; bit 0 of the index is x."""


def dot(a: Array, b: Array) -> Array:
    return np.einsum("...i,...i->...", a, b)


def length(vectors: Array) -> Array:
    return np.sqrt(dot(vectors, vectors))


def normalize(vectors: ArrayLike) -> Array:
    """Unit vectors; a zero vector stays zero."""
    array = np.asarray(vectors)
    return array / np.maximum(length(array), 1e-30)[..., None]


def luminance(colors: Array) -> Array:
    return colors @ np.array([0.2126, 0.7152, 0.0722], np.float32)


def perpendiculars(normals: Array) -> tuple[Array, Array]:
    """Duff et al., "Building an Orthonormal Basis, Revisited", 2017."""
    x, y, z = np.moveaxis(normals, -1, 0)
    sign = np.copysign(np.ones_like(z), z)
    a = -1 / (sign + z)
    b = x * y * a
    return (
        np.stack([1 + sign * x * x * a, sign * b, -sign * x], axis=-1),
        np.stack([b, sign + y * y * a, -y], axis=-1),
    )


def rotation_from_euler(degrees: ArrayLike) -> Array:
    """Ry·Rx·Rz."""
    radians = np.moveaxis(np.radians(degrees), -1, 0)
    (sx, sy, sz), (cx, cy, cz) = np.sin(radians), np.cos(radians)
    return _matrix(
        [cy * cz + sy * sx * sz, sy * sx * cz - cy * sz, sy * cx],
        [cx * sz, cx * cz, -sx],
        [cy * sx * sz - sy * cz, sy * sz + cy * sx * cz, cy * cx],
    )


def euler_from_rotation(rotation: Array) -> Array:
    x = np.arcsin(np.clip(-rotation[1, 2], -1, 1))
    if abs(rotation[1, 2]) > 1 - 1e-9:  # gimbal lock: Y and Z are the same turn
        return np.degrees([x, np.arctan2(-rotation[2, 0], rotation[0, 0]), 0])
    y = np.arctan2(rotation[0, 2], rotation[2, 2])
    z = np.arctan2(rotation[1, 0], rotation[1, 1])
    return np.degrees([x, y, z])


def rotation_from_quaternion(xyzw: ArrayLike) -> Array:
    x, y, z, w = np.moveaxis(normalize(np.asarray(xyzw, float)), -1, 0)
    return _matrix(
        [1 - 2 * (y * y + z * z), 2 * (x * y - z * w), 2 * (x * z + y * w)],
        [2 * (x * y + z * w), 1 - 2 * (x * x + z * z), 2 * (y * z - x * w)],
        [2 * (x * z - y * w), 2 * (y * z + x * w), 1 - 2 * (x * x + y * y)],
    )


def _matrix(*rows: list[Array]) -> Array:
    return np.moveaxis(np.array(rows), (0, 1), (-2, -1))


def compose(position: ArrayLike, rotation: Array, scale: ArrayLike) -> Array:
    """4×4 matrices that scale, then rotate, then translate."""
    matrix = np.zeros((*rotation.shape[:-2], 4, 4))
    matrix[..., :3, :3] = rotation * np.asarray(scale)[..., None, :]
    matrix[..., :3, 3] = position
    matrix[..., 3, 3] = 1
    return matrix


def transform_points(matrix: Array, points: ArrayLike) -> Array:
    """One matrix for all points, or one for each."""
    if matrix.ndim == 2:
        return np.asarray(points) @ matrix[:3, :3].T + matrix[:3, 3]
    return (
        np.einsum("...ij,...j->...i", matrix[..., :3, :3], np.asarray(points)) + matrix[..., :3, 3]
    )


def transform_boxes(matrix: Array, center: Array, extent: Array) -> tuple[Array, Array]:
    """The centre and half-size of the axis-aligned boxes around transformed ones."""
    new_extent = np.einsum("...ij,...j->...i", np.abs(matrix[..., :3, :3]), extent)
    return transform_points(matrix, center), new_extent


def enclose(centers: Array, extents: Array) -> tuple[Array, Array]:
    """The centre and half-size of the box around boxes."""
    low = (centers - extents).min(axis=0)
    high = (centers + extents).max(axis=0)
    return (low + high) / 2, (high - low) / 2


def determinant(matrix: Array) -> Array:
    """Of the upper 3×3. Several times faster than LAPACK for many small matrices."""
    (a, b, c), (d, e, f), (g, h, i) = matrix[..., :3, :3].T  # transposed, which has the same
    return a * (e * i - f * h) - b * (d * i - f * g) + c * (d * h - e * g)


def hierarchy_levels(parents: Array) -> list[Array]:
    """Node indices by depth, roots (parent -1) first. Nodes in a cycle are in no level."""
    levels = [np.flatnonzero(parents < 0)]
    while len(children := np.flatnonzero(np.isin(parents, levels[-1]))):
        levels.append(children)
    return levels


def accumulate(local: Array, parents: Array, levels: list[Array]) -> Array:
    """Each node's matrix relative to the root."""
    world = local.copy()
    for level in levels[1:]:
        world[level] = world[parents[level]] @ local[level]
    return world


def ranges(counts: Array) -> tuple[Array, Array]:
    """For runs of the given lengths laid end to end: each element's run, and its place in it."""
    run = np.repeat(np.arange(len(counts)), counts)
    return run, np.arange(len(run)) - (np.cumsum(counts) - counts)[run]
