"""Blends glass, blended surfaces and particles over the opaque picture, from back to front.

Glass takes two steps. refraction.py first shifts and blurs the picture behind it. It is then
blended like a thin pane: its own light is added, and what is behind is multiplied by its
transmittance. So any number of panes show through each other, and a clear thin one needs no copy.
"""

import itertools
from collections.abc import Iterable
from functools import partial

import moderngl

from renderer.gpu.device.context import Gpu
from renderer.gpu.device.frame_targets import FrameTargets
from renderer.gpu.device.inputs import ShaderInputs
from renderer.gpu.geometry.draws import DrawCall, DrawList, DrawSubmitter
from renderer.passes.opaque.depth import draw_depth
from renderer.passes.opaque.shading import shading_program
from renderer.passes.transparency.refraction import DUAL_SOURCE, RefractionPass

_PREMULTIPLIED = moderngl.ONE, moderngl.ONE_MINUS_SRC_ALPHA  # additive is then an alpha of 0


class TransparentPass:
    def __init__(self, gpu: Gpu, submitter: DrawSubmitter) -> None:
        self._gpu, self._submitter = gpu, submitter
        self._refraction = RefractionPass(gpu, submitter)

    def run(self, draws: DrawList, lighting: ShaderInputs, targets: FrameTargets) -> None:
        """Draw into the colour target. Texels that are opaque are also added to the depth."""
        with self._gpu.timed("transparent"):
            # No order is right for meshes that cross, so their opaque texels go by depth instead.
            if opaque := [call for call in draws.transparent if call.batch.has_opaque_texels]:
                draw_depth(self._gpu, self._submitter, draws, opaque, targets)
                self._blend(draws, opaque, lighting, targets, at_own_depth=True)
            for layer in draws.layers:
                if "STAND_IN" not in lighting.defines:
                    self._refraction.run(draws, layer, lighting, targets)
                self._blend(draws, layer.calls, lighting, targets, at_own_depth=False)

    def _blend(
        self,
        draws: DrawList,
        calls: Iterable[DrawCall],
        lighting: ShaderInputs,
        targets: FrameTargets,
        at_own_depth: bool,
    ) -> None:
        def state(call: DrawCall) -> tuple[str, bool, tuple[int, ...]]:
            material = call.batch.binding.material
            test = "==" if at_own_depth else call.batch.transparent_depth_test
            blend = DUAL_SOURCE if material.is_glass else _PREMULTIPLIED
            return test, bool(material.depth_write), blend

        for settings, alike in itertools.groupby(calls, state):
            self._gpu.begin(targets.color.framebuffer, *settings)
            self._submitter.draw(draws, alike, partial(shading_program, self._gpu), lighting)
