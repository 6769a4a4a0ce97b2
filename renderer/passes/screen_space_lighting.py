"""The main light's shadow and the probe volumes' light, worked out once for each pixel.

They are the two costliest parts of a material's shader. A rasteriser shades a block of pixels for
each triangle that touches the block, so on a detailed mesh it runs them several times a pixel. A
full-screen pass runs them once, and they are compiled once rather than into every material. URP's
Screen Space Shadows do the same for the first.

Only a shader that lights its surface unchanged reads these. Any other calls the library itself.
"""

from typing import NamedTuple
from weakref import WeakKeyDictionary

from renderer.gpu.batches import Batches
from renderer.gpu.context import Gpu
from renderer.gpu.frame_targets import FrameTargets
from renderer.gpu.inputs import NO_INPUTS, ShaderInputs, textures
from renderer.gpu.targets import RenderTarget
from renderer.support.memo import Memo


class ScreenSpaceTerm(NamedTuple):
    title: str
    sampler: str
    define: str
    """It makes a material read the sampler."""
    batch_define: str
    """That of the batches that have the term."""
    scene_define: str
    """That of the scenes that have it."""
    unless: str
    """A scene's define under which the term differs between objects."""


_TERMS = (
    ScreenSpaceTerm(
        title="screen-space shadow",
        sampler="screenSpaceShadow",
        define="SCREEN_SPACE_SHADOW",
        batch_define="RECEIVES_SHADOWS",
        scene_define="MAIN_LIGHT_SHADOWS",
        unless="SUBTRACTIVE",
    ),
    ScreenSpaceTerm(
        title="screen-space volume",
        sampler="screenSpaceVolume",
        define="SCREEN_SPACE_VOLUME",
        batch_define="ADAPTIVE_VOLUME",
        scene_define="VOLUME_COUNT",
        unless="LAYER_MASKS",
    ),
)
SCREEN_SPACE_DEFINES = frozenset(term.define for term in _TERMS)


class ScreenSpaceLightingPass:
    def __init__(self, gpu: Gpu) -> None:
        self._gpu = gpu
        self._targets = WeakKeyDictionary[FrameTargets, dict[ScreenSpaceTerm, RenderTarget]]()
        self._chosen = Memo[list[ScreenSpaceTerm]]()

    def terms(self, batches: Batches, scene: ShaderInputs, samples: int) -> list[ScreenSpaceTerm]:
        """Return the terms that most opaque batches would read, in a target with such samples."""
        if samples > 1 or "DEBUG_VIEW" in scene.defines:
            return []
        inputs = batches, scene.defines, self._gpu.shaders.generation
        return self._chosen.get(inputs, lambda: self._choose(batches, scene))

    def _choose(self, batches: Batches, scene: ShaderInputs) -> list[ScreenSpaceTerm]:
        names = {each.split()[0] for each in scene.defines}
        opaque = [each for each in batches.items if not each.binding.material.transparent]
        is_plain = self._gpu.shaders.is_plain_lit
        readers = [each.lit_defines for each in opaque if is_plain(each.binding.material.shader)]
        return [
            term
            for term in _TERMS
            if term.scene_define in names
            and term.unless not in names
            and 2 * sum(_reads(term, each) for each in readers) > len(opaque)
        ]

    def run(
        self, terms: list[ScreenSpaceTerm], lighting: ShaderInputs, frame: FrameTargets
    ) -> ShaderInputs:
        """Return the terms as textures. `lighting` has a pre-pass with normals."""
        gpu, result, targets = self._gpu, NO_INPUTS, self._targets.setdefault(frame, {})
        for term in terms:
            if term not in targets:
                targets[term] = RenderTarget(gpu, frame.color.size, depth=frame.depth_buffer)
            framebuffer = targets[term].framebuffer
            framebuffer.scissor = frame.color.framebuffer.scissor
            inputs = lighting | frozenset({term.batch_define, "VIEW_RAY"})
            with gpu.timed(term.title):  # the depth test leaves out the sky
                gpu.full_screen("screen_space_lighting.frag", framebuffer, inputs, depth=">")
            result |= textures(**{term.sampler: targets[term].texture}) | frozenset({term.define})
        return result


def _reads(term: ScreenSpaceTerm, batch_defines: frozenset[str]) -> bool:
    is_lightmapped = not batch_defines.isdisjoint({"LIGHTMAP", "BAKED_LIGHTMAP"})
    is_replaced = is_lightmapped and term.batch_define == "ADAPTIVE_VOLUME"
    return term.batch_define in batch_defines and not is_replaced
