"""The nearest and the farthest depth in each block of the shadow maps.

From these, glsl/core/umbra.glsl tells that a region is in full shadow, as most of a room is.
"""

import moderngl

from renderer.gpu.device.context import Gpu
from renderer.gpu.device.inputs import ShaderInputs, textures
from renderer.gpu.device.targets import RenderTarget
from renderer.gpu.shaders.structs import SHADOW_BLOCK


class ShadowDepthBounds:
    def __init__(self, gpu: Gpu, atlas: moderngl.Texture) -> None:
        self._gpu, self._atlas = gpu, atlas
        width, height = (side // SHADOW_BLOCK for side in atlas.size)
        self._target = RenderTarget(gpu, (width, height), 2, "f4")

    @property
    def inputs(self) -> ShaderInputs:
        return textures(shadowDepthBounds=self._target.texture)

    def draw(self, viewport: tuple[int, ...]) -> None:
        """Find the bounds of the map that was just drawn at `viewport` of the atlas."""
        framebuffer, comparison = self._target.framebuffer, self._atlas.compare_func
        framebuffer.viewport = tuple(each // SHADOW_BLOCK for each in viewport)  # type: ignore[assignment]
        self._atlas.compare_func = ""
        try:
            self._gpu.full_screen(
                "shadows/depth_bounds.frag", framebuffer, textures(shadowDepths=self._atlas)
            )
        finally:
            self._atlas.compare_func = comparison
