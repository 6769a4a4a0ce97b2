"""Well-spread random numbers and directions."""

import numpy as np

from renderer.support import geometry
from renderer.support.geometry import Array

_GOLDEN = (5**0.5 - 1) / 2


def stratified(random: np.random.Generator, rows: int, count: int) -> Array:
    """rows × count values in 0..1, with one in each of a row's equal intervals."""
    return (np.arange(count) + random.random((rows, 1))) / count


def cosine_directions(random: np.random.Generator, normals: Array) -> Array:
    """For rows × count × 3 normals, a direction about each; a row's are stratified together."""
    rows, count, _ = normals.shape
    height = stratified(random, rows, count).astype(np.float32)
    turn = (np.arange(count) * _GOLDEN % 1 + random.random((rows, 1))).astype(np.float32)
    angle, radius = np.float32(2 * np.pi) * turn, np.sqrt(height)
    tangents, bitangents = geometry.perpendiculars(normals)
    return (
        (radius * np.cos(angle))[..., None] * tangents
        + (radius * np.sin(angle))[..., None] * bitangents
        + np.sqrt(1 - height)[..., None] * normals
    )


def random_rotation(random: np.random.Generator) -> Array:
    return geometry.rotation_from_quaternion(random.normal(size=4)).astype(np.float32)


def pick(cumulative: Array, fractions: Array) -> Array:
    """The index at which each fraction falls among running sums of weights."""
    places = np.searchsorted(cumulative, fractions * cumulative[-1], side="right")
    return np.minimum(places, len(cumulative) - 1)
