"""Draws all shadow maps into one depth atlas, and writes a ShadowView record for each.

A map is redrawn only when its view or the casters in it have changed. If the maps do not fit the
atlas, the largest are halved. glsl/lib/shadows.glsl filters them. For soft shadows the atlas has
a strip on top, for the maps' silhouettes.
"""

import math
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import moderngl
import numpy as np

from renderer.evaluation.lights import BAKED, Lights, reach_of
from renderer.evaluation.snapshot import Snapshot
from renderer.evaluation.transforms import WorldTransforms
from renderer.evaluation.view import View
from renderer.gpu.device.context import Gpu
from renderer.gpu.device.data_textures import RecordTables
from renderer.gpu.device.inputs import NO_INPUTS, ShaderInputs, blocks, defined, textures
from renderer.gpu.device.targets import clear, make_framebuffer
from renderer.gpu.device.uniform_buffers import UniformBuffer
from renderer.gpu.geometry.draws import DrawSubmitter
from renderer.gpu.geometry.instances import GpuInstances
from renderer.gpu.lighting.light_table import realtime_suns
from renderer.gpu.shaders.structs import CASCADES, SHADOW_VIEW, SUN_CASCADES
from renderer.passes.opaque.depth import depth_program
from renderer.passes.shadows import views as shadow_views
from renderer.passes.shadows.depth_bounds import ShadowDepthBounds
from renderer.passes.shadows.silhouettes import ShadowSilhouettes, with_strip
from renderer.passes.shadows.tint import ShadowTint
from renderer.support.edits import changed_rows
from renderer.support.geometry import Array, Bools, Ints
from renderer.support.memo import Memo, digest
from renderer.support.packing import pack_shelves

_SMALLEST_MAP = 128


@dataclass
class _LightMaps:
    """One light's `count` square maps of `side` texels. `first` is the number of the first."""

    row: int
    count: int
    side: int
    unbaked_only: bool = False
    """Whether it leaves out lightmapped objects, whose shadows the lightmaps already hold."""
    first: int = 0


@dataclass(frozen=True, eq=False)
class ShadowPlan:
    """Where each light's maps are in the atlas."""

    light_maps: list[_LightMaps] = field(default_factory=list)
    corners: Ints = field(default_factory=lambda: np.empty((0, 2), int))
    """(maps, 2), in texels."""
    size: tuple[int, int] = (0, 0)
    sun_views: list[int] = field(default_factory=list)
    """Each real-time sun's first map, or -1."""
    local_views: dict[int, float] = field(default_factory=dict)
    """The first map of each light that is not a sun, by its row, plus 0.5 if it is a cube."""
    soft: bool = False
    """Whether shadows soften with distance: it is asked for, and some light has a size."""


