"""Automatic exposure: meters a picture's light, from that picture alone.

It is the geometric mean of the luminance (Reinhard et al., "Photographic Tone Reproduction for
Digital Images", 2002), without the darkest and the brightest parts. The samples are read back,
which makes a GPU wait once a frame.
"""

from functools import cached_property

import numpy as np

from renderer.gpu.device.context import Gpu
from renderer.gpu.device.inputs import ShaderInputs, textures
from renderer.gpu.device.targets import RenderTarget
from renderer.scene import schema
from renderer.support.geometry import Floats

_GRID = 96, 96  # samples across and up the picture
_MIDDLE_GREY = 0.22  # the luminance that the mean is exposed to
_METERED = 0.35, 0.95  # the quantiles between which the mean is taken
_HIGHLIGHTS, _BRIGHTEST_HIGHLIGHT = 0.95, 1.8  # a quantile, and its highest exposed luminance
_BACKGROUND_WEIGHT = 0.002  # a surface's is 1, so the sky decides only if little else shows
_DARKEST = 1e-6


class MeteringPass:
    def __init__(self, gpu: Gpu) -> None:
        self._gpu = gpu

    @cached_property
    def _samples(self) -> RenderTarget:
        return RenderTarget(self._gpu, _GRID, dtype="f4")

    def run(self, radiance: RenderTarget, depth: ShaderInputs, settings: schema.Settings) -> float:
        """Return the exposure as a factor."""
        exposure = 2.0**settings.exposure
        if not settings.auto_exposure:
            return exposure
        gpu, target = self._gpu, self._samples
        with gpu.timed("metering"):
            inputs = depth | textures(source=radiance.texture)
            gpu.full_screen("post/metering.frag", target.framebuffer, inputs)
            luminance, is_surface = target.read(4, "f4").reshape(-1, 4).T[:2]
        return exposure * _metered(luminance, np.maximum(is_surface, _BACKGROUND_WEIGHT))


def _metered(luminance: Floats, weights: Floats) -> float:
    """Return the exposure factor for (n,) luminances and (n,) weights. Black is left out."""
    lit = np.flatnonzero(luminance > _DARKEST)
    if not len(lit):
        return 1.0
    lit = lit[np.argsort(luminance[lit])]
    ranks = (np.cumsum(weights[lit]) - weights[lit] / 2) / weights[lit].sum()
    stops = np.log2(luminance[lit])
    mean = np.interp(np.linspace(*_METERED, 64), ranks, stops).mean()
    highlight = np.interp(_HIGHLIGHTS, ranks, stops)
    return float(min(_MIDDLE_GREY / 2**mean, _BRIGHTEST_HIGHLIGHT / 2**highlight))
