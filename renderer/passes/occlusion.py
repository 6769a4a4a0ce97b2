"""Screen-space ambient occlusion, which the shading pass applies to indirect light only."""

from renderer.gpu.context import Gpu
from renderer.gpu.targets import Recent, Size, Target
from renderer.scene import schema


class Occlusion:
    def __init__(self, gpu: Gpu) -> None:
        self._gpu = gpu
        self._targets = Recent[list[Target]]()

    def run(self, settings: schema.Settings, size: Size, sampling: frozenset[str]) -> None:
        gpu = self._gpu
        noisy, smooth = self._targets.get(
            size, lambda: [Target(gpu, size, 1, "f1") for _ in range(2)]
        )
        gpu.begin(noisy.framebuffer)
        gpu.fill(
            "occlusion.frag",
            sampling,
            radius=settings.ssao_radius,
            intensity=settings.ssao_intensity,
        )
        gpu.bind("source", noisy.texture)
        gpu.begin(smooth.framebuffer)
        gpu.fill("occlusion_blur.frag", sampling)
        gpu.bind("ambientOcclusion", smooth.texture)