class ShadowPass:
    def __init__(self, gpu: Gpu, submitter: DrawSubmitter, tables: RecordTables) -> None:
        self._gpu, self._submitter, self._tables = gpu, submitter, tables
        self._cascades = UniformBuffer(gpu.gl, SUN_CASCADES)
        self._plan = Memo[ShadowPlan]()
        self._atlas: moderngl.Framebuffer | None = None
        self._atlas_inputs = NO_INPUTS
        self._silhouettes: ShadowSilhouettes | None = None
        self._bounds: ShadowDepthBounds | None = None
        self._tint: ShadowTint | None = None
        self._views: dict[int, Memo[list[View]]] = {}
        self._drawn: dict[tuple[int, ...], tuple[object, WorldTransforms, str]] = {}
        self._records = np.zeros(0, SHADOW_VIEW.dtype)

    def plan(self, snapshot: Snapshot) -> ShadowPlan:
        settings = snapshot.settings
        side = min(settings.shadow_atlas_size, self._gpu.max_texture_size)
        if settings.soft_shadows and with_strip((side, side))[1] > self._gpu.max_texture_size:
            side //= 2
        subtractive = settings.mixed_lighting == "subtractive"
        inputs = snapshot.lights, side, subtractive, bool(settings.soft_shadows)
        return self._plan.get(inputs, lambda: _make_plan(self._gpu, *inputs))

    def run(self, instances: GpuInstances, view: View, omnidirectional: bool) -> ShaderInputs:
        """Redraw the maps that have changed, write their table, and return the atlas."""
        with self._gpu.timed("shadows"):
            plan = self.plan(instances.snapshot)
            if not plan.light_maps:
                return NO_INPUTS
            self._draw(plan, instances, view, omnidirectional)
        inputs = self._atlas_inputs | blocks(self._cascades)
        for extra in self._tint, self._bounds:
            inputs |= extra.inputs if extra else NO_INPUTS
        return inputs

    def _draw(
        self, plan: ShadowPlan, instances: GpuInstances, view: View, omnidirectional: bool
    ) -> None:
        snapshot = instances.snapshot
        lights = snapshot.lights.rows
        drawables = snapshot.drawables
        casters = drawables.blocking(snapshot.settings) & drawables.casts_shadows
        self._reserve(plan, tinted=bool((casters & drawables.transparent).any()))
        spheres = self._place_cascades(snapshot, view, omnidirectional) if plan.sun_views else []
        whole = shadow_views.scene_sphere(snapshot.padded.bounds)
        kind = snapshot.instances["drawable"]
        casting = snapshot.instances["visible"] & casters[kind]
        mapped = lights[[maps.row for maps in plan.light_maps]]
        in_view = view.frustum_test(np.vstack([mapped["position"].T, *[reach_of(mapped)] * 3]))
        for maps, in_frustum in zip(plan.light_maps, in_view, strict=True):
            light = lights[maps.row]
            if light["distant"]:
                views = [
                    shadow_views.cascade_view(light["direction"], s, whole, maps.side)
                    for s in spheres
                ]
                if plan.soft and spheres[-1].radius > whole.radius:  # hard shadows keep their look
                    views[-1] = shadow_views.scene_view(
                        light["direction"], snapshot.padded.bounds, maps.side
                    )
            elif in_frustum:
                views = self._local_views(maps, light, plan.soft)
            else:
                continue
            if maps.unbaked_only:
                self._cascades.set(subtractive_view=maps.first)
            layers = int(light["shadow_layers"])
            rows = casting & ~(maps.unbaked_only & drawables.lightmapped)[kind]
            rows &= (snapshot.instances["layers"] & layers) != 0
            for number, each in enumerate(views, maps.first):
                corner = plan.corners[number].tolist()
                self._refresh(instances, rows, each, corner, (maps.unbaked_only, layers))
                self._records[number] = _record(each, corner, light, maps.unbaked_only)
        self._tables.write(SHADOW_VIEW, self._records)

    def _local_views(self, maps: _LightMaps, light: Any, soft: bool) -> list[View]:
        memo = self._views.setdefault(maps.first, Memo())
        return memo.get(
            (light.tobytes(), maps.side, soft),
            lambda: shadow_views.local_views(light, maps.side, soft),
        )

    def _reserve(self, plan: ShadowPlan, tinted: bool) -> None:
        if len(self._records) != len(plan.corners):
            self._records = np.zeros(len(plan.corners), SHADOW_VIEW.dtype)
        size = with_strip(plan.size) if plan.soft else plan.size
        if self._atlas is None or self._atlas.size != size or plan.soft != bool(self._silhouettes):
            with self._gpu.allocating("the shadow atlas"):
                texture = self._gpu.gl.depth_texture(size)
            texture.repeat_x = texture.repeat_y = False
            self._atlas = make_framebuffer(self._gpu, [], texture)
            self._atlas_inputs = textures(shadowAtlas=texture) | defined(SOFT_SHADOWS=plan.soft)
            self._drawn, self._silhouettes, self._tint = {}, None, None
            self._bounds = ShadowDepthBounds(self._gpu, texture)
            if plan.soft:
                texture.compare_func = ""  # the search for blockers reads the depths themselves
                self._silhouettes = ShadowSilhouettes(self._gpu, self._atlas, plan.size)
        if tinted != bool(self._tint):
            self._drawn, self._tint = (
                {},
                ShadowTint(self._gpu, self._submitter, plan.size) if tinted else None,
            )
        sides = [maps.side for maps in plan.light_maps for _ in range(maps.count)]
        tiles = {(*corner, side) for corner, side in zip(plan.corners.tolist(), sides, strict=True)}
        self._drawn = {tile: state for tile, state in self._drawn.items() if tile in tiles}

    def _place_cascades(
        self, snapshot: Snapshot, view: View, omnidirectional: bool
    ) -> list[shadow_views.Sphere]:
        distance = snapshot.settings.shadow_distance
        bounds = snapshot.padded.bounds
        spheres = shadow_views.cascade_spheres(view, bounds, distance, omnidirectional)
        self._cascades.values["spheres"][: len(spheres)] = [
            (*sphere.center, sphere.radius**-2) for sphere in spheres
        ]
        self._cascades.set(count=len(spheres))
        return spheres

    def _refresh(
        self,
        instances: GpuInstances,
        casting: Bools,
        view: View,
        corner: list[int],
        chosen_by: object,
    ) -> None:
        """Redraw one map, unless its view and the casters inside that are as they were.

        `chosen_by` is what the light says of which instances are `casting`.
        """
        gpu, snapshot, atlas = self._gpu, instances.snapshot, self._atlas
        assert atlas is not None and self._bounds is not None
        tile = *corner, view.size[0]
        projection = view.clip_from_world.tobytes(), gpu.shaders.generation
        moment = instances.shadow_time
        inputs = projection, snapshot.drawables, snapshot.settings, chosen_by, moment
        now = snapshot.padded
        known_inputs, before, known_content = self._drawn.get(tile, (None, now, ""))
        if inputs == known_inputs and not _has_moved_in(view, before, now):
            self._drawn[tile] = inputs, now, known_content
            return
        rows = casting & view.frustum_test(snapshot.padded.boxes)
        content = digest(projection, moment, _caster_state(snapshot, np.flatnonzero(rows)))
        if content != known_content:
            self._drawn.pop(tile, None)  # in case a shader fails half way
            atlas.viewport = viewport = (*corner, *view.size)  # type: ignore[assignment]
            clear(atlas, depth=True, viewport=viewport)
            gpu.begin(atlas, depth="<", write_depth=True)
            draws = self._submitter.load(instances, view, rows)
            opaque = [call for call in draws.opaque if not call.batch.binding.material.transparent]
            # By default both sides cast: a one-sided wall must stop light from behind as well.
            for cull in (False, True):
                calls = [call for call in opaque if call.batch.drawable.two_sided_shadows != cull]
                self._submitter.draw(draws, calls, partial(depth_program, gpu), cull=cull)
            if self._tint:
                self._tint.draw(draws, self._atlas_inputs, viewport)
            if self._silhouettes:
                self._silhouettes.draw(self._atlas_inputs, view, viewport)
            self._bounds.draw(viewport)
            gpu.statistics["shadow maps drawn"] += 1
        self._drawn[tile] = inputs, now, content


