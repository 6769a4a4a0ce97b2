"""A baked adaptive probe volume, and sampling it as glsl/lib/probe_volume.glsl does.

Walls divide a cell into regions, and each region names its own eight probes. So a lattice point
beside a wall has one probe for each side, and interpolation never reaches through the wall, however
thin it is. These are the virtual nodes of Molino, Bao and Fedkiw, "A Virtual Node Algorithm for
Changing Mesh Topology During Simulation", 2004.

They take the place of the per-probe depth maps of DDGI (Majercik et al., "Dynamic Diffuse Global
Illumination with Ray-Traced Irradiance Fields", 2019), so there is no visibility weight at run
time. bake/volume/connectivity.py computes the regions.
"""

from dataclasses import dataclass

import numpy as np

from renderer.indirect.bricks import BrickTree
from renderer.indirect.bsp import Bsp
from renderer.support.geometry import BOX_CORNERS, Bools, Floats, Ints

OTHER_LAYER_WEIGHT = 2.0**-12
"""For a probe that is not on a surface's layers. It is not 0, so that all count if none match."""
ALL_MASKS = 0b1111


@dataclass(frozen=True, eq=False)
class Probes:
    """One row for each probe."""

    harmonics: Floats
    """(probes, 9, 3)."""
    positions: Floats
    """(probes, 3) in world space: where it was baked."""
    levels: Ints
    relocated: Bools
    """Whether it was traced away from its lattice point (its virtual offset)."""
    invalid: Bools
    """Whether it found no valid place, and has its neighbours' light."""
    masks: Ints
    """One bit for each layer mask that it belongs to."""


@dataclass(frozen=True, eq=False)
class Regions:
    """Which eight probes light each point of a volume."""

    tree: BrickTree
    bsp: Bsp
    """Its leaves are the regions."""
    corners: Ints
    """(regions, 8): the probe at each corner of the region's cell, x running fastest."""

    def interpolate(self, points: Floats) -> tuple[Ints, Floats]:
        """Return (n, 8) probes and their trilinear weights, for (n, 3) world points."""
        tree = self.tree
        points = np.clip(tree.lattice_from_world(points), 0, tree.extent)
        cells = tree.find_cells(points)
        in_cell = (points - tree.cells.corners[cells]) / tree.cells.sizes[cells, None]
        return self.corners[self.bsp.find_leaves(cells, points)], trilinear_weights(in_cell)


def trilinear_weights(in_cell: Floats) -> Floats:
    """Return (n, 8) for (n, 3) points from 0 to 1."""
    return np.where(BOX_CORNERS, in_cell[:, None], 1 - in_cell[:, None]).prod(axis=2)


def weigh_layers(weights: Floats, probe_masks: Ints, layer_masks: Ints, layers: Ints) -> Floats:
    """Return (n, 8) weights, shifted to the probes that share a mask with each point's `layers`."""
    masks = ((layers[:, None] & layer_masks) != 0) @ [1, 2, 4, 8]
    weights = weights * np.where(probe_masks & masks[:, None], 1, OTHER_LAYER_WEIGHT)
    return weights / weights.sum(axis=1, keepdims=True)


@dataclass(frozen=True, eq=False)
class BakedVolume:
    regions: Regions
    probes: Probes
    layer_masks: Ints
    """(4,) uint32: each is a set of rendering layers."""
    min_bias: float
    """In spacings. A point that is nearer to a wall than this may land on its other side."""

    @property
    def tree(self) -> BrickTree:
        return self.regions.tree

    @property
    def spacing(self) -> float:
        return self.tree.spacing

    def coverage(self, points: Floats) -> Floats:
        """Return the weight at (n, 3) world points: 1 inside, and 0 on the volume's faces."""
        depth = np.minimum(points - self.tree.low, self.tree.high - points).min(axis=1)
        return np.clip(depth / self.spacing, 0, 1)

    def sample(self, points: Floats, layers: int) -> Floats:
        """Return (n, 9, 3) harmonics at (n, 3) world points, for a surface on these layers."""
        probes, weights = self.regions.interpolate(points)
        weights = weigh_layers(
            weights, self.probes.masks[probes], self.layer_masks, np.full(len(points), layers)
        )
        return np.einsum("nk,nkic->nic", weights, self.probes.harmonics[probes])


def sample_volumes(
    volumes: list[BakedVolume], ambient: Floats, points: Floats, layers: int
) -> Floats:
    """Return (n, 9, 3) harmonics at world points: finest volume first, and ambient last."""
    harmonics = np.zeros((len(points), 9, 3), np.float32)
    left = np.ones(len(points))
    for volume in sorted(volumes, key=lambda volume: volume.spacing):
        weight = left * volume.coverage(points)
        rows = np.flatnonzero(weight)
        harmonics[rows] += weight[rows, None, None] * volume.sample(points[rows], layers)
        left -= weight
    return harmonics + left[:, None, None].astype(np.float32) * ambient
