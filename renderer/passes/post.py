"""From linear light to a picture for a screen: bloom, exposure, tone mapping, sRGB and dither."""

import itertools

import moderngl

from renderer.gpu.context import Gpu, defined
from renderer.gpu.targets import Recent, Size, Target
from renderer.scene import schema

_COARSEST_BLOOM = 8  # pixels on its shorter side


class Post:
    def __init__(self, gpu: Gpu) -> None:
        self._gpu = gpu
        self._outputs = Recent[Target]()
        self._pyramids = Recent[list[Target]]()

    def run(self, light: Target, settings: schema.Settings, as_data: bool = False) -> Target:
        """The result has its top row first, and lasts until the next. Data is only encoded."""
        gpu = self._gpu
        exposure = 1.0 if as_data else 2.0**settings.exposure
        bloom = settings.bloom and not as_data
        levels = self._bloom(light, settings.bloom_threshold / exposure) if bloom else 1
        output = self._outputs.get(
            light.size, lambda: Target(gpu, light.size, dtype="f1", smooth=True)
        )
        gpu.bind("source", light.texture)
        gpu.begin(output.framebuffer)
        defines = defined(
            BLOOM=bloom,
            TRANSPARENT_BACKGROUND=settings.transparent_background,
            **{f"TONEMAP_{settings.tonemap.upper()}": not as_data},
        )
        gpu.fill(
            "post.frag",
            defines,
            exposure=exposure,
            bloomIntensity=4 * settings.bloom_intensity / levels,
        )
        return output

    def _bloom(self, light: Target, threshold: float) -> int:
        """Returns how many blurs, each twice as wide as the last, were added up."""
        gpu = self._gpu
        pyramid = self._pyramids.get(
            light.size, lambda: [Target(gpu, size, smooth=True) for size in _halvings(light.size)]
        )
        for source, target in itertools.pairwise([light, *pyramid]):
            gpu.bind("source", source.texture)
            gpu.begin(target.framebuffer)
            gpu.fill(
                "bloom.frag", defined(FIRST_STEP=source is light), spread=1.0, threshold=threshold
            )
        for source, target in itertools.pairwise(reversed(pyramid)):
            gpu.bind("source", source.texture)
            gpu.begin(target.framebuffer, blend=(moderngl.ONE, moderngl.ONE))
            gpu.fill("bloom.frag", spread=0.75)
        gpu.bind("bloom", pyramid[0].texture)
        return len(pyramid)


def _halvings(size: Size) -> list[Size]:
    sizes = [(max(size[0] // 2, 1), max(size[1] // 2, 1))]
    while min(sizes[-1]) >= 2 * _COARSEST_BLOOM:
        sizes.append((sizes[-1][0] // 2, sizes[-1][1] // 2))
    return sizes
