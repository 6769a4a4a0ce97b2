"""Finds the silhouettes in each shadow map, which is where soft shadows have their penumbras.

Two coarse copies of the atlas's layout lie in a strip above it, and so need no sampler:

- for each block of texels, the mean depth of the silhouettes in it, or 1;
- for each cell of blocks, the nearest of those whose penumbra could reach it.

glsl/lib/soft_shadows.glsl reads them. They are made only when a map is redrawn.
"""

import moderngl

from renderer.evaluation.view import View
from renderer.gpu.device.context import Gpu
from renderer.gpu.device.inputs import ShaderInputs, defined, textures
from renderer.gpu.device.targets import RenderTarget, Size
from renderer.gpu.shaders.programs import Variant
from renderer.gpu.shaders.structs import SILHOUETTE_BLOCK, SILHOUETTE_CELL


def with_strip(size: Size) -> Size:
    """Return the size of an atlas that holds maps of this total size, and their silhouettes."""
    return size[0], size[1] + size[1] // SILHOUETTE_BLOCK


class ShadowSilhouettes:
    def __init__(self, gpu: Gpu, atlas: moderngl.Framebuffer, maps_size: Size) -> None:
        self._gpu, self._atlas, self._maps_size = gpu, atlas, maps_size
        # A pass cannot read the texture that it draws into.
        size = maps_size[0] // SILHOUETTE_BLOCK, maps_size[1] // SILHOUETTE_BLOCK
        self._blocks = RenderTarget(gpu, size, 1, "f4")

    def draw(self, depths: ShaderInputs, view: View, viewport: tuple[int, ...]) -> None:
        """Find the silhouettes of the map that has just been drawn at `viewport` of the atlas."""
        x, y, side, _ = blocks = tuple(each // SILHOUETTE_BLOCK for each in viewport)
        self._blocks.framebuffer.viewport = blocks  # type: ignore[assignment]
        texel, span = (view.window[1] - view.window[0]) / view.size[0], view.far - view.near
        far_depth = texel / span if view.orthographic else texel * view.near / span
        self._gpu.full_screen(
            "shadows/silhouettes.frag",
            self._blocks.framebuffer,
            depths,
            mapEnd=(viewport[0] + viewport[2], viewport[1] + viewport[3]),
            texelDepths=(far_depth if view.orthographic else far_depth + texel, far_depth),
        )
        for step, left in ((SILHOUETTE_BLOCK, 0), (SILHOUETTE_CELL, self._blocks.size[0])):
            inputs = textures(source=self._blocks.texture) | defined(CELLS=step == SILHOUETTE_CELL)
            variant = Variant(
                "common/fullscreen.vert", "shadows/silhouettes_strip.frag", inputs.defines
            )
            program = self._gpu.shaders.get(variant)
            program.set(origin=(left, self._maps_size[1]), mapBlocks=(x, y, x + side, y + side))
            across, up, size, _ = (each // step for each in viewport)
            self._atlas.viewport = left + across, self._maps_size[1] + up, size, size
            self._gpu.begin(self._atlas, depth="1", write_depth=True)
            self._gpu.draw_generated(program, 3, inputs)
