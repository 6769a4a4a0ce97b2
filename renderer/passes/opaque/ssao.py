"""Screen-space ambient occlusion, which the shading pass applies to indirect light only.

glsl/passes/opaque/ssao.frag has the method.
"""

from renderer.gpu.device.context import Gpu
from renderer.gpu.device.inputs import NO_INPUTS, ShaderInputs, defined, textures
from renderer.gpu.device.targets import RenderTarget, Size
from renderer.scene import schema
from renderer.support.memo import LruCache


class SsaoPass:
    def __init__(self, gpu: Gpu) -> None:
        self._gpu = gpu
        self._targets: LruCache[list[RenderTarget]] = gpu.target_cache()

    def run(self, depth: ShaderInputs, size: Size, settings: schema.Settings) -> ShaderInputs:
        """Return each pixel's share of ambient light, from 0 to 1."""
        if not settings.ssao:
            return NO_INPUTS
        gpu = self._gpu
        noisy, smooth = self._targets.get(
            size, lambda: [RenderTarget(gpu, size, 1, "f1") for _ in range(2)]
        )
        with gpu.timed("ssao"):
            radius, intensity = settings.ssao_radius, settings.ssao_intensity
            gpu.full_screen(
                "opaque/ssao.frag", noisy.framebuffer, depth, radius=radius, intensity=intensity
            )
            gpu.full_screen(
                "opaque/ssao_blur.frag", smooth.framebuffer, depth | textures(source=noisy.texture)
            )
        return textures(ambientOcclusion=smooth.texture) | defined(SSAO=True)
