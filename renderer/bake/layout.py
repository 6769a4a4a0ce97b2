"""Choosing an adaptive volume's box, spacing and bricks."""

import numpy as np

from renderer.bake.stage import Triangles
from renderer.bake.texels import cell_points, cells_of, grid_sizes
from renderer.probes.bricks import BrickTree
from renderer.scene import schema
from renderer.support import limits
from renderer.support.errors import InputError
from renderer.support.geometry import Array

_MARGIN = 1.6  # spacings around a fitted box: the fade, the biases, and probes off the outer walls
_FINEST = 1 / 16  # of the usual distance between surfaces: finer than this gains nothing
_PROBES_PER_CELL_OF_SURFACE = 3.0  # fewer than any layout needs, for a quick refusal
_MOST_CELLS = 3**11


class Planner:
    def __init__(
        self,
        volume: schema.ProbeVolume,
        bounds: tuple[Array, Array],
        triangles: Triangles,
        coarseness: Array,
    ) -> None:
        center, extent = bounds
        self._volume = volume
        self._center = center if volume.center is None else np.array(volume.center)
        fitted = extent + np.abs(center - self._center)
        self._extent = fitted if volume.size is None else np.divide(volume.size, 2)
        low = triangles.positions.min(axis=1)
        high = triangles.positions.max(axis=1)
        self._reach = reach = self._extent * 1.001 + 1e-6  # a wall on the box's face is inside
        near = ((high >= self._center - reach) & (low <= self._center + reach)).all(axis=1)
        self._triangles = triangles.subset(np.flatnonzero(near))
        self._coarseness = coarseness[near]
        # Where the user set the spacing, all geometry gets the finest bricks.
        if volume.min_spacing is not None:
            self._coarseness = np.ones(near.sum())
        elif near.any():
            self._coarseness = self._coarseness / self._coarseness.min()

    def plan(self, typical: float, name: str) -> BrickTree:
        longest = max(2 * float(self._extent.max()), 1e-6)
        asked = self._volume.min_spacing
        if asked is None:
            finest = min(typical, longest) * _FINEST
            return self._within(self._volume.max_probes, max(finest, longest / _MOST_CELLS))
        most = limits.VOLUME_PROBES.most
        if asked >= max(self._least_spacing(most), longest / _MOST_CELLS):
            tree = self._tree(asked)
            if tree.probe_count <= most:
                return tree
        # Probes grow as the square of the fineness, so a small trial tells what would fit.
        trial = self._within(most // 25, longest / _MOST_CELLS * 5)
        fits = max(trial.levels[0].spacing / 5 * 1.25, 1.15 * asked)
        raise InputError(
            f"{name}: a min_spacing of {asked:g} needs more than the limit of {most:,} probes; "
            f"use {fits:.2g} or more, or a smaller size, or leave min_spacing out"
        )

    def _least_spacing(self, probes: int) -> float:
        """Rough, from the area of the triangles that are wholly inside."""
        offsets = np.abs(self._triangles.positions - self._center)
        inside = (offsets <= self._reach).all(axis=(1, 2))
        area = (self._triangles.areas / 9 ** self._levels())[inside].sum()
        # Both faces of a wall, and surfaces that overlap, can share their bricks.
        return float(np.sqrt(area / 4 * _PROBES_PER_CELL_OF_SURFACE / probes))

    def _within(self, budget: int, finest: float) -> BrickTree:
        spacing = max(finest, self._least_spacing(budget))
        while (tree := self._tree(spacing)).probe_count > budget:
            spacing *= max((tree.probe_count / budget) ** 0.45, 1.02)
        return tree

    def _levels(self) -> Array:
        return np.floor(np.log(self._coarseness) / np.log(3) + 1e-9)

    def _tree(self, spacing: float) -> BrickTree:
        extent = self._extent + (_MARGIN * spacing if self._volume.size is None else 0)
        low, high = self._center - extent, self._center + extent
        triangles, levels = self._triangles, self._levels()
        spacings = spacing * 3**levels
        sizes = grid_sizes(triangles.positions, spacings)
        owner, cells = cells_of(sizes)
        uv = cell_points(cells, sizes[owner])
        a, b, c = triangles.positions[owner].transpose(1, 0, 2)
        points = a + uv[:, :1] * (b - a) + uv[:, 1:] * (c - a)
        step = triangles.normals[owner] * spacings[owner, None]
        # The cell that a surface lies in, and the next, whose far side is blended with the
        # coarser level. Corners make sure that no brick is missed between the points.
        behind = triangles.double_sided[owner]
        marks = [
            points + 0.05 * step,
            points + step,
            (points - step)[behind],
            *triangles.positions.transpose(1, 0, 2),
        ]
        wanted = [levels[owner], levels[owner], levels[owner][behind], levels, levels, levels]
        return BrickTree.around(low, high, spacing, np.concatenate(marks), np.concatenate(wanted))
