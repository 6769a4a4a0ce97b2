"""The opaque surfaces of one view: their depth first, and later their shading.

passes/software/opaque.py does the same with shortcuts for a software rasteriser.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import moderngl
import numpy as np

from renderer.evaluation.view import View
from renderer.gpu.device.context import Gpu
from renderer.gpu.device.frame_targets import FrameTargetPool, FrameTargets
from renderer.gpu.device.inputs import ShaderInputs
from renderer.gpu.geometry.draws import DrawList, DrawSubmitter
from renderer.gpu.geometry.instances import GpuInstances
from renderer.passes.opaque.depth import DepthPass
from renderer.passes.opaque.shading import ShadingPass
from renderer.support.geometry import Bools


@dataclass(frozen=True)
class Prepass:
    """A view whose depth is drawn."""

    targets: FrameTargets
    draws: DrawList
    depth: ShaderInputs
    """The view's uniforms, and its depth for core/prepass_depth.glsl."""
    load: Callable[[], DrawList]

    def reloaded(self) -> Self:
        """Return a copy with its draws uploaded again, as is needed after drawing another view."""
        return replace(self, draws=self.load())


class OpaquePass:
    def __init__(
        self, gpu: Gpu, submitter: DrawSubmitter, pool: FrameTargetPool, keeps_statistics: bool
    ) -> None:
        self._gpu, self._submitter, self._pool = gpu, submitter, pool
        self._depth, self._shading = DepthPass(gpu, submitter), ShadingPass(gpu, submitter)
        self._keeps_statistics = keeps_statistics

    def draw_depth(
        self,
        instances: GpuInstances,
        view: View,
        scene: ShaderInputs,
        targets: FrameTargets | None = None,
    ) -> Prepass:
        """Cull to the frustum, and run the depth pre-pass. The default `targets` fit the view."""
        targets = targets or self._pool.get(view.size, self._samples(instances), with_normals=False)
        shown = self._in_frustum(instances, view)
        chosen = instances.opaque & shown, instances.transparent & shown
        load = partial(self._submitter.load, instances, view, *chosen)
        with self._gpu.timed("visibility"):
            draws = load()
        return Prepass(targets, draws, self._depth.run(draws, targets), load)

    def shade(self, prepass: Prepass, lighting: ShaderInputs, target: moderngl.Framebuffer) -> None:
        self._shading.run(prepass.draws, lighting, target)

    def finish(self, prepass: Prepass) -> Prepass:
        """Return the Prepass that the rest of the frame draws into. Call it after the sky."""
        return prepass

    def _samples(self, instances: GpuInstances) -> int:
        return self._pool.samples(instances.snapshot.settings.msaa)

    def _in_frustum(self, instances: GpuInstances, view: View) -> Bools:
        """Return (instances,) bool."""
        with self._gpu.timed("visibility"):
            shown = view.frustum_test(instances.snapshot.transforms.boxes)
        if self._keeps_statistics:
            self._gpu.statistics["instances in view"] = int(np.count_nonzero(shown))
        return shown
