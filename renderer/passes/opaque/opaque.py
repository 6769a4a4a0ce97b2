"""What one view shows and with how many samples: its depth pre-pass, and at the end its resolve.

passes/software/opaque.py does the same with shortcuts for a software rasteriser.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from renderer.evaluation.view import View
from renderer.gpu.device.context import Gpu
from renderer.gpu.device.frame_targets import FrameTargetPool, FrameTargets, Resolved
from renderer.gpu.device.inputs import NO_INPUTS, ShaderInputs
from renderer.gpu.geometry.draws import DrawList, DrawSubmitter
from renderer.gpu.geometry.instances import GpuInstances
from renderer.passes.opaque.depth import DepthPass
from renderer.support.geometry import Bools


@dataclass(frozen=True)
class Prepass:
    """A view whose depth is drawn."""

    instances: GpuInstances
    view: View
    targets: FrameTargets
    draws: DrawList
    depth: ShaderInputs
    """The view's uniforms, and its depth for core/prepass_depth.glsl."""
    load: Callable[[], DrawList]
    """Uploads `draws` again, as is needed after another list has been loaded."""


class OpaquePass:
    def __init__(
        self, gpu: Gpu, submitter: DrawSubmitter, pool: FrameTargetPool, keeps_statistics: bool
    ) -> None:
        self._gpu, self._submitter, self._pool = gpu, submitter, pool
        self._depth, self._keeps_statistics = DepthPass(gpu, submitter), keeps_statistics

    def draw_depth(self, instances: GpuInstances, view: View, scene: ShaderInputs) -> Prepass:
        """Cull to the frustum, and run the depth pre-pass."""
        targets = self._pool.get(view.size, self._samples(instances), with_normals=False)
        shown = self._in_frustum(instances, view)
        chosen = instances.opaque & shown, instances.transparent & shown
        load = partial(self._submitter.load, instances, view, *chosen)
        with self._gpu.timed("visibility"):
            draws = load()
        return Prepass(instances, view, targets, draws, self._depth.run(draws, targets), load)

    def screen_space_lighting(self, prepass: Prepass, scene: ShaderInputs) -> ShaderInputs:
        """Return the light that is worked out ahead of the materials. On a GPU there is none."""
        return NO_INPUTS

    def resolve(self, prepass: Prepass) -> Resolved:
        """Return the finished picture, with its edges smoothed."""
        return prepass.targets.resolve()

    def _samples(self, instances: GpuInstances) -> int:
        return self._pool.samples(instances.snapshot.settings.msaa)

    def _in_frustum(self, instances: GpuInstances, view: View) -> Bools:
        """Return (instances,) bool."""
        with self._gpu.timed("visibility"):
            shown = view.frustum_test(instances.snapshot.padded.boxes)
        if self._keeps_statistics:
            self._gpu.statistics["instances in view"] = int(np.count_nonzero(shown))
        return shown
