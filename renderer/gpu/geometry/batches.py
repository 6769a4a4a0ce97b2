"""Groups a scene's instances by what can be drawn in one call. This is redone only after edits."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

import moderngl
import numpy as np

from renderer.assets.material import DEPTH_TESTS, Texture
from renderer.assets.mesh import Mesh
from renderer.assets.triangle_order import triangle_order
from renderer.evaluation.flatten import Drawable
from renderer.evaluation.particles import Emitter
from renderer.evaluation.snapshot import Drawables, Snapshot
from renderer.gpu.device.context import Gpu
from renderer.gpu.device.data_textures import DataTexture
from renderer.gpu.device.inputs import defined
from renderer.gpu.geometry.meshes import MeshAllocation, MeshStore
from renderer.gpu.lighting.lightmap_table import upload_lightmap, with_charts
from renderer.gpu.materials.binding import MaterialBinding
from renderer.gpu.materials.maps import arrange_maps
from renderer.gpu.materials.textures import TextureSpec, TextureStore
from renderer.gpu.shaders.programs import Variant
from renderer.gpu.shaders.user_shader import UserShader
from renderer.indirect.assignment import DiffuseSource, DiffuseSources
from renderer.indirect.lightmap import Lightmap
from renderer.support.geometry import Bools, Ints
from renderer.support.memo import Memo

_MODES = {"triangles": moderngl.TRIANGLES, "lines": moderngl.LINES, "points": moderngl.POINTS}
_MESH_NORMAL_DEFINES = {"HAS_NORMAL", "NO_FACES", "DOUBLE_SIDED"}
_TANGENT_DEFINES = {"HAS_TANGENT", "HAS_UV0", "HAS_UV1"}
_PROXY_ATLASES = {
    DiffuseSource.PROXY_VOLUME: "floatProxyAtlas",
    DiffuseSource.HALF_PROXY_VOLUME: "halfProxyAtlas",
}


@dataclass(frozen=True, eq=False)
class Batch:
    """Instances that share a shader variant, a material and a page of vertex buffers."""

    drawable: Drawable
    """The first of its drawables. They agree in all that affects the GL state."""
    allocation: MeshAllocation
    binding: MaterialBinding
    shader: UserShader
    source: DiffuseSource
    blended: bool
    """Whether the instances have a blended light probe."""
    mirrored: bool

    @cached_property
    def is_sorted(self) -> bool:
        return _needs_sorting(self.drawable)

    @cached_property
    def is_solid(self) -> bool:
        """Whether it is made of triangles that hide all that is behind them."""
        material = self.binding.material
        has_holes = material.transparent or material.alpha_mode == "mask"
        return self.drawable.mesh.topology == "triangles" and not has_holes

    @cached_property
    def has_opaque_texels(self) -> bool:
        """Whether it is transparent, but parts of it may hide each other, as in hair."""
        material = self.binding.material
        if material.alpha_mode == "blend" and material.alpha < 1:
            return False
        if material.depth_test != "less_equal" or material.depth_write is not None:
            return False
        if self.shader.scene_textures:  # its alpha is not known in a depth pass
            return False
        if material.is_glass:
            return "transmission" in material.textures or material.metallic > 0
        return self.is_sorted

    @property
    def transparent_depth_test(self) -> str:
        """Texels at an equal depth are left out if they have been drawn already."""
        return "<" if self.has_opaque_texels else DEPTH_TESTS[self.binding.material.depth_test]

    def variant(self, fragment: str, defines: frozenset[str], shades: bool) -> Variant:
        """Return the key of its program for a pass. `shades` is whether that may call Shade."""
        shader = self.binding.material.shader
        if self.shader.moves_vertices:
            defines |= self._attribute_defines | {"CUSTOM_VERTEX"}
        elif not shades:
            return Variant("common/mesh.vert", fragment, defines)
        is_custom = isinstance(shader, Path) and not self.shader.is_plain_lit
        return Variant(
            "common/mesh.vert", fragment, defines | defined(CUSTOM_SHADER=is_custom), shader
        )

    @property
    def mode(self) -> int:
        return _MODES[self.drawable.mesh.topology]

    @cached_property
    def shape_defines(self) -> frozenset[str]:
        """The defines that the vertex positions depend on, which is all that depth needs."""
        mesh = self.drawable.mesh
        return defined(
            SKINNED=self.drawable.skinned,
            HAS_JOINTS1=self.drawable.skinned and "joints1" in mesh.attributes,
            MORPHED=mesh.morphs is not None,
        )

    @cached_property
    def _attribute_defines(self) -> frozenset[str]:
        mesh = self.drawable.mesh
        has = {
            f"HAS_{name.upper()}": name in mesh.attributes
            for name in ("normal", "tangent", "uv0", "uv1", "color")
        }
        return defined(
            NO_FACES=mesh.topology != "triangles", PARTICLES=isinstance(mesh, Emitter), **has
        )

    @cached_property
    def surface_defines(self) -> frozenset[str]:
        return self.shape_defines | self._attribute_defines | self.binding.defines

    @cached_property
    def mesh_normal_defines(self) -> frozenset[str]:
        """The defines that the shape and the mesh's own normal depend on."""
        return self.shape_defines | self.surface_defines & _MESH_NORMAL_DEFINES

    @cached_property
    def normal_defines(self) -> frozenset[str]:
        """Those, and the normal map's."""
        mapped = {each for each in self.surface_defines if each.startswith("NORMAL_UV")}
        if not mapped:
            return self.mesh_normal_defines
        return self.mesh_normal_defines | mapped | self.surface_defines & _TANGENT_DEFINES

    @cached_property
    def lit_defines(self) -> frozenset[str]:
        return self.surface_defines | defined(
            BAKED_LIGHTMAP="chart" in self.drawable.mesh.attributes,
            BLENDED_PROBE=self.blended,
            ADAPTIVE_VOLUME=self.source == DiffuseSource.ADAPTIVE_VOLUME,
            PROXY_ATLAS=_PROXY_ATLASES.get(self.source),
            RECEIVES_SHADOWS=self.drawable.receive_shadows,
            PROBES_OFF=self.drawable.reflection_probes == "off",
            PROBES_SIMPLE=self.drawable.reflection_probes == "simple",
            PROBES_WITHOUT_SKY=self.drawable.reflection_probes == "blend_probes",
        )


