"""Post-processing for a picture that was path-traced, and not drawn."""

import numpy as np

from renderer.evaluation.view import View
from renderer.gpu.device.context import Gpu
from renderer.gpu.device.inputs import textures
from renderer.gpu.device.targets import RenderTarget
from renderer.gpu.device.uniform_buffers import ViewBuffer
from renderer.passes.post.metering import MeteringPass
from renderer.passes.post.post import PostPass
from renderer.scene import schema
from renderer.support.geometry import Floats
from renderer.support.memo import Memo


class TracedPostPass:
    def __init__(self, gpu: Gpu) -> None:
        self._gpu, self._view = gpu, ViewBuffer(gpu.gl)
        self._metering, self._post = MeteringPass(gpu), PostPass(gpu)
        self._targets = Memo[tuple[RenderTarget, RenderTarget]]()

    def run(
        self, radiance: Floats, coverage: Floats, view: View, settings: schema.Settings
    ) -> RenderTarget:
        """Return 8-bit sRGB from (H, W, 3) radiance and (H, W) coverage, all top row first."""
        gpu, size = self._gpu, view.size
        color, covered = self._targets.get(
            size, lambda: (RenderTarget(gpu, size, smooth=True), RenderTarget(gpu, size, 1, "f4"))
        )
        alpha = coverage if settings.transparent_background else np.ones_like(coverage)
        pixels = np.dstack([radiance.clip(max=np.finfo(np.float16).max), alpha])
        color.texture.write(np.ascontiguousarray(pixels[::-1], np.float16))
        covered.texture.write(np.ascontiguousarray(coverage[::-1], np.float32))
        # Metering asks of a depth only whether it is above 0.
        depth = textures(prepassDepth=covered.texture) | self._view.upload(view, 0.0)
        return self._post.run(
            color, settings, self._metering.run(color, depth, settings), False, None
        )
