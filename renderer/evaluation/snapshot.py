"""A scene at one moment, as immutable arrays.

A snapshot shares with the one before it every part that has not changed. So later stages can tell
what changed by identity, and a frame can be drawn again after the scene has moved on.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from renderer.assets.material import SurfaceMaterial
from renderer.evaluation.flatten import Drawable
from renderer.evaluation.instance_table import InstanceTable
from renderer.evaluation.lights import Lights
from renderer.evaluation.materials import ScreenEffect
from renderer.evaluation.particles import Emitter
from renderer.evaluation.posing import deformed_positions
from renderer.evaluation.reflection_probes import ReflectionProbeTable
from renderer.evaluation.sky import Skies
from renderer.evaluation.transforms import WorldTransforms
from renderer.scene import schema
from renderer.support.geometry import Array, Bools, Floats, Index, Ints, transform_points
from renderer.support.memo import digest


@dataclass(frozen=True, eq=False)
class Drawables:
    """The list that the instance table's `drawable` column indexes.

    Each property is an array with a value for each drawable.
    """

    items: list[Drawable]

    def __getitem__(self, index: int) -> Drawable:
        return self.items[index]

    @cached_property
    def transparent(self) -> Bools:
        return np.array([each.material.transparent for each in self.items], bool)

    @cached_property
    def glass(self) -> Bools:
        return np.array([each.material.is_glass for each in self.items], bool)

    @cached_property
    def refracting(self) -> Bools:
        return np.array([each.material.refracts for each in self.items], bool)

    @cached_property
    def emitters(self) -> Bools:
        return np.array([isinstance(each.mesh, Emitter) for each in self.items], bool)

    @cached_property
    def casts_shadows(self) -> Bools:
        return np.array([each.cast_shadows for each in self.items], bool)

    def blocking(self, settings: schema.Settings) -> Bools:
        """Return whether each stops any light. Blended ones do only with `blended_shadows`."""
        opaque_or_glass, blended = self._blocking
        return opaque_or_glass | blended if settings.blended_shadows else opaque_or_glass

    @property
    def surfaces(self) -> Bools:
        """Whether it has triangles that are opaque, glass or blended."""
        return np.logical_or(*self._blocking)

    @cached_property
    def _blocking(self) -> tuple[Bools, Bools]:
        faces = np.array([each.mesh.topology == "triangles" for each in self.items], bool)
        blended = np.array([each.material.alpha_mode == "blend" for each in self.items], bool)
        faces &= ~np.array([each.material.is_overlay for each in self.items], bool)
        return faces & (self.glass | ~self.transparent), faces & blended & ~self.emitters

    @cached_property
    def deformed(self) -> Bools:
        return np.array([each.skinned or each.mesh.morph_count > 0 for each in self.items], bool)

    @cached_property
    def polished(self) -> Bools:
        """Whether it is rigid, and its flat parts are mirrors."""
        smooth = [e.material.is_polished and e.mesh.topology == "triangles" for e in self.items]
        return np.array(smooth, bool) & ~(self.deformed | self.emitters)

    @cached_property
    def shadow_hashes(self) -> Ints:
        """A hash of what decides a shadow: the mesh, and a material with holes or a shader."""
        holes = [_shapes_shadows(each.material) and each.material.digest for each in self.items]
        return np.array(
            [
                hash((each.mesh.digest, hole, _casts_from_behind(each)))
                for each, hole in zip(self.items, holes, strict=True)
            ]
        )

    @cached_property
    def has_custom_shaders(self) -> bool:
        return any(isinstance(each.material.shader, Path) for each in self.items)

    @cached_property
    def padding(self) -> Floats:
        return np.array([each.material.bounds_padding for each in self.items], float)

    @cached_property
    def lightmapped(self) -> Bools:
        return np.array([each.lightmap is not None for each in self.items], bool)

    @cached_property
    def lightmappable(self) -> Bools:
        """Whether it is opaque, rigid and lit, and has no lightmap of the user's own."""
        is_lit = [
            each.mesh.topology == "triangles" and each.material.shader != "unlit.glsl"
            for each in self.items
        ]
        return np.array(is_lit, bool) & ~(self.transparent | self.deformed | self.lightmapped)


def _casts_from_behind(drawable: Drawable) -> bool:
    return drawable.two_sided_shadows or drawable.material.shows_back


def _shapes_shadows(material: SurfaceMaterial) -> bool:
    return (
        material.alpha_mode == "mask" or material.filters_light or isinstance(material.shader, Path)
    )