@dataclass(frozen=True, eq=False)
class Batches:
    """A run is the instances of one mesh in one batch. Runs are numbered batch by batch."""

    items: list[Batch]
    run_of_instance: Ints
    """(instances,)."""
    by_run: Ints
    """The instances, sorted by run."""
    batch_of_run: Ints
    commands: Ints
    """(runs, 5): DrawElementsIndirectCommands, with their instance count and base left 0."""
    allocations: list[MeshAllocation]
    """By run."""
    meshes: list[Mesh]
    """By run."""

    @cached_property
    def is_solid(self) -> Bools:
        """(runs,) bool."""
        return np.array([each.is_solid for each in self.items], bool)[self.batch_of_run]

    @cached_property
    def shapes_shadows_in_time(self) -> bool:
        """Whether a user's shader may change a caster's shape, holes or tint with the time."""
        casters = [(e.shader, e.binding.material) for e in self.items if e.drawable.cast_shadows]
        return any(
            shader.moves_vertices
            or (isinstance(each.shader, Path) and (each.alpha_mode == "mask" or each.filters_light))
            for shader, each in casters
        )

    @cached_property
    def is_sorted(self) -> Bools:
        """(runs,) bool."""
        return np.array([each.is_sorted for each in self.items], bool)[self.batch_of_run]


class GpuResources:
    """The meshes, textures and materials on the GPU, which all views share."""

    def __init__(self, gpu: Gpu) -> None:
        self._gpu = gpu
        self.meshes = MeshStore(gpu)
        self.textures = TextureStore(gpu)
        self._bindings: dict[tuple[Any, ...], MaterialBinding] = {}
        self._loaded = Memo[list[MaterialBinding]]()
        self._charted = WeakKeyDictionary[Mesh, tuple[Ints, Mesh]]()
        self._lightmap = Memo[DataTexture]()

    def lightmap(self, lightmap: Lightmap) -> DataTexture:
        return self._lightmap.get(lightmap, lambda: upload_lightmap(self._gpu, lightmap))

    def user_shader(self, drawable: Drawable) -> UserShader:
        material = drawable.material
        shader = self._gpu.shaders.user_shader(material.shader)
        if shader.reads_normals and "normal" not in drawable.mesh.attributes:
            self._gpu.warn(
                f"material '{material.name}' is on a mesh that has no normals, so the normalOS "
                "that its Vertex reads is 0; export the model with smooth normals"
            )
        if shader.scene_textures and not material.transparent:
            self._gpu.warn(
                f"material '{material.name}' is opaque, so the scene's textures that its shader "
                'reads are not drawn yet; set alpha_mode = "blend"'
            )
        return shader

    def cookies(self, cookies: tuple[Texture, ...]) -> Any:
        """Return the lights' cookies as the layers of one array."""
        repeats = [(e.sampler.wrap_u == "repeat", e.sampler.wrap_v == "repeat") for e in cookies]
        spec = TextureSpec(tuple(each.image for each in cookies), True, tuple(repeats))
        return self.textures.get(spec).texture

    def charted(self, drawable: Drawable, lightmap: Lightmap) -> Drawable:
        """Return the drawable with a mesh that has the lightmap's charts."""
        mesh, charts = drawable.mesh, lightmap.numbers.by_mesh[drawable.mesh.digest]
        if mesh not in self._charted or not np.array_equal(self._charted[mesh][0], charts):
            self._charted[mesh] = charts, with_charts(mesh, charts)
        return drawable._replace(mesh=self._charted[mesh][1])

    def bindings(self, snapshot: Snapshot) -> list[MaterialBinding]:
        """Return a binding for each drawable, first uploading whatever is new."""
        inputs = snapshot.drawables, snapshot.settings.anisotropy
        return self._loaded.get(inputs, lambda: self._load(*inputs))

    def _load(self, drawables: Drawables, anisotropy: int | None) -> list[MaterialBinding]:
        keys = [
            (each.material, each.lightmap, each.lightmap_intensity, anisotropy)
            for each in drawables.items
        ]
        new = [key for key in dict.fromkeys(keys) if key not in self._bindings]
        maps = (arrange_maps(*key[:2]) for key in new)
        self.textures.upload(spec for each in maps for spec, _ in each.textures.values())
        made = {key: MaterialBinding(self._gpu, self.textures, *key) for key in new}
        self._bindings = {key: made.get(key) or self._bindings[key] for key in keys}
        return [self._bindings[key] for key in keys]


