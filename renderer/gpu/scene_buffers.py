"""Uploads a snapshot as data textures and uniforms. Each is written only when it has changed."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from renderer.evaluation.reflection_probes import ReflectionProbeTable
from renderer.evaluation.snapshot import Snapshot
from renderer.gpu.device.context import Gpu
from renderer.gpu.device.data_textures import DataTexture, RecordTables
from renderer.gpu.device.inputs import ShaderInputs, blocks, defined, textures
from renderer.gpu.device.uniform_buffers import UniformBuffer
from renderer.gpu.geometry.batches import GpuResources, make_batches
from renderer.gpu.geometry.instances import GpuInstances, instance_matrices
from renderer.gpu.lighting.ggx_table import ggx_records
from renderer.gpu.lighting.light_table import (
    LightTable,
    filter_records,
    light_table,
    patch_light_table,
    realtime_suns,
)
from renderer.gpu.lighting.lightmap_table import chart_addresses
from renderer.gpu.lighting.ltc_table import ltc_records
from renderer.gpu.lighting.proxy_atlas import ProxyAtlas
from renderer.gpu.lighting.volume_pool import VolumePool
from renderer.gpu.shaders import structs
from renderer.indirect import harmonics
from renderer.indirect.assignment import BakedLighting, ProbeAssigner, ProbeAssignment
from renderer.scene import schema
from renderer.support.edits import RowsMemo
from renderer.support.geometry import Bools, Floats, Ints, determinant
from renderer.support.memo import Memos

_SCALED_TERMS = ("sun", "diffuse", "specular", "emission", "transmission")
_COPIED_PROBE_KEYS = "center importance extent blend_distance padding intensity box_projection"


@dataclass(frozen=True, eq=False)
class ReflectionTextures:
    """Prefiltered maps, ready to be sampled."""

    environment: Any
    """A texture, or None if the environment is one colour."""
    atlas: Any
    tiles: Ints
    """(probes, 3): each one's corner and side in the atlas, in texels."""


