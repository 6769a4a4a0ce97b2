"""Light probe proxy volumes: the box of each one, and the grid of points in it.

As in Unity's LPPV, the light probes are blended at each point of the grid, and the shader
interpolates between those. A grid has 1 to 32 points along each axis.
"""

from dataclasses import dataclass

import numpy as np

from renderer.evaluation.instance_table import USAGES
from renderer.evaluation.transforms import WorldTransforms
from renderer.indirect.tetrahedra import unit_grid
from renderer.support import geometry
from renderer.support.geometry import Floats, Ints

PROXY_USAGE = USAGES.index("proxy_volume")
_THINNEST = 1e-4  # a flat mesh still needs a box with an inverse


@dataclass(frozen=True, eq=False)
class ProxyGrid:
    world_from_box: Floats
    """(4, 4), from the unit cube to world space."""
    resolution: tuple[int, ...]
    centered: bool
    half: bool

    @property
    def positions(self) -> Floats:
        """(points, 3) in world space, with x running fastest."""
        return geometry.transform_points(
            self.world_from_box, unit_grid(self.resolution, self.centered)
        )

    @property
    def grid_from_world(self) -> Floats:
        """(4, 4), to the space in which probe (i, j, k) is at (i, j, k)."""
        counts = np.array(self.resolution)
        scale, shift = (counts, -0.5) if self.centered else (counts - 1, 0)
        return geometry.compose(shift, np.eye(3), scale) @ np.linalg.pinv(self.world_from_box)

    @property
    def signature(self) -> tuple[object, ...]:
        return self.world_from_box.tobytes(), self.resolution, self.centered, self.half


def proxy_grid(transforms: WorldTransforms, number: int) -> ProxyGrid:
    index, node, volume = transforms.instances.proxy_volumes[number]
    frame = transforms.world_from_node(index, node)
    center, size = np.array(volume.origin), np.array(volume.size)
    if volume.bounds_mode != "custom":
        rows = _members(transforms, number)
        if volume.bounds_mode == "automatic_world":
            frame = geometry.compose(frame[:3, 3], np.eye(3), np.ones(3))
        center, size = np.zeros(3), np.ones(3)
        if len(rows):
            in_frame = np.linalg.pinv(frame) @ transforms.world_from_instance[rows]
            boxes = transforms.local_centers[rows], transforms.local_extents[rows]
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


def _members(transforms: WorldTransforms, number: int) -> Ints:
    """Return the instances in a volume's bounds: its object's, and descendants' that use one."""
    instances = transforms.instances
    index, node, _ = instances.proxy_volumes[number]
    own = instances["object"] == index
    if node >= 0:
        return np.flatnonzero(own & (instances["proxy_volume"] == number))
    below = np.arange(len(instances.names)) == index
    below = geometry.inherited(below, instances.parents, instances.levels)
    users = below[instances["object"]] & (instances["usage"] == PROXY_USAGE)
    return np.flatnonzero((own | users) & instances["visible"])