@dataclass(frozen=True, eq=False)
class Snapshot:
    time: float
    settings: schema.Settings
    environment: schema.Environment
    skies: Skies
    drawables: Drawables
    transforms: WorldTransforms
    lights: Lights
    reflection_probes: ReflectionProbeTable
    light_probe_groups: tuple[schema.LightProbeGroup, ...]
    probe_volumes: tuple[schema.ProbeVolume, ...]
    effects: tuple[ScreenEffect, ...]
    at_rest: "Snapshot | None" = None
    """None if this is itself the rest snapshot."""
    light_varies: bool = False
    """Whether scenarios or animation give a bake other light at other times."""
    is_passing: bool = False
    """Whether it is one moment of changing light, whose bake is not worth a place in the cache."""

    @cached_property
    def padded(self) -> WorldTransforms:
        """The transforms, with boxes that hold the vertices wherever their shaders move them."""
        if not self.drawables.padding.any():
            return self.transforms
        boxes = self.transforms.boxes.copy()
        boxes[3:] += self.drawables.padding[self.instances["drawable"]]
        return replace(self.transforms, boxes=boxes)

    @property
    def rest(self) -> "Snapshot":
        """What bakes see: the scene at time 0, but under `realtime_gi` with this time's light."""
        return self.at_rest or self

    @property
    def instances(self) -> InstanceTable:
        return self.transforms.instances

    @cached_property
    def lightmappable(self) -> Bools:
        """(instances,) bool: whether a bake may store light on it. `light_probes` opts out."""
        instances = self.instances
        still = instances["static"] & ~instances["animated"] & (instances["usage"] == 0)
        return self.drawables.lightmappable[instances["drawable"]] & still

    @property
    def static_blockers(self) -> Bools:
        """(instances,): whether each is static and stops any light."""
        blocks_light = self.drawables.blocking(self.settings)[self.instances["drawable"]]
        return self.instances["static"] & blocks_light

    def showing(self, visible: Bools) -> "Snapshot":
        """Return the scene with all hidden but the instances in a mask."""
        return self.with_columns(visible=visible)

    def with_columns(self, **columns: Array) -> "Snapshot":
        """Return the scene with some columns of its instance table replaced."""
        instances = replace(self.instances, columns={**self.instances.columns, **columns})
        return replace(self, transforms=replace(self.transforms, instances=instances))

    def static_part(self) -> "Snapshot":
        """Return the scene at time 0, with only what baked reflection probes see."""
        rest, lights = self.rest, self.rest.lights
        static_rows = np.flatnonzero(lights.rows["static"])
        names = [lights.describe(row) for row in static_rows]
        return replace(
            rest.showing(rest.instances["reflection_static"]),
            lights=Lights(lights.rows[static_rows], names, [], cookies=lights.cookies),
        )

    def drawable(self, row: Index) -> Drawable:
        return self.drawables[self.instances["drawable"][row]]

    def local_positions(self, row: Index) -> Floats:
        """Return an instance's (vertices, 3) positions, morphed and skinned, in its own space."""
        drawable = self.drawable(row)
        return deformed_positions(drawable.mesh, drawable.skinned, self.pose_rows(row))

    def world_triangles(self, row: Index) -> Floats:
        """Return an instance's (triangles, 3, 3) corners in world space."""
        matrix = self.transforms.world_from_instance[row]
        positions = transform_points(matrix, self.local_positions(row))
        return positions[self.drawable(row).mesh.triangles]

    def digest_of(self, rows: Ints, describe: Callable[[Drawable], object]) -> str:
        """Return a digest of some instances: their meshes, transforms, poses and `describe`."""
        used, first, kind = np.unique(self.instances["drawable"][rows], True, True)
        by_appearance = np.argsort(first)  # other instances must not disturb the numbering
        drawables = [self.drawables[index] for index in used[by_appearance]]
        return digest(
            [(each.mesh.digest, describe(each)) for each in drawables],
            np.argsort(by_appearance)[kind],
            self.transforms.world_from_instance[rows] + 0.0,
            self.instances["layers"][rows],
            [self.pose_rows(row) for row in rows[self.drawables.deformed[used[kind]]]],
        )

    def pose_rows(self, row: Index) -> Floats:
        transforms, instances = self.transforms, self.instances
        part = instances.flattened[instances["object"][row]].model.parts[instances["part"][row]]
        count = part.mesh.morph_count + (3 * len(part.skin.joints) if part.skin else 0)
        return transforms.pose_rows[transforms.pose_starts[row] :][:count]
