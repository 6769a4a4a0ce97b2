"""The background: one colour, or the environment's panorama with the sun's disc."""

from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from renderer.assets.images import shrink
from renderer.evaluation.sky import Sky
from renderer.evaluation.snapshot import Snapshot
from renderer.gpu.device.context import Gpu
from renderer.gpu.device.inputs import ShaderInputs, textures
from renderer.gpu.device.targets import HALF_MAX, RenderTarget, clear, make_texture
from renderer.passes.view_modes import ViewMode


class SkyPass:
    def __init__(self, gpu: Gpu, with_sun: bool) -> None:
        """Reflection captures leave the sun out, since its light already gives a highlight."""
        self._gpu, self._with_sun = gpu, with_sun
        self._textures = WeakKeyDictionary[Sky, Any]()

    def clear(self, snapshot: Snapshot, mode: ViewMode, target: RenderTarget) -> None:
        """Start a picture with the background's colour, and set which pixels will be drawn."""
        with self._gpu.timed("shading"):
            target.framebuffer.scissor = mode.scissor(target.size, snapshot.settings.supersample)
            clear(target.framebuffer, _plain_background(snapshot, mode) or (0, 0, 0, 1))

    def run(
        self,
        snapshot: Snapshot,
        mode: ViewMode,
        view: ShaderInputs,
        target: RenderTarget,
    ) -> None:
        """Draw the panorama where nothing opaque is, unless the background is one colour."""
        gpu, sky = self._gpu, snapshot.skies.background
        if _plain_background(snapshot, mode) is not None:
            return
        with gpu.timed("sky"):
            if sky not in self._textures:
                seen = Sky(sky.as_seen()) if self._with_sun else sky
                self._textures[sky] = panorama_texture(gpu, seen, gpu.max_texture_size)
            sun = sky.sun_disc if self._with_sun else None
            draw_panorama(gpu, view | textures(panorama=self._textures[sky]), target, HALF_MAX, sun)


def _plain_background(snapshot: Snapshot, mode: ViewMode) -> tuple[float, ...] | None:
    """Return the RGBA behind everything, or None if that is a panorama."""
    if snapshot.settings.transparent_background:
        return 0, 0, 0, 0
    if not mode.with_sky:
        return 0, 0, 0, 1
    if snapshot.environment.background is not None:
        return *np.minimum(snapshot.environment.background, HALF_MAX), 1
    sky = snapshot.skies.background
    return (*np.minimum(sky.pixels[0, 0], HALF_MAX), 1) if sky.uniform else None


def panorama_texture(gpu: Gpu, sky: Sky, widest: int) -> Any:
    pixels = np.ascontiguousarray(shrink(sky.pixels, widest), np.float32)
    texture = make_texture(gpu, (pixels.shape[1], pixels.shape[0]), 3, "f4", pixels, smooth=True)
    texture.repeat_x = True
    return texture


def draw_panorama(
    gpu: Gpu, inputs: ShaderInputs, target: RenderTarget, max_radiance: float, sun: Any = None
) -> None:
    to_sun, radiance = map(tuple, sun or np.zeros((2, 3)))
    uniforms: Any = {"toSun": to_sun, "sunRadiance": radiance, "maxRadiance": max_radiance}
    gpu.full_screen("opaque/sky.frag", target.framebuffer, inputs, depth="<=", **uniforms)
