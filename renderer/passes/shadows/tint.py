"""Coloured shadows: what glass lets through to each texel of the shadow atlas.

The tint has the atlas's layout at a lower resolution. Its RGB is the product of the transmittances
of the glass that lies before the opaque casters, and its alpha the depth of the first pane.
After Filion and McNaughton's translucent shadows, in "StarCraft II: Effects and Techniques", 2008.
Light passes straight, so there are no caustics. A blended surface counts as grey glass.
A scene that has neither has no such texture.
"""

from typing import Any

import moderngl

from renderer.gpu.device.context import Gpu
from renderer.gpu.device.inputs import ShaderInputs, defined, textures
from renderer.gpu.device.targets import RenderTarget, Size, clear
from renderer.gpu.geometry.batches import Batch
from renderer.gpu.geometry.draws import DrawList, DrawSubmitter
from renderer.gpu.shaders.programs import Program
from renderer.gpu.shaders.structs import SHADOW_TINT_STEP

_MULTIPLY = moderngl.DST_COLOR, moderngl.ZERO


class ShadowTint:
    def __init__(self, gpu: Gpu, submitter: DrawSubmitter, atlas_size: Size) -> None:
        self._gpu, self._submitter = gpu, submitter
        width, height = (side // SHADOW_TINT_STEP for side in atlas_size)
        self._target = RenderTarget(gpu, (width, height), 4, "nu2", smooth=True)

    @property
    def inputs(self) -> ShaderInputs:
        return textures(shadowTintAtlas=self._target.texture) | defined(SHADOW_TINT=True)

    def draw(self, draws: DrawList, atlas: ShaderInputs, viewport: tuple[int, ...]) -> None:
        """Draw the glass of one map, whose depth is already at `viewport` of the atlas."""
        framebuffer: Any = self._target.framebuffer
        framebuffer.viewport = tuple(each // SHADOW_TINT_STEP for each in viewport)
        clear(framebuffer, (1, 1, 1, 1), viewport=framebuffer.viewport)
        self._gpu.begin(
            framebuffer, blend=_MULTIPLY, blend_equation=(moderngl.FUNC_ADD, moderngl.MIN)
        )
        glass = [call for call in draws.opaque if call.batch.binding.material.transparent]
        # A thin wall tints from either side. Solid glass does so once, where the light enters.
        for thick in (False, True):
            calls = [call for call in glass if call.batch.binding.material.is_thick_glass == thick]
            inputs = atlas | defined(DOUBLE_SIDED=not thick)
            self._submitter.draw(draws, calls, self._program, inputs, cull=thick)

    def _program(self, batch: Batch, defines: frozenset[str]) -> Program:
        defines |= batch.surface_defines
        return self._gpu.shaders.get(batch.variant("shadows/tint.frag", defines, shades=True))
