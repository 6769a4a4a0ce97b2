"""The shading pass: each material's shader over the pixels that the pre-pass left to it."""

import moderngl

from renderer.gpu.batches import Batch
from renderer.gpu.context import Gpu
from renderer.gpu.draws import Drawer, DrawList
from renderer.gpu.programs import Program, Variant
from renderer.gpu.targets import Target


def _program(gpu: Gpu, batch: Batch, defines: frozenset[str]) -> Program:
    material = batch.binding.material
    program = gpu.shaders.get(
        Variant("mesh.vert", "shading.frag", batch.lit_defines | defines, material.shader)
    )
    if (material.uniforms or material.textures) and "DEBUG_VIEW" not in defines:
        batch.binding.report_unused(program)
    return program


def shade_opaque(
    gpu: Gpu, drawer: Drawer, draws: DrawList, target: Target, defines: frozenset[str]
) -> None:
    # Equality also leaves out the holes of cut-outs, with no discard to slow the shader.
    gpu.begin(target.framebuffer, depth="==")
    drawer.draw(draws, draws.opaque, lambda batch: _program(gpu, batch, defines))


def shade_transparent(
    gpu: Gpu, drawer: Drawer, draws: DrawList, target: Target, defines: frozenset[str]
) -> None:
    # With premultiplied alpha, an additive surface is simply one that covers nothing.
    gpu.begin(target.framebuffer, depth="<=", blend=(moderngl.ONE, moderngl.ONE_MINUS_SRC_ALPHA))
    drawer.draw(draws, draws.transparent, lambda batch: _program(gpu, batch, defines))