class SceneBuffers:
    def __init__(self, gpu: Gpu, resources: GpuResources, tables: RecordTables) -> None:
        self._gpu, self._resources, self._tables = gpu, resources, tables
        self._assigner = ProbeAssigner()
        self._poses = DataTexture(gpu)
        self._proxies = ProxyAtlas(gpu, tables)
        self._lighting_block = UniformBuffer(gpu.gl, structs.LIGHTING)
        self._volumes_block = UniformBuffer(gpu.gl, structs.VOLUMES)
        self._memos = Memos()
        self._records, self._lights = RowsMemo[tuple[Ints, Bools]](), RowsMemo[LightTable]()

    def _ambient(self, snapshot: Snapshot) -> Floats:
        sky = snapshot.skies.ambient
        return self._memos.get("ambient", sky, lambda: harmonics.ambient_probe(sky))

    def assignment(self, snapshot: Snapshot, baked: BakedLighting) -> ProbeAssignment:
        return self._assigner.assign(snapshot, baked, self._ambient(snapshot))

    def upload_instances(self, snapshot: Snapshot, baked: BakedLighting) -> GpuInstances:
        assignment = self.assignment(snapshot, baked)
        transforms = snapshot.transforms
        records, mirrored = self._records.get(
            transforms,
            (assignment.sources, snapshot.reflection_probes),
            lambda: self._write_instances(snapshot, assignment),
            lambda last, rows: self._patch_instances(*last, snapshot, assignment, rows),
        )
        if (blended := assignment.blended) is not None:
            write = partial(self._tables.write, structs.BLENDED_PROBE, blended)
            self._memos.get("blended", assignment, write)
        bindings = self._resources.bindings(snapshot)
        batches = self._memos.get(
            "batches",
            (
                snapshot.drawables,
                bindings,
                assignment.sources,
                mirrored.tobytes(),
                self._gpu.shaders.generation,
            ),
            lambda: make_batches(self._resources, snapshot, assignment.sources, mirrored),
        )
        inputs = transforms.instances, snapshot.drawables
        kinds = self._memos.get("kinds", inputs, lambda: _opaque_and_transparent(snapshot))
        return GpuInstances(snapshot, batches, records, *kinds, textures(poseRows=self._poses))

    def _write_instances(
        self, snapshot: Snapshot, assignment: ProbeAssignment
    ) -> tuple[Ints, Bools]:
        """Upload the poses. Return the INSTANCE records as words, and which are mirrored."""
        instances, sources = snapshot.instances, assignment.sources
        records = np.zeros(len(instances), structs.INSTANCE.dtype)
        records["instance_color"], records["instance_probes"] = 1, -1
        rows, layers = np.arange(len(instances)), instances["layers"].view("i4")
        indices = rows, snapshot.transforms.pose_starts, instances["proxy_volume"], layers
        records["instance_indices"] = np.column_stack(indices)
        if sources.lightmap is not None:
            records["instance_chart"] = chart_addresses(sources.lightmap, sources.first_charts)
        words = records.view(np.int32).reshape(-1, structs.INSTANCE.dtype.itemsize // 4)
        return self._patch_instances(words, np.zeros(len(rows), bool), snapshot, assignment, rows)

    def _patch_instances(
        self,
        words: Ints,
        mirrored: Bools,
        snapshot: Snapshot,
        assignment: ProbeAssignment,
        rows: Ints,
    ) -> tuple[Ints, Bools]:
        """Rewrite what changes as some instances move."""
        chosen = slice(None) if len(rows) == len(words) else rows
        matrices = snapshot.transforms.world_from_instance[chosen]
        if len(rows):
            instance_matrices(words)[chosen] = matrices[:, :3]
            mirrored[chosen] = determinant(matrices) < 0
        if len(snapshot.reflection_probes):
            place_of = np.append(np.argsort(snapshot.reflection_probes.pixel_order), -1)
            probes = words.view(structs.INSTANCE.dtype)["instance_probes"][:, 0]
            probes[chosen] = place_of[assignment.reflection_probes[chosen]]
        self._poses.write(snapshot.transforms.pose_rows)
        return words, mirrored

    def upload_lights(
        self, snapshot: Snapshot, shadow_views: dict[int, float], scale: float
    ) -> LightTable:
        brdf = str(snapshot.settings.brdf)

        def write() -> LightTable:
            table = light_table(snapshot.lights, shadow_views)
            if scale != 1:
                table.records["color"] *= scale
                table.areas["color"] *= scale
            self._tables.write(structs.LOCAL_LIGHT, table.records)
            if len(table.areas):
                self._tables.write(structs.AREA_LIGHT, table.areas)
                self._tables.write(structs.LTC_FIT, ltc_records(brdf))
            if snapshot.lights.cookies or snapshot.lights.has_layers:
                self._tables.write(structs.LIGHT_FILTER, filter_records(table))
            return table

        def patch(table: LightTable, rows: Ints) -> LightTable | None:
            if scale != 1 or (numbers := patch_light_table(table, snapshot.lights, rows)) is None:
                return None
            self._tables.rewrite(structs.LOCAL_LIGHT, numbers)
            return table

        return self._lights.get(snapshot.lights, (shadow_views, scale, brdf), write, patch)

    def upload_indirect(
        self, snapshot: Snapshot, baked: BakedLighting, reflections: ReflectionTextures
    ) -> ShaderInputs:
        """Return every kind of probe, the environment's reflection, and the record tables."""
        gpu, boxes, settings = self._gpu, snapshot.reflection_probes, snapshot.settings
        inputs = textures(recordTables=self._tables)
        inputs |= self._proxies.upload(self.assignment(snapshot, baked).proxies)
        if reflections.environment is None:
            inputs |= defined(UNIFORM_ENVIRONMENT=True)
        else:
            inputs |= textures(environmentAtlas=reflections.environment)
        if len(boxes):
            key = boxes, reflections.tiles.tobytes(), settings
            inputs |= textures(reflectionAtlas=reflections.atlas) | self._memos.get(
                "probes", key, lambda: self._write_probes(boxes, reflections.tiles, settings)
            )
        pool = self._memos.get(
            "volumes", baked, lambda: VolumePool(gpu, baked.volumes) if baked.volumes else None
        )
        if pool is not None:
            inputs |= pool.inputs(snapshot.probe_volumes, self._volumes_block)
        if baked.lightmap is not None:
            inputs |= textures(lightmapData=self._resources.lightmap(baked.lightmap))
        if pool is not None or baked.lightmap is not None:
            inputs |= defined(
                REFLECTION_DIMMING=settings.reflection_dimming,
                REFLECTION_OCCLUSION=settings.reflection_occlusion,
            )
        return inputs

    def _write_probes(
        self, boxes: ReflectionProbeTable, tiles: Ints, settings: schema.Settings
    ) -> frozenset[str]:
        order = boxes.pixel_order
        rows = boxes.rows[order]
        records = np.zeros(len(boxes), structs.REFLECTION_PROBE.dtype)
        for key in _COPIED_PROBE_KEYS.split():
            records[key] = rows[key]
        records["tile"], records["number"] = tiles[order], order
        from_center = rows["position"] - rows["center"]
        records["capture_point"] = np.einsum("pij,pj->pi", rows["axes"], from_center)
        records["axis_x"] = rows["axes"][:, 0]
        records["axis_y"] = rows["axes"][:, 1]
        self._tables.write(structs.REFLECTION_PROBE, records)
        return defined(
            REFLECTION_PROBES=min(len(boxes), 2),
            ROTATED_PROBES=bool((rows["axes"] != np.eye(3)).any()),
            PADDED_PROBES=bool(rows["padding"].any()),
            BOX_PROJECTION=settings.box_projection and bool(rows["box_projection"].any()),
            PROBE_BLENDING=settings.probe_blending,
            PROBES_PER_PIXEL=settings.probe_selection == "per_pixel",
        )

    def upload_lighting(
        self, snapshot: Snapshot, sun_views: list[int], terms: tuple[float, ...], with_fog: bool
    ) -> ShaderInputs:
        """Return `uLighting`, with the suns, the ambient probe and the fog, and the cookies."""
        suns = snapshot.lights.rows.take(snapshot.lights.suns).tobytes()
        world = suns, snapshot.skies, snapshot.environment, snapshot.settings
        asked = sun_views, terms, with_fog
        values, defines = self._memos.get(
            "lighting", (world, asked), lambda: self._lighting(snapshot, *asked)
        )
        self._lighting_block.write(values)
        inputs = blocks(self._lighting_block) | defines
        if cookies := snapshot.lights.cookies:
            inputs |= textures(lightCookies=self._resources.cookies(cookies))
        return inputs | defined(
            LIGHT_COOKIES=bool(cookies), LIGHT_LAYERS=snapshot.lights.has_layers
        )

    def _lighting(
        self, snapshot: Snapshot, sun_views: list[int], terms: tuple[float, ...], with_fog: bool
    ) -> tuple[bytes, frozenset[str]]:
        values = np.zeros((), structs.LIGHTING.dtype)
        settings = snapshot.settings
        fog = snapshot.environment.fog if with_fog else None
        suns = snapshot.lights.rows[realtime_suns(snapshot.lights)]
        values["sun_directions"], values["sun_colors"] = (0, 1, 0, -1), 0
        for index, (sun, view) in enumerate(zip(suns, sun_views, strict=True)):
            values["sun_directions"][index] = *-sun["direction"], view
            values["sun_colors"][index] = *sun["color"], sun["shadow_strength"]
        if fog is not None:
            values["fog_color"], values["fog_start"] = fog.color, fog.start
            is_linear = fog.mode == "linear"
            values["fog_density"] = 1 / (fog.end - fog.start) if is_linear else fog.density
        values["ambient_probe"] = self._memos.get(
            "packed", snapshot.skies, lambda: harmonics.pack(self._ambient(snapshot))
        )
        values["ambient_color"] = snapshot.skies.ambient.pixels[0, 0]
        values["environment_color"] = snapshot.skies.reflected.pixels[0, 0]
        values["subtractive_shadow_color"] = settings.subtractive_shadow_color
        if settings.brdf == "physical":
            self._tables.write(structs.GGX_CELL, ggx_records())
        for term, scale in zip(_SCALED_TERMS, terms, strict=True):
            values[f"{term}_scale"] = scale
        return values.tobytes(), defined(
            UNIFORM_AMBIENT=snapshot.skies.ambient.uniform,
            PHYSICAL_BRDF=settings.brdf == "physical",
            SPECULAR_ANTIALIASING=settings.specular_antialiasing,
            BLENDED_SHADOWS=settings.blended_shadows,
            BUILT_IN_FALLOFF=settings.light_falloff == "built_in",
            GAMMA_SPACE=settings.color_space == "gamma",
            SUN_COUNT=len(suns),
            MAIN_LIGHT_SHADOWS=bool(sun_views) and sun_views[0] >= 0,
            OTHER_SUN_SHADOWS=any(view >= 0 for view in sun_views[1:]),
            SUBTRACTIVE=settings.mixed_lighting == "subtractive",
            FOG_BY_DEPTH=fog and fog.distance == "depth",
            **({"FOG": True, f"FOG_{fog.mode.upper()}": True} if fog else {}),
        )


def _opaque_and_transparent(snapshot: Snapshot) -> tuple[Bools, Bools]:
    visible = snapshot.instances.drawn
    transparent = snapshot.drawables.transparent[snapshot.instances["drawable"]]
    return visible & ~transparent, visible & transparent
