"""The layout of an adaptive probe volume: a tree of bricks of 4×4×4 probes.

A brick spans 3×3×3 cells, and any of its cells may hold a brick of the next finer level, so level
n's spacing is 3ⁿ times the finest. The coarsest level covers the whole volume. Lattice space has
its origin at the volume's low corner, and the finest spacing as its unit.
"""

import itertools
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from renderer.support.geometry import BOX_CORNERS, Floats, Ints

BRICK_PROBES = np.array([xyz[::-1] for xyz in itertools.product(range(4), repeat=3)])
"""A brick's probes in order, x running fastest."""

_BRICK_CELLS = BRICK_PROBES[(BRICK_PROBES < 3).all(axis=1)]
_MAX_ROOTS = 4  # along an axis, before another level is added
_BITS = 21  # for each coordinate in a key


def keys_of(coordinates: Ints) -> Ints:
    """Pack (..., 3) integers, each -1 or more, into one sortable int64 each."""
    shifted = coordinates.astype(np.int64) + 1
    return shifted[..., 0] | shifted[..., 1] << _BITS | shifted[..., 2] << 2 * _BITS


def coordinates_of(keys: Ints) -> Ints:
    return (keys[..., None] >> np.arange(3) * _BITS & (1 << _BITS) - 1) - 1


def find(keys: Ints, coordinates: Ints) -> Ints:
    """Return the index of each (..., 3) coordinate among sorted keys, or -1."""
    wanted = keys_of(coordinates)
    if not len(keys):
        return np.full(wanted.shape, -1)
    place = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    return np.where(keys[place] == wanted, place, -1)


@dataclass(frozen=True, eq=False)
class Level:
    spacing: float
    """Metres between its probes."""
    bricks: Ints
    """(bricks,): the sorted keys of their low corners, in units of three spacings."""

    @cached_property
    def probes(self) -> Ints:
        """The sorted keys of its lattice points. Neighbouring bricks share those on their faces."""
        return np.unique(keys_of(coordinates_of(self.bricks)[:, None] * 3 + BRICK_PROBES))


class BrickCells(NamedTuple):
    """The cells that hold no finer brick. Together they fill the volume."""

    corners: Ints
    """(cells, 3): each one's low corner, as integers in lattice space."""
    sizes: Ints
    """(cells,): 1, 3, 9 and so on."""


@dataclass(frozen=True, eq=False)
class BrickTree:
    low: Floats
    """(3,) in world space: the low corner of the volume, and of every level's lattice."""
    high: Floats
    levels: list[Level]
    """Finest first."""

    @classmethod
    def around(
        cls, low: Floats, high: Floats, spacing: float, points: Floats, wanted: Ints
    ) -> "BrickTree":
        """Return the tree in which each point lies in a brick of its `wanted` level or finer."""
        bricks_across = (high - low).max() / (3 * spacing)
        top = max(0, int(np.ceil(np.log(bricks_across / _MAX_ROOTS) / np.log(3))))
        inside = ((points >= low) & (points < high)).all(axis=1)
        finest = ((points[inside] - low) / (3 * spacing)).astype(np.int64)
        wanted = wanted[inside]
        levels, below = [], np.empty(0, np.int64)
        for level in range(top):
            own = keys_of(finest[wanted == level] // 3**level)
            # With their neighbours' parents too, so that no brick borders one two levels up.
            parents = (coordinates_of(below)[:, None] + 2 * BOX_CORNERS - 1) // 3
            corners = parents * spacing * 3 ** (level + 1)
            in_volume = ((corners >= 0) & (corners < high - low)).all(axis=2)
            needed = np.vstack([parents[in_volume], coordinates_of(below) // 3])
            below = np.union1d(own, keys_of(needed))
            levels.append(Level(spacing * 3**level, below))
        counts = np.ceil((high - low) / (3 * spacing * 3**top)).astype(int)
        roots = np.sort(keys_of(np.argwhere(np.ones(counts))))
        return cls(low, high, [*levels, Level(spacing * 3**top, roots)])

    @property
    def probe_count(self) -> int:
        return sum(len(level.probes) for level in self.levels)

    @property
    def root_counts(self) -> Ints:
        return coordinates_of(self.levels[-1].bricks[-1]) + 1

    @property
    def spacing(self) -> float:
        """The finest, in metres."""
        return self.levels[0].spacing

    @property
    def extent(self) -> Ints:
        """(3,): the size of all the coarsest bricks in lattice space. They may overhang `high`."""
        return self.root_counts * 3 ** len(self.levels)

    def lattice_from_world(self, points: Floats) -> Floats:
        return (points - self.low) / self.spacing

    def world_from_lattice(self, points: Floats) -> Floats:
        return self.low + points * self.spacing

    @cached_property
    def children(self) -> Ints:
        """(bricks, 27): the finer brick in each cell, or else ~cell, its row of `cells`.

        Bricks are numbered from the coarsest down.
        """
        tables, first = [], 0
        for level, finer in itertools.pairwise(reversed(self.levels)):
            first += len(level.bricks)
            found = find(finer.bricks, coordinates_of(level.bricks)[:, None] * 3 + _BRICK_CELLS)
            tables.append(np.where(found < 0, -1, found + first))
        children = np.vstack([*tables, np.full((len(self.levels[0].bricks), 27), -1)])
        children[children < 0] = ~np.arange((children < 0).sum())
        return children

    @cached_property
    def cells(self) -> BrickCells:
        levels = list(enumerate(self.levels))[::-1]
        bricks = np.concatenate([coordinates_of(level.bricks) for _, level in levels])
        sizes = np.concatenate([np.full(len(level.bricks), 3**number) for number, level in levels])
        brick, cell = np.nonzero(self.children < 0)
        corners = (bricks[brick] * 3 + _BRICK_CELLS[cell]) * sizes[brick, None]
        return BrickCells(corners, sizes[brick])

    def spacing_at(self, points: Floats) -> Floats:
        """Return the size in metres of the cell at each of (n, 3) world points."""
        return self.cells.sizes[self.find_cells(self.lattice_from_world(points))] * self.spacing

    def find_cells(self, points: Floats) -> Ints:
        """Return the row of `cells` at or nearest to each of (n, 3) points in lattice space."""
        finest = np.clip(points, 0, self.extent - 1).astype(np.int64)
        across, up, _ = self.root_counts
        found = finest // 3 ** len(self.levels) @ np.array([1, across, across * up])
        for number in reversed(range(len(self.levels))):
            rows = np.flatnonzero(found >= 0)
            found[rows] = self.children[found[rows], finest[rows] // 3**number % 3 @ [1, 3, 9]]
        return ~found
