"""Images on the GPU, each kept for as long as a material holds it."""

from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from weakref import WeakKeyDictionary

import moderngl
import numpy as np

from renderer.assets.images import Image, shrink
from renderer.assets.material import Sampler
from renderer.gpu.context import Gpu
from renderer.gpu.targets import HALF_MAX
from renderer.support.geometry import Array

_SRGB8_ALPHA8 = 0x8C43
_DECODED_AT_ONCE = 8


class TextureStore:
    def __init__(self, gpu: Gpu) -> None:
        self._gpu = gpu
        self._textures = WeakKeyDictionary[Image, dict[bool, moderngl.Texture]]()
        self._samplers: dict[tuple[Sampler, int], moderngl.Sampler] = {}

    def get(self, image: Image, srgb: bool) -> moderngl.Texture:
        self.upload([(image, srgb)])
        return self._textures[image][srgb]

    def upload(self, wanted: Iterable[tuple[Image, bool]]) -> None:
        """Decodes in threads, a few images at a time."""
        new = [use for use in dict.fromkeys(wanted) if use[1] not in self._textures.get(use[0], ())]
        for start in range(0, len(new), _DECODED_AT_ONCE):
            group = new[start : start + _DECODED_AT_ONCE]
            with ThreadPoolExecutor() as threads:
                decoded = threads.map(Image.pixels, [image for image, _ in group])
                for (image, srgb), pixels in zip(group, decoded, strict=True):
                    self._textures.setdefault(image, {})[srgb] = self._texture(image, pixels, srgb)

    def _texture(self, image: Image, pixels: Array, srgb: bool) -> moderngl.Texture:
        gl, largest = self._gpu.gl, self._gpu.largest_texture
        if max(pixels.shape[:2]) > largest:
            self._gpu.warn(
                f"{image.name} is larger than this driver allows; it is scaled to {largest}"
            )
            pixels = shrink(pixels.astype(np.float32), largest).astype(pixels.dtype)
        size = pixels.shape[1], pixels.shape[0]
        if pixels.dtype == np.uint8:
            texture = gl.texture(size, 4, pixels, internal_format=_SRGB8_ALPHA8 if srgb else None)
        else:
            texture = gl.texture(size, 4, pixels.clip(-HALF_MAX, HALF_MAX).astype("f2"), dtype="f2")
        texture.build_mipmaps()
        return texture

    def sampler(self, wanted: Sampler, anisotropy: int) -> moderngl.Sampler:
        if wanted.minify != moderngl.LINEAR_MIPMAP_LINEAR or wanted.magnify != moderngl.LINEAR:
            anisotropy = 1  # it would smooth what was asked to be blocky
        if (wanted, anisotropy) not in self._samplers:
            self._samplers[wanted, anisotropy] = self._gpu.gl.sampler(
                repeat_x=wanted.wrap_u == "repeat",
                repeat_y=wanted.wrap_v == "repeat",
                filter=(wanted.minify, wanted.magnify),
                anisotropy=anisotropy,
                compare_func="",
            )
        return self._samplers[wanted, anisotropy]
