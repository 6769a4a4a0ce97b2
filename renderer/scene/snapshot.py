"""A scene at one moment. It never changes, and shares with the last one all that is the same.

So everything downstream can tell what changed by identity, and a frame can be drawn again later.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from renderer.scene import schema
from renderer.scene.expansion import Drawable
from renderer.scene.inventory import Inventory
from renderer.scene.lights import Lights
from renderer.scene.placement import Placement
from renderer.scene.posing import deformed_positions
from renderer.scene.reflection_boxes import ReflectionBoxes
from renderer.scene.sky import Sky
from renderer.support import geometry
from renderer.support.geometry import Array


@dataclass(frozen=True, eq=False)
class Drawables:
    """What the inventory's `drawable` column points at."""

    items: list[Drawable]

    def __getitem__(self, index: int) -> Drawable:
        return self.items[index]

    @cached_property
    def transparent(self) -> Array:
        return np.array([each.material.transparent for each in self.items], bool)


@dataclass(frozen=True, eq=False)
class Snapshot:
    time: float
    settings: schema.Settings
    environment: schema.Environment
    sky: Sky
    drawables: Drawables
    placement: Placement
    lights: Lights
    reflection_probes: ReflectionBoxes
    light_probe_groups: tuple[schema.LightProbeGroup, ...]
    probe_volumes: tuple[schema.ProbeVolume, ...]
    at_zero: "Snapshot | None" = None

    @property
    def rest(self) -> "Snapshot":
        """The scene at time 0, which is what bakes see."""
        return self.at_zero or self

    @property
    def inventory(self) -> Inventory:
        return self.placement.inventory

    def drawable(self, row: int) -> Drawable:
        return self.drawables[self.inventory["drawable"][row]]

    def local_positions(self, row: int) -> Array:
        """An instance's vertices, morphed and skinned, in its own space."""
        drawable, placement = self.drawable(row), self.placement
        pose_rows = placement.pose_rows[placement.pose_starts[row] :]
        return deformed_positions(drawable.mesh, drawable.skinned, pose_rows)

    def world_triangles(self, row: int) -> Array:
        matrix = self.placement.world_from_instance[row]
        positions = geometry.transform_points(matrix, self.local_positions(row))
        return positions[self.drawable(row).mesh.triangles]
