"""The main light's shadow and the probe volumes' light, worked out once for each pixel.

They are the two costliest parts of a material's shader. A rasteriser shades a block of pixels for
each triangle that touches the block, so on a detailed mesh it runs them several times a pixel. A
full-screen pass runs them once, and they are compiled once rather than into every material. URP's
Screen Space Shadows do the same for the first.

Only a shader that lights its surface unchanged reads these. Any other calls the library itself.
"""

from typing import NamedTuple

from renderer.gpu.batches import Batches
from renderer.gpu.context import Gpu
from renderer.gpu.frame_targets import FrameTargets
from renderer.gpu.inputs import NO_INPUTS, ShaderInputs, defined, textures
from renderer.gpu.targets import RenderTarget
from renderer.support.memo import LruCache


class _Term(NamedTuple):
    sampler: str
    define: str
    """It makes a material read the sampler."""
    batch_needs: str
    """A define of the batches that have the term."""
    scene_needs: str
    scene_excludes: str
    """Under this define the term differs between objects, which the pre-pass does not record."""
    variant: frozenset[str]


_TERMS = (
    _Term(
        "screenSpaceShadow",
        "SCREEN_SPACE_SHADOW",
        "RECEIVES_SHADOWS",
        "MAIN_LIGHT_SHADOWS",
        "SUBTRACTIVE",
        defined(RECEIVES_SHADOWS=True),
    ),
    _Term(
        "screenSpaceVolume",
        "SCREEN_SPACE_VOLUME",
        "ADAPTIVE_VOLUME",
        "VOLUME_COUNT",
        "LAYER_MASKS",
        defined(VOLUME=True),
    ),
)
SCREEN_SPACE_DEFINES = frozenset(term.define for term in _TERMS)


class ScreenSpaceLightingPass:
    def __init__(self, gpu: Gpu) -> None:
        self._gpu = gpu
        self._targets = LruCache[RenderTarget](keep=12)

    def terms(self, batches: Batches, scene: ShaderInputs, samples: int) -> list[_Term]:
        """Return the terms that most opaque batches would read, in a target with such samples."""
        names = {each.split()[0] for each in scene.defines}
        if samples > 1 or "DEBUG_VIEW" in names:
            return []
        opaque = [each for each in batches.items if not each.binding.material.transparent]
        is_plain = self._gpu.shaders.is_plain_lit
        readers = [each for each in opaque if is_plain(each.binding.material.shader)]
        return [
            term
            for term in _TERMS
            if term.scene_needs in names
            and term.scene_excludes not in names
            and 2 * sum(term.batch_needs in each.lit_defines for each in readers) > len(opaque)
        ]

    def run(self, terms: list[_Term], lighting: ShaderInputs, frame: FrameTargets) -> ShaderInputs:
        """Return the terms as textures. `lighting` has a pre-pass with normals."""
        gpu, result = self._gpu, NO_INPUTS
        for term in terms:
            target = self._targets.get(
                (frame, term), lambda: RenderTarget(gpu, frame.color.size, depth=frame.depth_buffer)
            )
            target.framebuffer.scissor = frame.color.framebuffer.scissor
            with gpu.timed(term.sampler):
                # The depth test leaves out the sky.
                gpu.full_screen(
                    "screen_space_lighting.frag",
                    target.framebuffer,
                    lighting | term.variant,
                    depth=">",
                )
            result |= textures(**{term.sampler: target.texture}) | frozenset({term.define})
        return result
