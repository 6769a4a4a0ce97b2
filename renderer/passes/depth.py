"""The depth pre-pass. It bounds the tiles, and lets the shading pass shade each pixel once."""

from renderer.gpu.batches import Batch
from renderer.gpu.context import Gpu
from renderer.gpu.draws import Drawer, DrawList
from renderer.gpu.programs import Program, Variant
from renderer.gpu.targets import Target, clear


def depth_program(gpu: Gpu, batch: Batch, defines: frozenset[str]) -> Program:
    """Only a cut-out runs its material's shader, for the alpha."""
    material = batch.binding.material
    if material.alpha_mode == "mask":
        return gpu.shaders.get(
            Variant("mesh.vert", "depth.frag", batch.surface_defines | defines, material.shader)
        )
    return gpu.shaders.get(Variant("mesh.vert", "depth.frag", batch.shape_defines | defines))


def draw_depth(
    gpu: Gpu, drawer: Drawer, draws: DrawList, target: Target, defines: frozenset[str]
) -> None:
    clear(target.framebuffer, depth=True)
    gpu.begin(target.framebuffer, depth="<", write_depth=True)
    defines |= {"WRITES_DEPTH"}
    # Cut-outs last: they are costly, and then often hidden already.
    calls = sorted(draws.opaque, key=lambda call: call.batch.binding.material.alpha_mode == "mask")
    drawer.draw(draws, calls, lambda batch: depth_program(gpu, batch, defines))
    gpu.bind("prepassDepth", target.texture)