def make_batches(
    resources: GpuResources, snapshot: Snapshot, sources: DiffuseSources, mirrored: Bools
) -> Batches:
    """Group the instances, first uploading the meshes that are new."""
    # A drawable may be there twice: with charts for the instances in the lightmap, and without.
    doubled = 2 * snapshot.instances["drawable"] + (sources.first_charts >= 0)
    used, kind = np.unique(doubled, return_inverse=True)
    drawables = [snapshot.drawables[index] for index in used // 2]
    if sources.lightmap is not None:
        for index in np.flatnonzero(used % 2):
            drawables[index] = resources.charted(drawables[index], sources.lightmap)
    all_bindings = resources.bindings(snapshot)
    bindings = [all_bindings[index] for index in used // 2]
    resources.meshes.upload(each.mesh for each in drawables)
    allocations = [resources.meshes[each.mesh] for each in drawables]
    states: dict[tuple[Any, ...], int] = {}
    each_state = map(_draw_state, drawables, allocations, bindings)
    state_of = np.array([states.setdefault(state, len(states)) for state in each_state], int)
    variant = (state_of[kind] * len(DiffuseSource) + sources.of_instance) * 2 + sources.blended
    batch_key = variant * 2 + mirrored
    _, first_of_run, run_of_instance = np.unique(batch_key * len(drawables) + kind, True, True)
    _, first_run, batch_of_run = np.unique(batch_key[first_of_run], True, True)
    items = [
        Batch(
            drawables[kind[row]],
            allocations[kind[row]],
            bindings[kind[row]],
            resources.user_shader(drawables[kind[row]]),
            DiffuseSource(sources.of_instance[row]),
            bool(sources.blended[row]),
            bool(mirrored[row]),
        )
        for row in first_of_run[first_run]
    ]
    by_drawable = [(each.index_count, 0, each.first_index, 0, 0) for each in allocations]
    commands = np.array(by_drawable, np.uint32).reshape(-1, 5)[kind[first_of_run]]
    by_run = np.argsort(run_of_instance, kind="stable")
    kinds = kind[first_of_run].tolist()
    of_runs = [allocations[index] for index in kinds], [drawables[index].mesh for index in kinds]
    return Batches(items, run_of_instance, by_run, batch_of_run, commands, *of_runs)


def _draw_state(
    drawable: Drawable, allocation: MeshAllocation, binding: MaterialBinding
) -> tuple[Any, ...]:
    """Return what drawables must share to be in one batch. Morphs and emitters never share."""
    mesh: Mesh = drawable.mesh
    alone = mesh if mesh.morphs is not None or isinstance(mesh, Emitter) else None
    variant = mesh.topology, drawable.skinned, _needs_sorting(drawable)
    lighting = (
        drawable.cast_shadows,
        drawable.receive_shadows,
        drawable.two_sided_shadows,
        drawable.reflection_probes,
    )
    return allocation.page, binding, variant, lighting, alone


def _needs_sorting(drawable: Drawable) -> bool:
    """Return whether the order of its own triangles shows."""
    mesh, material = drawable.mesh, drawable.material
    if not material.transparent or material.alpha_mode == "additive" or not len(mesh.triangles):
        return False
    return drawable.skinned or mesh.morph_count > 0 or not triangle_order(mesh).is_convex
