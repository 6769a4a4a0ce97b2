"""Shades the opaque surfaces: each material's shader, with the lights of the pixel's tile."""

import re
from functools import partial

import moderngl

from renderer.gpu.device.context import Gpu
from renderer.gpu.device.inputs import ShaderInputs
from renderer.gpu.geometry.batches import Batch, Batches
from renderer.gpu.geometry.draws import DrawList, DrawSubmitter
from renderer.gpu.shaders.programs import Program
from renderer.support.memo import Memo

_PLAIN_LIT_DEFINES = frozenset({"SCREEN_SPACE_SHADOW", "SCREEN_SPACE_VOLUME"})
"""Defines for light computed in screen space, which only a plain lit shader may read."""
_DETAILS = re.compile(
    r"CLEAR_COAT|SPECULAR|SHEEN|IRIDESCENCE|ANISOTROPY|FROSTED|THICK_GLASS|POLISHED|HAS_TANGENT"
    r"|BASE_COLOR_TAPS|(?!BASE_COLOR|EMISSION|TRANSMISSION)\w+_UV "
)
"""The defines that a stand-in does without: a material's layers, and most of its maps."""


class ShadingPass:
    def __init__(self, gpu: Gpu, submitter: DrawSubmitter) -> None:
        self._gpu, self._submitter = gpu, submitter
        self._heeds_shadows = Memo[bool]()

    def heeds_shadows(self, batches: Batches) -> bool:
        """Return whether no opaque batch can take light from a lamp that is in shadow."""

        def heeds(batch: Batch) -> bool:
            material = batch.binding.material
            if material.transparent or material.shader == "unlit.glsl":
                return True
            return batch.drawable.receive_shadows and batch.shader.is_plain_lit

        return self._heeds_shadows.get(batches, lambda: all(map(heeds, batches.items)))

    def run(self, draws: DrawList, lighting: ShaderInputs, target: moderngl.Framebuffer) -> None:
        with self._gpu.timed("shading"):
            # Testing for equality also leaves out the holes of cut-outs, with no slow discard.
            self._gpu.begin(target, depth="==")
            self._submitter.draw(draws, draws.opaque, partial(shading_program, self._gpu), lighting)


def _for_stand_in(defines: frozenset[str]) -> frozenset[str]:
    """Return defines that as many materials as possible share."""
    kept = {each for each in defines if not _DETAILS.match(each)} | {"DOUBLE_SIDED"}
    reads_uvs = "LIGHTMAP" in kept or any("_UV " in each for each in kept)
    return frozenset(kept if reads_uvs else kept - {"HAS_UV0", "HAS_UV1"})


def shading_program(gpu: Gpu, batch: Batch, defines: frozenset[str]) -> Program:
    material = batch.binding.material
    defines |= batch.lit_defines
    if not batch.shader.is_plain_lit:
        defines -= _PLAIN_LIT_DEFINES
    elif "STAND_IN" in defines:
        defines = _for_stand_in(defines)
    program = gpu.shaders.get(batch.variant("opaque/shading.frag", defines, shades=True))
    if (material.uniforms or material.textures) and "DEBUG_VIEW" not in defines:
        batch.binding.properties.report_unused(program)
    return program
