"""Texture images. They stay encoded until someone needs the pixels, which are far larger."""

import io
import warnings
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from renderer.assets import hdr
from renderer.support import limits
from renderer.support.errors import InputError
from renderer.support.files import read_bytes
from renderer.support.geometry import Array
from renderer.support.memo import digest

if TYPE_CHECKING:
    import PIL.Image

# Pillow hands some other formats to outside programs.
_FORMATS = ("PNG", "JPEG", "WEBP", "BMP", "GIF", "TIFF", "DDS", "PPM", "TGA")


def linear_from_srgb(encoded: Array) -> Array:
    return np.where(encoded <= 0.04045, encoded / 12.92, ((encoded + 0.055) / 1.055) ** 2.4)


def srgb_from_linear(linear: Array) -> Array:
    linear = np.clip(linear, 0, 1)
    return np.where(linear <= 0.0031308, linear * 12.92, 1.055 * linear ** (1 / 2.4) - 0.055)


_LINEAR_FROM_BYTE = linear_from_srgb(np.arange(256) / 255).astype(np.float32)


@dataclass(frozen=True, eq=False)
class Image:
    name: str
    source: bytes | Array
    """A file's bytes, or pixels: uint8 as in a file, floats as linear values."""

    @classmethod
    def open(cls, path: Path) -> "Image":
        return cls(str(path), read_bytes(path))

    @cached_property
    def digest(self) -> str:
        return digest(self.source)

    def pixels(self) -> Array:
        """H×W×4, top row first: uint8, or float32 for high dynamic range."""
        if not isinstance(self.source, bytes):
            return _with_four_channels(self.source)
        if hdr.is_hdr(self.source):
            return _with_four_channels(hdr.decode(self.source, self.name))
        return _with_four_channels(_decode(self.source, self.name))

    def linear(self, longest_side: int, srgb: bool = True) -> Array:
        """H×W×4 float32 linear colour and alpha, averaged down to about the given size."""
        pixels = self.pixels()
        if pixels.dtype == np.uint8:
            step = max(1, max(pixels.shape[:2]) // (longest_side * 4))
            pixels = pixels[::step, ::step]  # 16 samples for each result are plenty for 8 bits
            encoded, pixels = pixels, pixels / np.float32(255)
            if srgb:
                pixels[..., :3] = _LINEAR_FROM_BYTE[encoded[..., :3]]
        return shrink(pixels, longest_side)


def shrink(pixels: Array, longest_side: int) -> Array:
    """Averages blocks of pixels until neither side is longer than `longest_side`."""
    factor = max(pixels.shape[:2]) / longest_side
    for axis in (0, 1) if factor > 1 else ():
        size = pixels.shape[axis]
        edges = np.linspace(0, size, max(1, round(size / factor)) + 1).round().astype(int)
        widths = np.expand_dims(np.diff(edges).astype(np.float32), (1 - axis, 2))
        pixels = np.add.reduceat(pixels, edges[:-1], axis=axis) / widths
    return pixels


def _with_four_channels(pixels: Array) -> Array:
    pixels = np.atleast_3d(pixels if pixels.dtype == np.uint8 else pixels.astype(np.float32))
    if pixels.shape[2] == 4:
        return np.ascontiguousarray(pixels)
    result = np.full((*pixels.shape[:2], 4), 255 if pixels.dtype == np.uint8 else 1, pixels.dtype)
    result[..., :3] = pixels
    return result


def _decode(data: bytes, name: str) -> Array:
    import PIL.Image

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", PIL.Image.DecompressionBombWarning)  # ours is below
            image = PIL.Image.open(io.BytesIO(data), formats=_FORMATS)
        limits.TEXTURE_SIDE.check(max(image.size), name, "scale it down")
        return _rgba(image)
    except InputError:
        raise
    except PIL.UnidentifiedImageError:
        raise InputError(f"{name}: not an image that we read; save it as PNG or JPEG") from None
    except (OSError, SyntaxError, ValueError, PIL.Image.DecompressionBombError) as error:
        raise InputError(f"{name}: cannot decode the image ({error}); export it again") from None


def _rgba(image: "PIL.Image.Image") -> Array:
    if image.mode.startswith("I"):  # Pillow's own conversion clips 16-bit grey
        return (np.asarray(image) >> 8).astype(np.uint8)
    return np.asarray(image.convert("RGBA"))
