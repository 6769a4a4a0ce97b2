"""The depth pre-pass. It bounds the tiles, and lets the shading pass shade each pixel once."""

from functools import partial

from renderer.gpu.device.context import Gpu
from renderer.gpu.device.frame_targets import DepthTargets
from renderer.gpu.device.inputs import NO_INPUTS, ShaderInputs, defined, textures
from renderer.gpu.device.targets import clear
from renderer.gpu.geometry.batches import Batch
from renderer.gpu.geometry.draws import DrawCall, DrawList, DrawSubmitter
from renderer.gpu.shaders.programs import Program

PREPASS_TEST = "<="
"""Of two surfaces at one depth the later wins, as it does in the shading pass."""


class DepthPass:
    def __init__(self, gpu: Gpu, submitter: DrawSubmitter) -> None:
        self._gpu, self._submitter = gpu, submitter

    def run(self, draws: DrawList, targets: DepthTargets, has_solids: bool = False) -> ShaderInputs:
        """Fill the depth buffer. Return the view, and the depth for prepass_depth.glsl.

        With `has_solids`, occlusion culling has drawn the solid batches, all but their normals.
        """
        # Cut-outs go last: they are costly, and by then often hidden.
        calls = sorted(draws.opaque, key=lambda call: _needs_alpha(call.batch))
        with self._gpu.timed("depth"):
            if not has_solids:
                clear(targets.linear_depth.framebuffer, depth=True)
            elif not targets.with_normals:
                calls = [call for call in calls if not call.batch.is_solid]
            draw_depth(self._gpu, self._submitter, draws, calls, targets)
        return draws.inputs | textures(prepassDepth=targets.linear_depth.texture) | targets.defines


def draw_depth(
    gpu: Gpu,
    submitter: DrawSubmitter,
    draws: DrawList,
    calls: list[DrawCall],
    targets: DepthTargets,
    cull: bool = True,
) -> None:
    gpu.begin(targets.linear_depth.framebuffer, depth=PREPASS_TEST, write_depth=True)
    defines = targets.defines | defined(WRITES_DEPTH=True, WRITES_NORMALS=targets.with_normals)
    submitter.draw(draws, calls, partial(depth_program, gpu), NO_INPUTS | defines, cull)


def depth_program(gpu: Gpu, batch: Batch, defines: frozenset[str]) -> Program:
    """Return a batch's depth-only program. A cut-out's runs its material, for the alpha."""
    own = batch.shape_defines
    if shades := _needs_alpha(batch):
        own = batch.surface_defines
    elif "WRITES_NORMALS" in defines:
        is_multisampled = any(each.startswith("MULTISAMPLED") for each in defines)
        own = batch.mesh_normal_defines if is_multisampled else batch.normal_defines
    return gpu.shaders.get(batch.variant("opaque/depth.frag", own | defines, shades))


def _needs_alpha(batch: Batch) -> bool:
    material = batch.binding.material
    return material.alpha_mode == "mask" or material.transparent