def _has_moved_in(view: View, before: WorldTransforms, now: WorldTransforms) -> bool:
    """Return whether anything may have moved into, out of or within a view."""
    if before is now:
        return False
    rows = changed_rows(before, now)
    if rows is None:
        return True
    return bool(view.frustum_test(np.hstack([before.boxes[:, rows], now.boxes[:, rows]])).any())


def _caster_state(snapshot: Snapshot, rows: Ints) -> tuple[Array, ...]:
    kind = snapshot.instances["drawable"][rows]
    transforms = snapshot.transforms
    poses = [snapshot.pose_rows(row) for row in rows[snapshot.drawables.deformed[kind]]]
    return snapshot.drawables.shadow_hashes[kind], transforms.world_from_instance[rows], *poses


def _record(view: View, corner: list[int], light: Any, unbaked_only: bool) -> tuple[Any, ...]:
    """Return the fields of a map's SHADOW_VIEW.

    An `unbaked_only` map has full strength, since subtractive lighting applies the light's own.
    """
    side = view.size[0]
    x, y = corner
    margin = shadow_views.FILTER_REACH
    half = side / 2
    atlas_from_clip = np.array(
        [[half, 0, 0, x + half], [0, half, 0, y + half], [0, 0, 0.5, 0.5], [0, 0, 0, 1]]
    )
    return (
        *atlas_from_clip @ view.clip_from_world,
        (x + margin, y + margin, x + side - margin, y + side - margin),
        (view.window[1] - view.window[0]) / side * light["shadow_bias"],
        1 if unbaked_only else light["shadow_strength"],
        light["extent"][0],
        view.far - view.near if view.orthographic else 1 / view.near - 1 / view.far,
    )


