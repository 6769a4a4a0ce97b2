"""Images on the GPU, each kept for as long as a material holds it."""

import weakref
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import moderngl
import numpy as np

from renderer.assets.images import Image, shrink
from renderer.assets.material import Sampler
from renderer.gpu.device.context import Gpu
from renderer.gpu.device.targets import HALF_MAX, Size
from renderer.gpu.materials.alpha_coverage import bleed_colors, preserve_coverage
from renderer.support.color import srgb_from_linear
from renderer.support.geometry import Array, Floats

_SRGB8_ALPHA8 = 0x8C43
_DECODED_AT_ONCE = 8


Repeats = tuple[bool, bool]
"""Whether an image repeats along u and along v."""


class TextureSpec(NamedTuple):
    """What to make a texture from, and how."""

    images: tuple[Image, ...]
    srgb: bool = False
    layer_repeats: tuple[Repeats, ...] = ()
    """If given, the images are enlarged to one size and become an array's layers."""
    srgb_layers: frozenset[int] = frozenset()
    """The layers that the shader decodes from sRGB."""
    bleeds: bool = False
    """Whether texels that alpha hides take the colour of their neighbours."""
    cutoff: float | None = None
    """For a cut-out, the alpha from which a texel is solid."""

    @property
    def key(self) -> "TextureSpec":
        """A copy that refers to the images only weakly."""
        weak: Any = tuple(map(weakref.ref, self.images))
        return self._replace(images=weak)


class StoredTexture(NamedTuple):
    texture: moderngl.Texture | moderngl.TextureArray
    coverage: tuple[float, float] | None
    """For a cut-out, what `preserve_coverage` returned."""


class TextureStore:
    def __init__(self, gpu: Gpu) -> None:
        self._gpu = gpu
        self._textures: dict[TextureSpec, StoredTexture] = {}
        self._samplers: dict[tuple[Sampler, int], moderngl.Sampler] = {}

    def get(self, spec: TextureSpec) -> StoredTexture:
        if spec.key not in self._textures:
            self.upload([spec])
        return self._textures[spec.key]

    def upload(self, wanted: Iterable[TextureSpec]) -> None:
        """Upload the textures that are new, decoding a few at a time in threads."""
        specs = dict.fromkeys(wanted)
        new = [spec for spec in specs if spec.key not in self._textures]
        # Dragging a cutoff's slider must not leave a texture behind for each value.
        replaced = {spec.key.images for spec in new if spec.cutoff is not None}
        for key in self._textures.keys() - {spec.key for spec in specs} if replaced else ():
            if key.images in replaced and key.cutoff is not None:
                self._textures.pop(key, None)
        for start in range(0, len(new), _DECODED_AT_ONCE):
            group = new[start : start + _DECODED_AT_ONCE]
            with ThreadPoolExecutor() as threads:
                for spec, pixels in zip(group, threads.map(self._decode, group), strict=True):
                    with self._gpu.allocating(f"a texture for {spec.images[0].name}"):
                        texture, coverage = self._make(spec, pixels), None
                    if spec.cutoff is not None and pixels.dtype == np.uint8:
                        self._gpu.before_read()
                        coverage = preserve_coverage(texture, pixels[0], spec.cutoff)
                    self._textures[spec.key] = StoredTexture(texture, coverage)
                    for image in spec.images:
                        weakref.finalize(image, _forget, weakref.ref(self), spec.key)

    def forget(self, key: TextureSpec) -> None:
        self._textures.pop(key, None)

    def _decode(self, spec: TextureSpec) -> Array:
        """Return (layers, height, width, 4): uint8, or float16 if any image is of floats."""
        layers, largest = [], self._gpu.max_texture_size
        for image in spec.images:
            pixels = image.pixels()
            if spec.srgb and spec.layer_repeats:  # moderngl's arrays have no sRGB format
                pixels = np.pad(image.radiance(largest), ((0, 0), (0, 0), (0, 1)))
            if max(pixels.shape[:2]) > largest:
                self._gpu.warn(
                    f"{image.name} is larger than this driver allows; it is scaled to {largest}"
                )
                pixels = shrink(pixels.astype(np.float32), largest).astype(pixels.dtype)
            layers.append(pixels)
        height, width, _ = np.max([each.shape for each in layers], axis=0).tolist()
        for layer, repeats in enumerate(spec.layer_repeats):
            layers[layer] = _enlarged(layers[layer], (width, height), repeats)
        if spec.bleeds and layers[0].dtype == np.uint8:
            layers[0] = bleed_colors(layers[0], spec.cutoff or 0)
        if any(each.dtype != np.uint8 for each in layers):
            for layer in spec.srgb_layers:
                layers[layer] = _as_srgb(layers[layer])
            layers = [_as_halves(each) for each in layers]
        return np.stack(layers) if len(layers) > 1 else layers[0][None]

    def _make(self, spec: TextureSpec, pixels: Array) -> Any:
        gl, (layers, height, width, _) = self._gpu.gl, pixels.shape
        dtype = "f1" if pixels.dtype == np.uint8 else "f2"
        texture: Any
        if spec.layer_repeats:
            texture = gl.texture_array((width, height, layers), 4, pixels, dtype=dtype)
        else:
            form = _SRGB8_ALPHA8 if spec.srgb and dtype == "f1" else None
            texture = gl.texture((width, height), 4, pixels, dtype=dtype, internal_format=form)
        texture.build_mipmaps()
        return texture

    def sampler(self, wanted: Sampler, anisotropy: int) -> moderngl.Sampler:
        if not wanted.is_trilinear:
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


def _forget(store: "weakref.ref[TextureStore]", key: TextureSpec) -> None:
    if alive := store():
        alive.forget(key)


def _enlarged(pixels: Array, size: Size, repeats: Repeats) -> Array:
    """Return an image enlarged bilinearly, so that it looks as the sampler would have shown it."""
    import PIL.Image

    height, width = pixels.shape[:2]
    if (width, height) == size:
        return pixels
    padded = pixels.take(range(-1, width + 1), 1, mode="wrap" if repeats[0] else "clip")
    padded = padded.take(range(-1, height + 1), 0, mode="wrap" if repeats[1] else "clip")
    box = 1, 1, width + 1, height + 1
    channels = (PIL.Image.fromarray(padded[..., channel]) for channel in range(4))
    resized = (each.resize(size, PIL.Image.Resampling.BILINEAR, box) for each in channels)
    return np.dstack([np.asarray(each) for each in resized])


def _as_srgb(pixels: Array) -> Array:
    if pixels.dtype == np.uint8:
        return pixels
    return np.dstack([srgb_from_linear(pixels[..., :3]), pixels[..., 3]])


def _as_halves(pixels: Array) -> Floats:
    if pixels.dtype == np.uint8:
        return (pixels / np.float32(255)).astype(np.float16)
    return pixels.clip(-HALF_MAX, HALF_MAX).astype(np.float16)
