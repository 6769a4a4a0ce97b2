"""Stratified and low-discrepancy samples of numbers and directions."""

import numpy as np

from renderer.support.geometry import Array, perpendiculars

_GOLDEN = (5**0.5 - 1) / 2
_R2 = 1.324717957244746 ** -np.array([1.0, 2.0])


def _shifts(random: np.random.Generator, rows: int) -> Array:
    """Return (rows, 2) from 0 to 1. Each is uniform, and any run of rows is evenly spread.

    So neighbouring points err in opposite ways, and their mean is better than with random shifts.
    Roberts, "The Unreasonable Effectiveness of Quasirandom Sequences", 2018.
    """
    return (np.arange(rows)[:, None] * _R2 + random.random(2)) % 1


def stratified(random: np.random.Generator, rows: int, count: int) -> Array:
    """Return (rows, count) values from 0 to 1, with one in each of a row's equal intervals."""
    return (np.arange(count) + _shifts(random, rows)[:, :1]) / count


def fibonacci_lattice(random: np.random.Generator, rows: int, count: int) -> tuple[Array, Array]:
    """Return two (rows, count) coordinates from 0 to 1, with another shift for each row."""
    shifts, steps = _shifts(random, rows).astype(np.float32), np.arange(count, dtype=np.float32)
    turns = (np.arange(count) * _GOLDEN % 1).astype(np.float32) + shifts[:, 1:]
    return np.minimum((steps + shifts[:, :1]) / count, 1), turns - (turns >= 1)


def sphere_directions(random: np.random.Generator, rows: int, count: int) -> Array:
    """Return (rows, count, 3), evenly spread in each row."""
    height, turn = fibonacci_lattice(random, rows, count)
    y, angle = 2 * height - 1, np.float32(2 * np.pi) * turn
    ring = np.sqrt(1 - y * y)
    return np.stack([ring * np.cos(angle), y, ring * np.sin(angle)], axis=-1)


def cosine_directions(random: np.random.Generator, normals: Array, count: int) -> Array:
    """Return (rows, count, 3) cosine-weighted directions about (rows, count or 1, 3) normals."""
    height, turn = fibonacci_lattice(random, len(normals), count)
    angle, radius = np.float32(2 * np.pi) * turn, np.sqrt(height)
    local = np.stack([radius * np.cos(angle), radius * np.sin(angle), np.sqrt(1 - height)], -1)
    frames = np.stack([*perpendiculars(normals), normals], axis=-2)
    if normals.shape[1] == 1:
        return local @ frames[:, 0]
    return np.einsum("nki,nkij->nkj", local, frames)


def pick(cumulative: Array, fractions: Array) -> Array:
    """Return the index that each fraction from 0 to 1 selects, given cumulative weights."""
    places = np.searchsorted(cumulative, fractions * cumulative[-1], side="right")
    return np.minimum(places, len(cumulative) - 1)