def _make_plan(
    gpu: Gpu, lights: Lights, atlas_side: int, subtractive: bool, soft: bool
) -> ShadowPlan:
    rows, suns = lights.rows, realtime_suns(lights).tolist()
    wanted = (rows["shadow_strength"] > 0) & (rows["mode"] != BAKED)
    sides = np.minimum(rows["shadow_resolution"], atlas_side // 2)
    light_maps = [_LightMaps(row, CASCADES, int(sides[row])) for row in suns if wanted[row]]
    if subtractive and suns and wanted[suns[0]]:
        light_maps.insert(1, _LightMaps(suns[0], CASCADES, int(sides[suns[0]]), unbaked_only=True))
    for row in np.flatnonzero(wanted & rows["local"]).tolist():
        light_maps.append(
            _LightMaps(row, 6 if shadow_views.is_cube(rows[row]) else 1, int(sides[row]))
        )
    if not light_maps:
        return ShadowPlan(sun_views=[-1] * len(suns))
    light_maps = _fit(gpu, lights, light_maps, atlas_side)

    squares: list[tuple[int, int]] = []
    for maps in light_maps:
        maps.first = len(squares)
        squares += [(maps.side, maps.side)] * maps.count
    corners, size = _pack(squares, atlas_side)
    firsts = {maps.row: maps for maps in light_maps if not maps.unbaked_only}
    local = {row: c.first + 0.5 * (c.count == 6) for row, c in firsts.items() if row not in suns}
    sun_views = [firsts[row].first if row in firsts else -1 for row in suns]
    soft = soft and bool(rows["extent"][list(firsts)].any())
    return ShadowPlan(light_maps, corners, size, sun_views, local, soft)


def _pack(squares: list[tuple[int, int]], atlas_side: int) -> tuple[Ints, tuple[int, int]]:
    width = 1 << math.ceil(math.log2(sum(side * side for side, _ in squares)) / 2)
    return pack_shelves(squares, min(width, atlas_side))


def _fit(
    gpu: Gpu, lights: Lights, light_maps: list[_LightMaps], atlas_side: int
) -> list[_LightMaps]:
    """Halve the largest maps until all fit. As a last resort, leave the last lights out."""

    def overflows() -> bool:
        squares = [(maps.side, maps.side) for maps in light_maps for _ in range(maps.count)]
        return _pack(squares, atlas_side)[1][1] > atlas_side

    if not overflows():
        return light_maps
    while (largest := max(maps.side for maps in light_maps)) > _SMALLEST_MAP and overflows():
        for maps in light_maps:
            maps.side = min(maps.side, largest // 2)
    room = (atlas_side // _SMALLEST_MAP) ** 2
    kept = int(np.searchsorted(np.cumsum([maps.count for maps in light_maps]), room, side="right"))
    outcome = f"maps are limited to {largest} texels"
    if dropped := light_maps[kept:]:
        outcome += (
            f", and {len(dropped)} lights from '{lights.describe(dropped[0].row)}' on have none"
        )
    gpu.warn(
        f"the shadow atlas is full: {outcome}; "
        "raise settings.shadow_atlas_size, or turn some shadows off"
    )
    return light_maps[:kept]
