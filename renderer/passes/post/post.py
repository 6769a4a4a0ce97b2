"""From linear light to a picture for a screen: bloom, exposure, grading, tone mapping and sRGB."""

import itertools

import moderngl

from renderer.gpu.device.context import Gpu
from renderer.gpu.device.inputs import NO_INPUTS, ShaderInputs, defined, textures
from renderer.gpu.device.targets import RenderTarget, Size
from renderer.passes.post.grading import grading_inputs
from renderer.scene import schema
from renderer.support.memo import LruCache

_ADDITIVE = moderngl.ONE, moderngl.ONE
_COARSEST_BLOOM = 8  # the least pixels on the shorter side of the smallest bloom level


class PostPass:
    def __init__(self, gpu: Gpu) -> None:
        self._gpu = gpu
        self._outputs: LruCache[RenderTarget] = gpu.target_cache()
        self._pyramids: LruCache[list[RenderTarget]] = gpu.target_cache()

    def run(
        self,
        radiance: RenderTarget,
        settings: schema.Settings,
        metered: ShaderInputs,
        as_data: bool,
        samples: ShaderInputs | None,
    ) -> RenderTarget:
        """Return 8-bit sRGB with the top row first, which is valid until the next call.

        `as_data` leaves out all but the encoding, for a debug view.
        `samples` are those that `radiance` is the mean of, if each is to be tone-mapped.
        """
        gpu, size = self._gpu, radiance.size
        exposure, metered = (1.0, NO_INPUTS) if as_data else (2.0**settings.exposure, metered)
        inputs = (samples or textures(source=radiance.texture)) | defined(
            TRANSPARENT_BACKGROUND=settings.transparent_background,
            **{f"TONEMAP_{settings.tonemap.upper()}": not as_data},
        )
        defines, grading = (frozenset(), {}) if as_data else grading_inputs(settings, size)
        inputs |= metered | defines
        output = self._outputs.get(size, lambda: RenderTarget(gpu, size, dtype="f1", smooth=True))
        with gpu.timed("post"):
            if settings.bloom and not as_data:
                inputs |= self._bloom(radiance, settings, metered)
            strength = 4 * settings.bloom_intensity / len(_halvings(size))
            gpu.full_screen(
                "post/post.frag",
                output.framebuffer,
                inputs,
                exposure=exposure,
                height=size[1],
                bloomIntensity=strength,
                **grading,
            )
        return output

    def _bloom(
        self, radiance: RenderTarget, settings: schema.Settings, metered: ShaderInputs
    ) -> ShaderInputs:
        """Return a sum of blurs of the brightest light, each twice as wide as the last."""
        gpu, size = self._gpu, radiance.size
        pyramid = self._pyramids.get(
            size, lambda: [RenderTarget(gpu, each, smooth=True) for each in _halvings(size)]
        )
        for source, target in itertools.pairwise([radiance, *pyramid]):
            inputs = textures(source=source.texture)
            inputs |= metered | defined(FIRST_STEP=True) if source is radiance else NO_INPUTS
            gpu.full_screen(
                "post/post_bloom.frag",
                target.framebuffer,
                inputs,
                spread=1.0,
                exposure=2.0**settings.exposure,
                exposedThreshold=settings.bloom_threshold,
            )
        for source, target in itertools.pairwise(reversed(pyramid)):
            inputs = textures(source=source.texture)
            gpu.full_screen(
                "post/post_bloom.frag", target.framebuffer, inputs, blend=_ADDITIVE, spread=0.75
            )
        return textures(bloom=pyramid[0].texture) | defined(BLOOM=True)


def _halvings(size: Size) -> list[Size]:
    sizes = [(max(size[0] // 2, 1), max(size[1] // 2, 1))]
    while min(sizes[-1]) >= 2 * _COARSEST_BLOOM:
        sizes.append((sizes[-1][0] // 2, sizes[-1][1] // 2))
    return sizes
