"""A baked adaptive probe volume, and sampling it as glsl/lib/probe_volume.glsl does.

Each probe keeps up to three planes: the walls near it. A point behind any of them is out of its
sight and gets next to no weight from it, however thin the wall. For flat walls this is exact, in
12 bytes, where the depth maps of Majercik et al. (2019) need hundreds and blur the edge.
"""

from dataclasses import dataclass, fields

import numpy as np

from renderer.probes.bricks import BrickTree, Level, coordinates_of, find
from renderer.support import geometry
from renderer.support.geometry import Array

PLANES = 3
PLANE_RANGE = 2.0
"""Spacings: the unit of a plane's fourth number, the height of the lattice point over it."""
OPEN_PLANE = (0, 0, 0, 1)
SIGHT_FALLOFF = 100.0
"""A probe's weight halves this many times for each spacing that a point is behind its planes."""
SIGHT_MARGIN = 0.03
"""Spacings. The falloff starts this far in front of a plane, which hides its rounding."""
SIGHT_SLACK = 0.22
"""Spacings. A surface is not hidden by a plane that faces its own way and is this near."""
LOG_FAINTEST = -60.0
"""log₂ of the least weight: when no probe can be seen, the sum must still not be zero."""
LOG_BURIED = -20.0
"""log₂ of the weight of a buried probe, which holds its neighbours' light."""


@dataclass(eq=False)
class LevelProbes:
    """One row for each of a level's probes."""

    harmonics: Array
    planes: Array
    offsets: Array
    """How far it was moved out of geometry, in metres."""
    valid: Array
    masks: Array
    """One bit for each layer mask that it belongs to."""

    def clearance(self, probes: Array, offsets: Array) -> Array:
        """How far in front of each probe's planes a point is, given from its lattice point."""
        planes = self.planes[probes]
        heights = geometry.dot(planes[..., :3], offsets[..., None, :])
        return (heights + planes[..., 3] * PLANE_RANGE).min(axis=-1)


@dataclass(frozen=True, eq=False)
class BakedVolume:
    tree: BrickTree
    probes: list[LevelProbes]
    layer_masks: Array
    """Four sets of rendering layers."""

    @property
    def spacing(self) -> float:
        return self.tree.levels[0].spacing

    @property
    def fade_distance(self) -> float:
        """The width of the rim over which the volume gives way to what is outside it."""
        return self.spacing

    def coverage(self, points: Array) -> Array:
        depth = np.minimum(points - self.tree.low, self.tree.high - points).min(axis=1)
        return np.clip(depth / self.fade_distance, 0, 1)

    def corners(self, points: Array, finest: int = 0) -> tuple[Array, Array, Array]:
        """Each point's level, from `finest` up, and there its eight probes and their weights."""
        tree = self.tree
        local = np.clip(points, tree.low, tree.high - 1e-4 * self.spacing) - tree.low
        levels = np.full(len(points), -1)
        probes = np.zeros((len(points), 8), int)
        weights = np.zeros((len(points), 8))
        for number, level in list(enumerate(tree.levels))[finest:]:
            rows = np.flatnonzero(levels < 0)
            cell = (local[rows] / level.spacing).astype(int)
            covered = find(level.bricks, cell // 3) >= 0
            rows, cell = rows[covered], cell[covered]
            levels[rows] = number
            probes[rows] = find(level.probes, cell[:, None] + geometry.BOX_CORNERS)
            offsets = (local[rows] / level.spacing - cell)[:, None] - geometry.BOX_CORNERS
            weights[rows] = _weights(self.probes[number], probes[rows], offsets)
        return levels, probes, weights

    def sample(self, points: Array, finest: int = 0) -> Array:
        levels, probes, weights = self.corners(points, finest)
        harmonics = np.zeros((len(points), 9, 3), np.float32)
        for number, level in enumerate(self.probes):
            rows = levels == number
            corners = level.harmonics[probes[rows]]
            harmonics[rows] = np.einsum("nk,nkic->nic", weights[rows], corners)
        return harmonics

    def places(self, number: int) -> Array:
        """Where a level's probes were baked."""
        return self.tree.positions(self.tree.levels[number]) + self.probes[number].offsets

    def brick_corners(self, number: int) -> Array:
        level = self.tree.levels[number]
        return self.tree.low + coordinates_of(level.bricks) * 3 * level.spacing

    def to_arrays(self) -> dict[str, Array]:
        tree = self.tree
        arrays = {"low": tree.low, "high": tree.high, "layer_masks": self.layer_masks}
        arrays["spacings"] = np.array([level.spacing for level in tree.levels])
        for number, (level, probes) in enumerate(zip(tree.levels, self.probes, strict=True)):
            arrays[f"bricks{number}"] = level.bricks
            arrays.update({f"{key}{number}": value for key, value in vars(probes).items()})
        return arrays

    @classmethod
    def from_arrays(cls, arrays: dict[str, Array]) -> "BakedVolume":
        spacings = list(enumerate(arrays["spacings"].tolist()))
        levels = [Level(spacing, arrays[f"bricks{number}"]) for number, spacing in spacings]
        probes = [
            LevelProbes(*(arrays[f"{each.name}{number}"] for each in fields(LevelProbes)))
            for number, _ in spacings
        ]
        return cls(BrickTree(arrays["low"], arrays["high"], levels), probes, arrays["layer_masks"])


def _weights(level: LevelProbes, probes: Array, offsets: Array) -> Array:
    hidden = np.minimum(level.clearance(probes, offsets) - SIGHT_MARGIN, 0) * SIGHT_FALLOFF
    sight = np.exp2(np.maximum(hidden + LOG_BURIED * ~level.valid[probes], LOG_FAINTEST))
    weights = np.maximum(1 - np.abs(offsets), 1e-3).prod(axis=2) * sight
    return weights / weights.sum(axis=1, keepdims=True)


def sample_volumes(volumes: list[BakedVolume], ambient: Array, points: Array) -> Array:
    """Finer volumes come first; the ambient probe takes what is left."""
    harmonics = np.zeros((len(points), 9, 3), np.float32)
    left = np.ones(len(points))
    for volume in sorted(volumes, key=lambda volume: volume.spacing):
        weight = left * volume.coverage(points)
        rows = np.flatnonzero(weight)
        harmonics[rows] += weight[rows, None, None] * volume.sample(points[rows])
        left -= weight
    return harmonics + left[:, None, None].astype(np.float32) * ambient
