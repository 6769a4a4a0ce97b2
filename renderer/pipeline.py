"""A whole frame, in two steps that the viewer and scripts both take.

`prepare` bakes diffuse light and captures reflection probes. `draw` then runs the passes that
forward_plus.py lists.
"""

from functools import cached_property, partial

import numpy as np

from renderer.bake.scheduler import BakeScheduler
from renderer.evaluation.snapshot import Snapshot
from renderer.evaluation.view import View
from renderer.forward_plus import ForwardPlus, FrameOutput
from renderer.gpu.device.context import Gpu
from renderer.gpu.device.inputs import ShaderInputs
from renderer.gpu.device.targets import Size
from renderer.gpu.geometry.batches import GpuResources
from renderer.gpu.geometry.draws import DrawSubmitter
from renderer.gpu.scene_buffers import ReflectionTextures
from renderer.indirect.assignment import BakedLighting
from renderer.indirect.placement import PlacedProbes
from renderer.passes.opaque.geometry import GeometryImages, GeometryPass
from renderer.passes.reflections.probes import ReflectionMaps
from renderer.passes.software.draws import FlushingSubmitter
from renderer.passes.view_modes import ViewMode
from renderer.scene.schema import Settings
from renderer.support.memo import Memo

_SMALL_PICTURE = 1600 * 900  # pixels, whose targets take about 100 MB


class Pipeline:
    """Bakes what a snapshot needs, then draws it."""

    def __init__(
        self, gpu: Gpu, bakes: BakeScheduler | None = None, is_interactive: bool = False
    ) -> None:
        self.gpu = gpu
        self.bakes = bakes or BakeScheduler()
        submitter = FlushingSubmitter if gpu.is_software and gpu.runs_on_cpu else DrawSubmitter
        resources, self._submitter = GpuResources(gpu), submitter(gpu)
        self._camera = ForwardPlus(
            gpu, resources, self._submitter, is_capture=False, is_interactive=is_interactive
        )
        capture = ForwardPlus(gpu, resources, self._submitter, is_capture=True)
        self.reflections = ReflectionMaps(gpu, lambda *face: capture.draw(*face).radiance)
        self._new_view = partial(ForwardPlus, gpu, resources, self._submitter, is_capture=True)
        self._placed, self._shaders_used = PlacedProbes(), Memo[None]()
        self._geometry = GeometryPass(gpu)
        self._shape: tuple[Size, int, int, str | None] = (0, 0), 1, 1, None
        self.baked = BakedLighting()
        self.reflection_textures = ReflectionTextures(None, None, np.empty((0, 3), int))

    def prepare(self, snapshot: Snapshot, may_capture: bool = True) -> BakedLighting:
        """Bake diffuse light, and then capture reflections that show it. Call it before `draw`."""
        shaded = snapshot.drawables, snapshot.effects
        self._shaders_used.get(shaded, lambda: self._forget_unused_errors(snapshot))
        self.baked = self.bakes.lighting_for(snapshot)
        self.reflections.paused = self.bakes.busy or not may_capture
        self.reflection_textures = self.reflections.update(
            self.with_placed_probes(snapshot), self.baked
        )
        return self.baked

    def _forget_unused_errors(self, snapshot: Snapshot) -> None:
        used = {each.material.shader for each in snapshot.drawables.items}
        used |= {each.material.shader for each in snapshot.effects}
        self.gpu.shaders.forget_errors(unless_of=used)

    def draw(
        self, snapshot: Snapshot, view: View, mode: ViewMode, is_draft: bool = False
    ) -> FrameOutput:
        """A draft has no mirrors or screen-space reflections, which each draw the scene again."""
        self._free_outgrown_targets(view.size, snapshot.settings)
        scene = self.with_placed_probes(snapshot), self.baked, self.reflection_textures
        return self._camera.draw(*scene, view, mode, None if is_draft else self._draw_mirror)

    def _free_outgrown_targets(self, size: Size, settings: Settings) -> None:
        """Passes keep the targets of their last few sizes. Large ones go as soon as it changes."""
        shape = size, settings.supersample, settings.msaa, settings.antialiasing
        if shape != self._shape:
            (width, height), factor, *_ = self._shape
            if width * height * factor**2 > _SMALL_PICTURE:
                self.gpu.free_targets()
            self._shape = shape

    def with_placed_probes(self, snapshot: Snapshot) -> Snapshot:
        """Return the snapshot with the reflection probes of the rooms that the last bake found."""
        return self._placed.added_to(snapshot, self.baked.rooms)

    @cached_property
    def _mirrored(self) -> ForwardPlus:
        return self._new_view()

    def _draw_mirror(self, snapshot: Snapshot, view: View) -> ShaderInputs:
        return self._mirrored.draw(snapshot, self.baked, self.reflection_textures, view).samples

    def draw_geometry(self, snapshot: Snapshot, view: View, edges: bool = False) -> GeometryImages:
        """Return depth, normals and ids. They need no light, so this never bakes."""
        snapshot = self.with_placed_probes(snapshot)
        instances = self._camera.buffers.upload_instances(snapshot, self.baked)
        is_emitter = snapshot.drawables.emitters[snapshot.instances["drawable"]]
        in_frustum = view.frustum_test(snapshot.padded.boxes)
        transparent = instances.transparent & in_frustum & ~is_emitter
        draws = self._submitter.load(instances, view, instances.opaque & in_frustum, transparent)
        return self._geometry.run(self._submitter, draws, view.size, edges)
