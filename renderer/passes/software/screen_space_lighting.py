"""The main light's shadow and the probe volumes' light, worked out once for each pixel.

They are the two costliest parts of a material's shader. A rasteriser shades a block of pixels for
each triangle that touches the block, so on a detailed mesh it runs them several times a pixel. A
full-screen pass runs them once, and they are compiled once rather than into every material. URP's
Screen Space Shadows do the same for the first.

Only a shader that lights its surface unchanged reads these. Any other calls the library itself.
"""

from typing import NamedTuple
from weakref import WeakKeyDictionary

from renderer.gpu.device.context import Gpu
from renderer.gpu.device.frame_targets import FrameTargets
from renderer.gpu.device.inputs import NO_INPUTS, ShaderInputs, textures
from renderer.gpu.device.targets import RenderTarget, clear, make_depth_buffer
from renderer.gpu.geometry.batches import Batches
from renderer.support.memo import Memo


class ScreenSpaceTerm(NamedTuple):
    """One part of the lighting that can be computed in screen space."""

    title: str
    """Its name in the timings."""
    sampler: str
    define: str
    """The define that makes a material read the sampler."""
    batch_define: str
    """The define that a batch has if the term lights it."""
    scene_define: str
    """The define that a scene has if it has the term."""
    unless: str
    """A scene's define under which the term differs between objects."""


_SHADOW = ScreenSpaceTerm(
    title="screen-space shadow",
    sampler="screenSpaceShadow",
    define="SCREEN_SPACE_SHADOW",
    batch_define="RECEIVES_SHADOWS",
    scene_define="MAIN_LIGHT_SHADOWS",
    unless="SUBTRACTIVE",
)
_VOLUME = ScreenSpaceTerm(
    title="screen-space volume",
    sampler="screenSpaceVolume",
    define="SCREEN_SPACE_VOLUME",
    batch_define="ADAPTIVE_VOLUME",
    scene_define="VOLUME_COUNT",
    unless="LAYER_MASKS",
)
_TERMS = _SHADOW, _VOLUME


class ScreenSpaceLightingPass:
    def __init__(self, gpu: Gpu) -> None:
        self._gpu = gpu
        self._targets = WeakKeyDictionary[FrameTargets, dict[ScreenSpaceTerm, RenderTarget]]()
        self._chosen = Memo[list[ScreenSpaceTerm]]()

    def terms(self, batches: Batches, scene: ShaderInputs, samples: int) -> list[ScreenSpaceTerm]:
        """Return the terms that most opaque batches would read. Under MSAA there are none."""
        if samples > 1 or scene.defines & {"DEBUG_VIEW", "STAND_IN"}:
            return []
        inputs = batches, scene.defines
        return self._chosen.get(inputs, lambda: self._choose(batches, scene))

    def _choose(self, batches: Batches, scene: ShaderInputs) -> list[ScreenSpaceTerm]:
        names = {each.split()[0] for each in scene.defines}
        opaque = [each for each in batches.items if not each.binding.material.transparent]
        readers = [each.lit_defines for each in opaque if each.shader.is_plain_lit]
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
        """Return the terms as textures. The pre-pass in `lighting` must have normals."""
        gpu, result = self._gpu, NO_INPUTS
        for term in terms:
            target = self._target(frame, term)
            inputs = lighting | frozenset({term.batch_define, "VIEW_RAY"})
            framebuffer = target.framebuffer
            with gpu.timed(term.title):
                if term is _SHADOW:
                    clear(framebuffer, depth=True)
                    gpu.full_screen(
                        "software/screen_space_lighting_umbra.frag",
                        framebuffer,
                        inputs,
                        depth="<",
                        write_depth=True,
                    )
                # The depth test leaves out the sky, or all that the step above discarded.
                gpu.full_screen(
                    "software/screen_space_lighting.frag", framebuffer, inputs, depth=">"
                )
            result |= textures(**{term.sampler: target.texture}) | frozenset({term.define})
        return result

    def _target(self, frame: FrameTargets, term: ScreenSpaceTerm) -> RenderTarget:
        """The shadow has its own depth buffer, in which the pixels outside its umbra are marked."""
        targets, size = self._targets.setdefault(frame, {}), frame.color.size
        if term not in targets:
            depth = make_depth_buffer(self._gpu, size) if term is _SHADOW else frame.depth_buffer
            targets[term] = RenderTarget(self._gpu, size, depth=depth)
        return targets[term]


def _reads(term: ScreenSpaceTerm, batch_defines: frozenset[str]) -> bool:
    """Return whether a batch would read a term. A lightmap takes the place of the volumes."""
    is_lightmapped = not batch_defines.isdisjoint({"LIGHTMAP", "BAKED_LIGHTMAP"})
    is_replaced = is_lightmapped and term is _VOLUME
    return term.batch_define in batch_defines and not is_replaced
