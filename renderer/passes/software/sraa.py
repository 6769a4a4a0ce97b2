"""Subpixel reconstruction anti-aliasing: MSAA's edges, for a picture that is shaded once a pixel.

After Chajdas, McGuire and Luebke, "Subpixel Reconstruction Antialiasing for Deferred Shading",
2011. Depth and normals alone are drawn with several samples, and each sample takes the colour of a
shaded pixel nearby that shows its surface. llvmpipe has no early depth test under MSAA, and so
would shade every hidden fragment.

A surface that no pixel nearby shows, such as a wire much thinner than a pixel, is lost there.
"""

from renderer.gpu.device.context import Gpu
from renderer.gpu.device.frame_targets import FrameTargets
from renderer.gpu.device.inputs import defined, textures
from renderer.gpu.device.targets import RenderTarget, Size
from renderer.gpu.geometry.draws import DrawList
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


class SraaPass:
    def __init__(self, gpu: Gpu) -> None:
        self._gpu = gpu
        self._matches = LruCache[RenderTarget]()

    def run(
        self, draws: DrawList, shaded: FrameTargets, sampled: FrameTargets, has_gaps: bool
    ) -> None:
        """Fill the colour of `sampled` from that of `shaded`. Both have a pre-pass with normals.

        `has_gaps` says that occlusion culling has left triangles out of `sampled`.
        """
        gpu, size = self._gpu, shaded.color.size
        matches = self._matches.get(size, lambda: RenderTarget(gpu, size, 1, "u4"))
        inputs = draws.inputs | defined(SAMPLES=sampled.samples, VIEW_RAY=True)
        inputs |= textures(
            pixelColors=shaded.color.texture,
            pixelSurfaces=shaded.linear_depth.texture,
            sampleSurfaces=sampled.linear_depth.texture,
        )
        for target in (matches, sampled.color):
            target.framebuffer.scissor = shaded.color.framebuffer.scissor
        with gpu.timed("anti-aliasing"):
            gpu.full_screen("software/sraa_match.frag", matches.framebuffer, inputs)
            inputs |= textures(matches=matches.texture)
            gpu.full_screen("software/sraa_gather.frag", sampled.color.framebuffer, inputs)
            if has_gaps and draws.layers:
                gpu.full_screen(
                    "software/sraa_depth.frag",
                    sampled.depth_only,
                    inputs,
                    depth="<",
                    write_depth=True,
                )
