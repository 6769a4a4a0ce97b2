"""What shows where nothing else does."""

from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from renderer.assets.images import shrink
from renderer.gpu.context import Gpu
from renderer.gpu.targets import HALF_MAX, Target, make_texture
from renderer.scene.sky import Sky


class SkyPass:
    def __init__(self, gpu: Gpu) -> None:
        self._gpu = gpu
        self._textures = WeakKeyDictionary[Sky, Any]()

    def draw(self, sky: Sky, target: Target, with_sun: bool) -> None:
        if sky not in self._textures:
            self._textures[sky] = panorama_texture(self._gpu, sky, self._gpu.largest_texture)
        self._gpu.begin(target.framebuffer, depth="<=")
        draw_panorama(self._gpu, self._textures[sky], HALF_MAX, sky.sun_disc if with_sun else None)


def panorama_texture(gpu: Gpu, sky: Sky, widest: int) -> Any:
    pixels = np.ascontiguousarray(shrink(sky.pixels, widest), np.float32)
    texture = make_texture(gpu, (pixels.shape[1], pixels.shape[0]), 3, "f4", pixels, smooth=True)
    texture.repeat_x = True
    return texture


def draw_panorama(gpu: Gpu, texture: Any, brightest: float, sun: Any = None) -> None:
    to_sun, radiance = map(tuple, sun or np.zeros((2, 3)))
    gpu.bind("panorama", texture)
    gpu.fill("sky.frag", toSun=to_sun, sunRadiance=radiance, brightest=brightest)
