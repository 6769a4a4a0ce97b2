"""Subpixel reconstruction anti-aliasing: MSAA's edges, for a picture that is shaded once a pixel.

After Chajdas, McGuire and Luebke, "Subpixel Reconstruction Antialiasing for Deferred Shading",
2011. Depth and normals alone are drawn with several samples, and each sample takes the colour of a
shaded pixel nearby that shows its surface, behind the same transparent ones. llvmpipe has no early
depth test under MSAA, and so would shade every hidden fragment.

A surface that no pixel nearby shows, such as a wire much thinner than a pixel, is lost there.
"""

from itertools import groupby

import moderngl

from renderer.assets.material import DEPTH_TESTS
from renderer.evaluation.particles import Emitter
from renderer.gpu.device.context import Gpu
from renderer.gpu.device.frame_targets import DepthTargets, FrameTargets, Resolved
from renderer.gpu.device.inputs import defined, textures
from renderer.gpu.device.targets import RenderTarget, Size, make_framebuffer, make_texture
from renderer.gpu.geometry.batches import Batch
from renderer.gpu.geometry.draws import DrawList, DrawSubmitter
from renderer.gpu.shaders.programs import Program
from renderer.passes.opaque.depth import DepthPass, draw_depth
from renderer.scene.schema import Settings
from renderer.support.memo import LruCache

_LEAST_PIXELS = 400_000  # below this MSAA is quick enough, and SRAA would lose more detail


def uses_sraa(gpu: Gpu, settings: Settings, size: Size, is_interactive: bool) -> bool:
    """Return whether SRAA replaces MSAA. By default it does where MSAA would be slow.

    The viewer lowers its resolution while the camera moves, so there the size is ignored.
    Otherwise a change of size would compile other shaders.
    """
    if settings.antialiasing is not None:
        return settings.antialiasing == "sraa"
    return gpu.is_software and (is_interactive or size[0] * size[1] >= _LEAST_PIXELS)


class _Targets:
    def __init__(self, gpu: Gpu, size: Size, samples: int) -> None:
        self.sampled = DepthTargets(gpu, size, samples, with_normals=True)
        self.mean = RenderTarget(gpu, size, smooth=True)
        self.matches = make_texture(gpu, size, 1, "u4")
        self.framebuffer = make_framebuffer(gpu, [self.mean.texture, self.matches])


class SraaPass:
    def __init__(self, gpu: Gpu, submitter: DrawSubmitter) -> None:
        self._gpu, self._submitter, self._depth = gpu, submitter, DepthPass(gpu, submitter)
        self._targets: LruCache[_Targets] = gpu.target_cache()

    def run(self, draws: DrawList, shaded: FrameTargets, samples: int) -> Resolved:
        """Return a finished picture with smooth edges. Its pre-pass must have normals."""
        gpu, size = self._gpu, shaded.color.size
        targets = self._targets.get((size, samples), lambda: _Targets(gpu, size, samples))
        sampled = targets.sampled
        with gpu.timed("anti-aliasing"):
            self._depth.run(draws, sampled)
            if opaque := [call for call in draws.transparent if call.batch.has_opaque_texels]:
                draw_depth(gpu, self._submitter, draws, opaque, sampled)
            for each in (shaded, sampled):
                self._add_covers(draws, each)
            picture = textures(source=shaded.color.texture) | defined(SRAA_SAMPLES=samples)
            surfaces = textures(
                pixelSurfaces=shaded.linear_depth.texture,
                sampleSurfaces=sampled.linear_depth.texture,
            )
            targets.framebuffer.scissor = shaded.color.framebuffer.scissor
            inputs = draws.inputs | picture | surfaces | defined(VIEW_RAY=True)
            gpu.full_screen("software/sraa_match.frag", targets.framebuffer, inputs)
        return Resolved(targets.mean, picture | textures(matches=targets.matches))

    def _add_covers(self, draws: DrawList, targets: DepthTargets) -> None:
        """Add the transparent surfaces to the keys. Particles have no outline to smooth."""
        calls = [c for c in draws.transparent if not isinstance(c.batch.drawable.mesh, Emitter)]
        additive = moderngl.ONE, moderngl.ONE
        for test, alike in groupby(calls, lambda call: call.batch.binding.material.depth_test):
            self._gpu.begin(targets.linear_depth.framebuffer, DEPTH_TESTS[test], blend=additive)
            self._submitter.draw(draws, alike, self._cover_program)

    def _cover_program(self, batch: Batch, _: frozenset[str]) -> Program:
        variant = batch.variant("software/sraa_cover.frag", batch.mesh_normal_defines, shades=False)
        return self._gpu.shaders.get(variant)
