"""Light probe proxy volumes: the box of each one, and the grid of points in it."""

from dataclasses import dataclass

import numpy as np

from renderer.probes.tetrahedra import lattice
from renderer.scene.inventory import USAGES
from renderer.scene.placement import Placement
from renderer.support import geometry
from renderer.support.geometry import Array

PROXY_USAGE = USAGES.index("proxy_volume")
_THINNEST = 1e-4  # a flat mesh still needs a box with an inverse


@dataclass(frozen=True, eq=False)
class ProxyGrid:
    world_from_box: Array
    """From the unit cube, 0 to 1."""
    resolution: tuple[int, ...]
    centered: bool
    half: bool

    @property
    def positions(self) -> Array:
        return geometry.transform_points(
            self.world_from_box, lattice(self.resolution, self.centered)
        )

    @property
    def grid_from_world(self) -> Array:
        """To the space in which probe (i, j, k) is at (i, j, k)."""
        counts = np.array(self.resolution)
        scale, shift = (counts, -0.5) if self.centered else (counts - 1, 0)
        return geometry.compose(shift, np.eye(3), scale) @ np.linalg.pinv(self.world_from_box)

    @property
    def signature(self) -> tuple[object, ...]:
        return self.world_from_box.tobytes(), self.resolution, self.centered, self.half


def proxy_grid(placement: Placement, number: int) -> ProxyGrid:
    index, node, volume = placement.inventory.holders[number]
    frame = placement.world_from_node(index, node)
    center, size = np.array(volume.origin), np.array(volume.size)
    if volume.bounds_mode != "custom":
        rows = _members(placement, number)
        if volume.bounds_mode == "automatic_world":
            frame = geometry.compose(frame[:3, 3], np.eye(3), np.ones(3))
        center, size = np.zeros(3), np.ones(3)
        if len(rows):
            in_frame = np.linalg.pinv(frame) @ placement.world_from_instance[rows]
            boxes = placement.local_centers[rows], placement.local_extents[rows]
            center, extent = geometry.enclose(*geometry.transform_boxes(in_frame, *boxes))
            size = np.maximum(2 * extent, _THINNEST * max(extent.max(), _THINNEST))
    world_from_box = frame @ geometry.compose(center - size / 2, np.eye(3), size)

    resolution = volume.resolution
    if isinstance(resolution, str):
        wanted = geometry.length(world_from_box[:3, :3].T) * volume.density
        resolution = [nearest_power_of_two(count) for count in wanted]
    centered = volume.probe_position == "cell_center"
    half = volume.data_format == "half"
    return ProxyGrid(world_from_box, tuple(resolution), centered, half)


def nearest_power_of_two(count: float) -> int:
    return min((32, 16, 8, 4, 2, 1), key=lambda power: abs(power - round(count, 6)))


def _members(placement: Placement, number: int) -> Array:
    """The holder's own meshes, and those of its descendants that use a proxy volume."""
    inventory = placement.inventory
    index, node, _ = inventory.holders[number]
    own = inventory["object"] == index
    if node >= 0:
        return np.flatnonzero(own & (inventory["holder"] == number))
    below = np.arange(len(inventory.names)) == index
    for level in inventory.levels[1:]:
        below[level] |= below[inventory.parents[level]]
    users = below[inventory["object"]] & (inventory["usage"] == PROXY_USAGE)
    return np.flatnonzero((own | users) & inventory["visible"])
