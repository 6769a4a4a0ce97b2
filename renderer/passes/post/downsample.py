"""Supersampling's last step: a box filter from the size that was drawn to the picture's size."""

from renderer.gpu.device.context import Gpu
from renderer.gpu.device.inputs import textures
from renderer.gpu.device.targets import RenderTarget, Size
from renderer.scene.schema.world import Settings
from renderer.support import limits
from renderer.support.memo import LruCache


def supersampled_size(size: Size, settings: Settings) -> Size:
    """Return the size that is drawn, before supersampling is averaged away."""
    width, height = (side * settings.supersample for side in size)
    limits.IMAGE_SIDE.check(max(width, height), "the picture", "use a smaller size or supersample")
    limits.IMAGE_SAMPLES.check(width * height * settings.msaa, "the picture", "lower one of them")
    return width, height


class DownsamplePass:
    def __init__(self, gpu: Gpu) -> None:
        self._gpu = gpu
        self._targets: LruCache[RenderTarget] = gpu.target_cache()

    def run(self, radiance: RenderTarget, size: Size) -> RenderTarget:
        if radiance.size == size:
            return radiance
        target = self._targets.get(size, lambda: RenderTarget(self._gpu, size, smooth=True))
        inputs, factor = textures(source=radiance.texture), radiance.size[0] // size[0]
        self._gpu.full_screen("post/downsample.frag", target.framebuffer, inputs, factor=factor)
        return target
