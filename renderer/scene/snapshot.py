"""A scene at one moment. It never changes, and shares with the last one all that is the same.

So everything downstream can tell what changed by identity, and a frame can be drawn again later.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from renderer.scene import schema
from renderer.scene.expansion import Drawable
from renderer.scene.inventory import Inventory
from renderer.scene.lights import Lights
from renderer.scene.particles import Emitter
from renderer.scene.placement import Placement
from renderer.scene.posing import deformed_positions
from renderer.scene.reflection_boxes import ReflectionBoxes
from renderer.scene.sky import Sky
from renderer.support import geometry
from renderer.support.geometry import Array, Index
from renderer.support.memo import digest


@dataclass(frozen=True, eq=False)
class Drawables:
    """What the inventory's `drawable` column points at."""

    items: list[Drawable]

    def __getitem__(self, index: int) -> Drawable:
        return self.items[index]

    @cached_property
    def transparent(self) -> Array:
        return np.array([each.material.transparent for each in self.items], bool)

    @cached_property
    def emitters(self) -> Array:
        return np.array([isinstance(each.mesh, Emitter) for each in self.items], bool)

    @cached_property
    def shadow_casters(self) -> Array:
        casts = [each.cast_shadows and each.mesh.topology == "triangles" for each in self.items]
        return np.array(casts, bool) & ~self.transparent

    @cached_property
    def deformed(self) -> Array:
        return np.array([each.skinned or each.mesh.morph_count > 0 for each in self.items], bool)

    @cached_property
    def outlines(self) -> Array:
        """A number for each that changes when the shadow it casts would."""
        holes = [each.material.alpha_mode == "mask" and each.material.digest for each in self.items]
        return np.array(
            [hash((each.mesh.digest, hole)) for each, hole in zip(self.items, holes, strict=True)]
        )

    @cached_property
    def has_custom_cut_outs(self) -> bool:
        materials = (each.material for each in self.items)
        return any(m.alpha_mode == "mask" and isinstance(m.shader, Path) for m in materials)

    @cached_property
    def lightmapped(self) -> Array:
        return np.array([each.lightmap is not None for each in self.items], bool)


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

    def static_part(self) -> "Snapshot":
        """The scene at time 0 with all that can move hidden."""
        rest, lights = self.rest, self.rest.lights
        inventory = replace(
            rest.inventory, columns={**rest.inventory.columns, "visible": rest.inventory["static"]}
        )
        kept = np.flatnonzero(lights.rows["static"])
        return replace(
            rest,
            placement=replace(rest.placement, inventory=inventory),
            lights=Lights(lights.rows[kept], [lights.describe(row) for row in kept], []),
        )

    def drawable(self, row: Index) -> Drawable:
        return self.drawables[self.inventory["drawable"][row]]

    def local_positions(self, row: Index) -> Array:
        """An instance's vertices, morphed and skinned, in its own space."""
        drawable = self.drawable(row)
        return deformed_positions(drawable.mesh, drawable.skinned, self.pose_rows(row))

    def world_triangles(self, row: Index) -> Array:
        matrix = self.placement.world_from_instance[row]
        positions = geometry.transform_points(matrix, self.local_positions(row))
        return positions[self.drawable(row).mesh.triangles]

    def digest_of(self, rows: Array, describe: Callable[[Drawable], object]) -> str:
        """Of some instances' meshes, places and poses, and what `describe` says of each."""
        used, first, kind = np.unique(self.inventory["drawable"][rows], True, True)
        by_appearance = np.argsort(first)  # other instances must not disturb the numbering
        drawables = [self.drawables[index] for index in used[by_appearance]]
        return digest(
            [(each.mesh.digest, describe(each)) for each in drawables],
            np.argsort(by_appearance)[kind],
            self.placement.world_from_instance[rows] + 0.0,
            self.inventory["layers"][rows],
            [self.pose_rows(row) for row in rows[self.drawables.deformed[used[kind]]]],
        )

    def pose_rows(self, row: Index) -> Array:
        placement, inventory = self.placement, self.inventory
        part = inventory.expansions[inventory["object"][row]].model.parts[inventory["part"][row]]
        count = part.mesh.morph_count + (3 * len(part.skin.joints) if part.skin else 0)
        return placement.pose_rows[placement.pose_starts[row] :][:count]
