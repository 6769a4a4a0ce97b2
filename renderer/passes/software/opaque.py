"""The opaque pass, with three shortcuts for a software rasteriser.

- occlusion.py leaves out the hidden triangles, each of which costs as much as a visible one.
- screen_space_lighting.py works out the costliest light once for each pixel.
- sraa.py shades once for each pixel, and still gives edges several samples.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from renderer.evaluation.view import View
from renderer.gpu.device.context import Gpu
from renderer.gpu.device.frame_targets import FrameTargetPool, Resolved
from renderer.gpu.device.inputs import ShaderInputs
from renderer.gpu.geometry.draws import DrawSubmitter
from renderer.gpu.geometry.instances import GpuInstances
from renderer.passes.opaque.opaque import OpaquePass, Prepass
from renderer.passes.software.occlusion import OcclusionCulling, Visible
from renderer.passes.software.screen_space_lighting import ScreenSpaceLightingPass, ScreenSpaceTerm
from renderer.passes.software.sraa import SraaPass, uses_sraa


@dataclass(frozen=True)
class _SoftwarePrepass(Prepass):
    visible: Visible
    terms: list[ScreenSpaceTerm]


class SoftwareOpaquePass(OpaquePass):
    def __init__(
        self,
        gpu: Gpu,
        submitter: DrawSubmitter,
        pool: FrameTargetPool,
        keeps_statistics: bool,
        is_interactive: bool,
    ) -> None:
        super().__init__(gpu, submitter, pool, keeps_statistics)
        self._is_interactive, self._occlusion = is_interactive, OcclusionCulling(gpu, submitter)
        self._screen_lighting, self._sraa = ScreenSpaceLightingPass(gpu), SraaPass(gpu, submitter)

    def draw_depth(self, instances: GpuInstances, view: View, scene: ShaderInputs) -> Prepass:
        samples, settings = self._samples(instances), instances.snapshot.settings
        shaded = 1 if uses_sraa(self._gpu, settings, view.size, self._is_interactive) else samples
        terms = self._screen_lighting.terms(instances.batches, scene, shaded)
        targets = self._pool.get(view.size, shaded, bool(terms) or shaded < samples)
        visible = self._occlusion.run(instances, view, self._in_frustum(instances, view), targets)
        if self._keeps_statistics and visible.triangles is not None:
            self._gpu.statistics["triangles in view"] = int(np.count_nonzero(visible.triangles))
        # Reflections are traced from the pixels' centres, which are not among MSAA's samples.
        with_neighbors = shaded > 1 and bool(settings.screen_reflections)
        draws = (load := partial(self._occlusion.load, visible, with_neighbors))()
        depth = self._depth.run(draws, targets, visible.is_occlusion_culled)
        return _SoftwarePrepass(instances, view, targets, draws, depth, load, visible, terms)

    def screen_space_lighting(self, prepass: Prepass, scene: ShaderInputs) -> ShaderInputs:
        assert isinstance(prepass, _SoftwarePrepass)
        return self._screen_lighting.run(prepass.terms, scene | prepass.depth, prepass.targets)

    def resolve(self, prepass: Prepass) -> Resolved:
        assert isinstance(prepass, _SoftwarePrepass)
        if prepass.targets.samples == (samples := self._samples(prepass.instances)):
            return super().resolve(prepass)
        draws = self._occlusion.load(prepass.visible, with_neighbors=True)
        return self._sraa.run(draws, prepass.targets, samples)
