"""Screen-space reflections, which the shading pass reads in place of the probes.

Forward shading needs them before the picture exists, and no earlier frame may be used. So the view
is first drawn small, with the probes' reflections, and each material records the reflection that it
asks for. glsl/passes/reflections/screen_space_trace.frag traces those.
"""

import math
from collections.abc import Callable

import moderngl

from renderer.gpu.device.context import Gpu
from renderer.gpu.device.frame_targets import FrameTargets
from renderer.gpu.device.inputs import ShaderInputs, blocks, defined, textures
from renderer.gpu.device.targets import RenderTarget, Size, clear, make_framebuffer, make_texture
from renderer.support.memo import LruCache

Shade = Callable[[ShaderInputs, moderngl.Framebuffer], None]
"""Shades the opaque surfaces of the small view, with some lighting."""

_MOST_PIXELS = 640 * 400


def traced_size(size: Size) -> Size:
    """Return the size at which a picture's reflections are traced: a whole fraction of its own."""
    divisor = math.ceil(math.sqrt(size[0] * size[1] / _MOST_PIXELS))
    return -(-size[0] // divisor), -(-size[1] // divisor)


class ReflectionSource:
    """The targets of the small view."""

    def __init__(self, gpu: Gpu, size: Size) -> None:
        self.frame = FrameTargets(gpu, size, 1, with_normals=True)
        self.picture = self.frame.color.texture
        self.rays, self.probe_shares = (make_texture(gpu, size, 4, "f2") for _ in range(2))
        self.framebuffer = make_framebuffer(
            gpu, [self.picture, self.rays, self.probe_shares], self.frame.depth_buffer
        )
        self.traced = [RenderTarget(gpu, size, dtype="u4") for _ in range(2)]


class ScreenReflectionPass:
    def __init__(self, gpu: Gpu) -> None:
        self._gpu = gpu
        self._sources = LruCache[ReflectionSource]()

    def source(self, size: Size) -> ReflectionSource:
        return self._sources.get(size, lambda: ReflectionSource(self._gpu, size))

    def blank(self, size: Size) -> ShaderInputs:
        """Return inputs like those of `run`, with no coverage anywhere."""
        traced = self.source(size).traced[0].texture
        traced.write(bytes(16 * size[0] * size[1]))
        return _as_inputs(traced)

    def run(self, shade: Shade, lighting: ShaderInputs, source: ReflectionSource) -> ShaderInputs:
        """Shade the small view, whose depth is drawn already, and return its traced reflections."""
        gpu, (first, second) = self._gpu, source.traced
        clear(source.framebuffer)
        shade(lighting | defined(RECORDS_REFLECTION=True), source.framebuffer)
        source.picture.build_mipmaps()
        recorded = textures(
            picture=source.picture, rays=source.rays, probeShares=source.probe_shares
        )
        from_first, from_second = _as_inputs(first.texture), _as_inputs(second.texture)
        view = blocks(*lighting.blocks)
        # The trace needs only the define in `from_second`, and never reads that texture.
        gpu.full_screen(
            "reflections/screen_space_trace.frag",
            first.framebuffer,
            lighting | recorded | from_second,
        )
        for blur in (view, view | defined(WIDE=True)):
            gpu.full_screen(
                "reflections/screen_space_blur.frag",
                second.framebuffer,
                blur | from_first,
                axis=(1, 0),
            )
            gpu.full_screen(
                "reflections/screen_space_blur.frag",
                first.framebuffer,
                blur | from_second,
                axis=(0, 1),
            )
        return from_first


def _as_inputs(traced: moderngl.Texture) -> ShaderInputs:
    return textures(tracedReflections=traced) | defined(TRACED_REFLECTIONS=True)
