"""Screen-space refraction: bends and blurs the picture where one layer's glass covers it.

The back faces of solid glass are drawn to a target of their own, the picture is copied with mip
levels, and then the glass is drawn with glsl/passes/transparency/refraction.frag, which reads both.
"""

from dataclasses import replace

import moderngl

from renderer.gpu.device.context import Gpu
from renderer.gpu.device.frame_targets import FrameTargets
from renderer.gpu.device.inputs import NO_INPUTS, ShaderInputs, defined, textures
from renderer.gpu.device.targets import (
    RenderTarget,
    Size,
    clear,
    make_depth_buffer,
    make_framebuffer,
    make_texture,
)
from renderer.gpu.geometry.batches import Batch
from renderer.gpu.geometry.draws import DrawCall, DrawList, DrawSubmitter, TransparentLayer
from renderer.gpu.shaders.programs import Program
from renderer.support.memo import LruCache

_SRC1_COLOR = 0x88F9
DUAL_SOURCE = moderngl.ONE, _SRC1_COLOR
"""Blending that adds a shader's first output to the target times its second."""


class _Source:
    """What refraction_source.frag writes."""

    def __init__(self, gpu: Gpu, size: Size) -> None:
        self.color = make_texture(gpu, size, 4, "f2")
        self.weights = make_texture(gpu, size, 2, "f4")
        self.framebuffer = make_framebuffer(gpu, [self.color, self.weights])


class RefractionPass:
    def __init__(self, gpu: Gpu, submitter: DrawSubmitter) -> None:
        self._gpu, self._submitter = gpu, submitter
        self._sources: LruCache[_Source] = gpu.target_cache()
        self._exits: LruCache[RenderTarget] = gpu.target_cache()

    def run(
        self,
        draws: DrawList,
        layer: TransparentLayer,
        lighting: ShaderInputs,
        targets: FrameTargets,
    ) -> None:
        calls = [call for call in layer.calls if call.batch.binding.material.refracts]
        if not calls:
            return
        exits = NO_INPUTS
        if thick := [call for call in calls if call.batch.binding.material.is_thick_glass]:
            exits = self._draw_exits(draws, thick, targets.color.size)
        reads = replace(lighting, defines=targets.defines) | exits
        inputs = lighting | exits | self._copy(draws, calls, layer.farthest, reads, targets)
        self._gpu.begin(targets.color.framebuffer, depth="<", blend=DUAL_SOURCE)
        self._submitter.draw(draws, calls, self._program, inputs)

    def _copy(
        self,
        draws: DrawList,
        calls: list[DrawCall],
        farthest: float,
        depths: ShaderInputs,
        targets: FrameTargets,
    ) -> ShaderInputs:
        gpu, size = self._gpu, targets.color.size
        source = self._sources.get(size, lambda: _Source(gpu, size))
        inputs = depths | textures(picture=targets.resolve().radiance.texture)
        gpu.full_screen(
            "transparency/refraction_source.frag",
            source.framebuffer,
            inputs,
            farthestGlass=farthest,
        )
        self._submitter.draw(draws, calls, self._source_program, inputs | defined(OVER_GLASS=True))
        source.color.build_mipmaps()
        source.weights.build_mipmaps()
        return textures(refractionColor=source.color, refractionWeights=source.weights)

    def _draw_exits(self, draws: DrawList, calls: list[DrawCall], size: Size) -> ShaderInputs:
        gpu = self._gpu
        target = self._exits.get(
            size,
            lambda: RenderTarget(
                gpu, size, 4, "f4", depth=make_depth_buffer(gpu, size), smooth=True
            ),
        )
        clear(target.framebuffer, depth=True)
        gpu.begin(target.framebuffer, depth="<", write_depth=True)
        inside_out = replace(draws, mirrored=not draws.mirrored)  # so that fronts are culled
        self._submitter.draw(inside_out, calls, self._exit_program)
        return textures(refractionExits=target.texture) | defined(WITH_EXITS=True)

    def _source_program(self, batch: Batch, defines: frozenset[str]) -> Program:
        return self._get(batch, "refraction_source", batch.shape_defines | defines, shades=False)

    def _exit_program(self, batch: Batch, _: frozenset[str]) -> Program:
        normals = defined(HAS_NORMAL="normal" in batch.drawable.mesh.attributes)
        return self._get(batch, "refraction_exit", batch.shape_defines | normals, shades=False)

    def _program(self, batch: Batch, defines: frozenset[str]) -> Program:
        return self._get(batch, "refraction", batch.lit_defines | defines, shades=True)

    def _get(self, batch: Batch, name: str, defines: frozenset[str], shades: bool) -> Program:
        return self._gpu.shaders.get(batch.variant(f"transparency/{name}.frag", defines, shades))
