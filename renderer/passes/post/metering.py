"""Automatic exposure: meters a picture's light, from that picture alone.

It is the geometric mean of the luminance (Reinhard et al., "Photographic Tone Reproduction for
Digital Images", 2002), without the darkest and the brightest parts. The result stays on the GPU, so
the processor does not wait for it.
"""

from functools import cached_property

import moderngl

from renderer.gpu.device.context import Gpu
from renderer.gpu.device.inputs import NO_INPUTS, ShaderInputs, defined, textures
from renderer.gpu.device.targets import RenderTarget, clear
from renderer.gpu.shaders.programs import Variant
from renderer.scene import schema

_GRID = 96  # samples across and up the picture
_BINS = 1024  # each is 1/28 of a stop, which bounds the error of a quantile


class MeteringPass:
    def __init__(self, gpu: Gpu) -> None:
        self._gpu = gpu

    @cached_property
    def _targets(self) -> tuple[RenderTarget, RenderTarget]:
        return RenderTarget(self._gpu, (_BINS, 1), 2, "f4"), RenderTarget(
            self._gpu, (1, 1), 1, "f4"
        )

    def run(
        self, radiance: RenderTarget, depth: ShaderInputs, settings: schema.Settings
    ) -> ShaderInputs:
        """Return the inputs of glsl/passes/post/metering_exposure.glsl."""
        if not settings.auto_exposure:
            return NO_INPUTS
        gpu, (histogram, exposure) = self._gpu, self._targets
        inputs = depth | textures(source=radiance.texture) | defined(GRID=_GRID, BINS=_BINS)
        stages = "post/metering_histogram.vert", "post/metering_histogram.frag"
        with gpu.timed("metering"):
            clear(histogram.framebuffer)
            gpu.begin(histogram.framebuffer, blend=(moderngl.ONE, moderngl.ONE))
            program = gpu.shaders.get(Variant(*stages, inputs.defines))
            gpu.draw_generated(program, 3 * _GRID**2, inputs)
            bins = textures(histogram=histogram.texture)
            gpu.full_screen("post/metering.frag", exposure.framebuffer, bins)
        return textures(meteredExposure=exposure.texture) | defined(AUTO_EXPOSURE=True)
