"""Evenly spread points and directions, in batches. transport/sampling.py has them for one ray.

The rooms that are found depend on these samples and their seeds. A change of either would move the
reflection probes of saved scenes.
"""

from typing import Any

import numpy as np

from renderer.support.geometry import Floats, Ints, perpendiculars, ranges

GOLDEN_RATIO = (5**0.5 - 1) / 2
PLASTIC_NUMBER = 1.324717957244746
"""The root of x³ = x + 1."""


def even_points(count: int, start: Floats | float = 0.5) -> Floats:
    """Return (count, 2) points in the unit square. Any run of them is evenly spread.

    Roberts, "The Unreasonable Effectiveness of Quasirandom Sequences", 2018.
    """
    steps = np.arange(count)[:, None] / PLASTIC_NUMBER ** np.array([1, 2])
    return ((start + steps) % 1).astype(np.float32)


def _lattices(rows: int, count: int, seed: Any) -> tuple[Floats, Floats]:
    """Return (rows, count) heights from 0 to 1 and angles: a Fibonacci lattice for each row."""
    shifts = even_points(rows, np.random.default_rng(seed).random(2))
    steps = np.arange(count, dtype=np.float32)
    return (steps + shifts[:, :1]) / count, 2 * np.pi * (steps * GOLDEN_RATIO + shifts[:, 1:])


def sphere_directions(rows: int, count: int, seed: int) -> Floats:
    """Return (rows, count, 3), evenly spread in each row."""
    height, angle = _lattices(rows, count, seed)
    ring = 2 * np.sqrt(height * (1 - height))
    return np.stack([ring * np.cos(angle), 2 * height - 1, ring * np.sin(angle)], axis=-1)


def cosine_directions(normals: Floats, count: int) -> Floats:
    """Return (rows, count, 3) cosine-weighted directions about (rows, 3) normals."""
    height, angle = _lattices(len(normals), count, [6, len(normals)])
    radius = np.sqrt(height)
    local = np.stack([radius * np.cos(angle), radius * np.sin(angle), np.sqrt(1 - height)], -1)
    return local @ np.stack([*perpendiculars(normals), normals], axis=1)


def pick(weights: Floats, count: int) -> Ints:
    """Return `count` sorted indices, each as often as its share of the weights."""
    running = np.cumsum(weights, dtype=float)
    return np.searchsorted(running, (np.arange(count) + 0.5) / count * running[-1], side="right")


def points_on(corners: Floats, counts: Floats) -> tuple[Ints, Floats]:
    """Return the triangle and position of points on (n, 3, 3) triangles, so many on each.

    Fractions of a point add up from one triangle to the next.
    """
    owners = ranges(np.diff(np.round(np.cumsum(counts, dtype=float)), prepend=0).astype(int))[0]
    weights, (a, b, c) = even_points(len(owners)), corners.take(owners, axis=0).transpose(1, 0, 2)
    weights = np.where(weights.sum(axis=1, keepdims=True) > 1, 1 - weights, weights)
    return owners, a + weights[:, :1] * (b - a) + weights[:, 1:] * (c - a)
