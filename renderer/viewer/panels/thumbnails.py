"""Small pictures of textures, for the inspector."""

from weakref import WeakKeyDictionary

import moderngl
import numpy as np
from imgui_bundle import imgui

from renderer.assets.images import Image
from renderer.gpu.device.context import Gpu
from renderer.gpu.device.targets import make_texture
from renderer.support.color import srgb_from_linear
from renderer.viewer.platform.interface_pass import InterfacePass

_SIDE = 192


class Thumbnails:
    def __init__(self, gpu: Gpu, interface: InterfacePass) -> None:
        self._gpu, self._interface = gpu, interface
        self._textures = WeakKeyDictionary[Image, moderngl.Texture]()

    def draw(self, image: Image, height: float) -> None:
        """Show an image in a row, and larger while the pointer is on it."""
        if image not in self._textures:
            colors = srgb_from_linear(image.radiance(_SIDE).clip(0, 1))
            pixels = np.dstack([colors * 255 + 0.5, np.full(colors.shape[:2], 255)]).astype("u1")
            size = pixels.shape[1], pixels.shape[0]
            self._textures[image] = make_texture(self._gpu, size, 4, "f1", pixels, smooth=True)
        texture = self._textures[image]
        reference = self._interface.reference(texture)
        imgui.image(reference, (height * min(texture.width / texture.height, 2), height))
        if imgui.begin_item_tooltip():
            imgui.image(reference, [side * _SIDE / max(texture.size) for side in texture.size])
            imgui.end_tooltip()
