"""Chooses an adaptive volume's box, spacing and bricks, within its budget of probes.

Bricks are finest around the surfaces where detail.py expects the light to change quickly.
"""

from typing import NamedTuple

import numpy as np

from renderer.bake.analysis.detail import DetailEstimator, Pieces
from renderer.indirect.bricks import BrickTree
from renderer.scene import schema
from renderer.support import limits
from renderer.support.errors import InputError
from renderer.support.geometry import Floats, Ints

_MARGIN = 1.6  # spacings added around a fitted box, for its fade, biases and outermost probes
_FINEST = 1 / 16  # the smallest spacing over the typical distance; finer gains nothing
_PROBES_PER_CELL_OF_SURFACE = 3.0  # a lower bound, to reject a spacing without building its tree
_MAX_CELLS = 3**11
_RAYS = 8  # from each surface point, to tell whether its side needs the detail


class SurfacePoints(NamedTuple):
    """Points on surfaces. Each needs a brick of its level, or a finer one, around it."""

    positions: Floats
    """(n, 3) in world space."""
    normals: Floats
    levels: Ints
    """(n,): 0 is the finest."""


class BrickPlanner:
    def __init__(
        self, volume: schema.ProbeVolume, bounds: tuple[Floats, Floats], detail: DetailEstimator
    ) -> None:
        (center, extent), pieces = bounds, detail.pieces
        self._volume, self._detail = volume, detail
        self._center = center if volume.center is None else np.array(volume.center)
        fitted = extent + np.abs(center - self._center)
        self._extent = fitted if volume.size is None else np.divide(volume.size, 2)
        a, b, c = pieces.corners.transpose(1, 0, 2)
        low, high = np.minimum(np.minimum(a, b), c), np.maximum(np.maximum(a, b), c)
        reach = self._extent * 1.001 + 1e-6  # a wall on the box's face is inside
        near = ((high >= self._center - reach) & (low <= self._center + reach)).all(axis=1)
        self._inside = ((low >= self._center - reach) & (high <= self._center + reach))[near].all(1)
        self._pieces = Pieces(*(column[near] for column in pieces))
        self._min_coarseness = self._pieces.coarseness.min(initial=np.inf)
        # Where the user set the spacing, all geometry gets the finest bricks.
        self._levels = np.zeros(near.sum(), int)
        if volume.min_spacing is None:
            self._levels = self._level_for(self._pieces.coarseness)

    def plan(self, name: str) -> BrickTree:
        """Return the bricks, or raise InputError about the volume `name` if they are too many."""
        longest = max(2 * float(self._extent.max()), 1e-6)
        asked = self._volume.min_spacing
        if asked is None:
            finest = min(self._detail.typical_distance, longest) * _FINEST
            return self._within(self._volume.max_probes, max(finest, longest / _MAX_CELLS))
        most = limits.VOLUME_PROBES.maximum
        if asked >= max(self._min_spacing(most), longest / _MAX_CELLS):
            tree = self._tree(asked, self._marked_points(asked))
            if tree.probe_count <= most:
                return tree
        # Probes grow as the square of the fineness, so a small trial tells what would fit.
        trial = self._within(most // 25, longest / _MAX_CELLS * 5)
        fits = max(trial.spacing / 5 * 1.25, 1.15 * asked)
        raise InputError(
            f"{name}: a min_spacing of {asked:g} needs more than the limit of {most:,} probes; "
            f"use {fits:.2g} or more, or a smaller size, or leave min_spacing out"
        )

    def _level_for(self, coarseness: Floats) -> Ints:
        return (np.log(coarseness / self._min_coarseness) / np.log(3) + 1e-9).astype(int)

    def _min_spacing(self, probes: int) -> float:
        """Return a lower bound in metres on the spacing that so many probes can give."""
        area = (self._pieces.areas / 9.0**self._levels)[self._inside].sum()
        # Both sides of a wall, and surfaces that overlap, can share their bricks.
        return float(np.sqrt(area / 4 * _PROBES_PER_CELL_OF_SURFACE / probes))

    def _within(self, budget: int, finest: float) -> BrickTree:
        """Return the finest tree that has at most `budget` probes."""
        spacing = max(finest, self._min_spacing(budget))
        points = self._marked_points(max(finest, 1.5 * self._min_spacing(budget)))
        while (tree := self._tree(spacing, points)).probe_count > budget:
            spacing *= max((tree.probe_count / budget) ** 0.4, 1.01)
        return tree

    def surface_points(self, spacing: float) -> tuple[Ints, Floats, Ints]:
        """Return faces, positions and levels of points in the box, `spacing` * 3**level apart."""
        owners, positions = self._pieces.cover(spacing * 3.0**self._levels)
        triangles = self._pieces.triangles[owners]
        is_inside = (np.abs(positions - self._center) <= self._extent + 2 * spacing).all(axis=1)
        has_back = is_inside & self._detail.tracer.triangles.double_sided[triangles]
        is_back, rows = np.nonzero([is_inside, has_back])
        return 2 * triangles[rows] + is_back, positions[rows], self._levels[owners[rows]]

    def _marked_points(self, spacing: float) -> SurfacePoints:
        """Return about one point for each cell's area of surface.

        A side that sees nothing near it, such as the outside of a room, gets a coarser level.
        Points in cavities are left out.
        """
        faces, positions, levels = self.surface_points(spacing)
        normals = self._detail.tracer.triangles.face_normals(faces)
        if self._volume.min_spacing is not None or not len(faces):
            return SurfacePoints(positions, normals, levels)
        hemisphere = self._detail.trace(positions, normals, _RAYS)
        own_levels = self._level_for(hemisphere.harmonic_distances / self._detail.typical_distance)
        levels = np.clip(own_levels, levels, levels + 1)
        is_open = self._detail.in_the_open(hemisphere)
        return SurfacePoints(positions[is_open], normals[is_open], levels[is_open])

    def _tree(self, spacing: float, points: SurfacePoints) -> BrickTree:
        extent = self._extent + (_MARGIN * spacing if self._volume.size is None else 0)
        low, high = self._center - extent, self._center + extent
        step = points.normals * (spacing * 3.0**points.levels)[:, None]
        # The cell that a surface lies in, and some room to blend into the coarser level.
        marks = np.concatenate([points.positions + share * step for share in (0.05, 0.5)])
        return BrickTree.around(low, high, spacing, marks, np.tile(points.levels, 2))
