"""Changes to an image's pixels. An Image makes its `edits` only when it is decoded.

Each takes and returns (H, W, 4) pixels, as `Image.pixels` does.
"""

from dataclasses import dataclass

import numpy as np

from renderer.assets.images import shrink
from renderer.support.color import linear_from_srgb, srgb_from_linear
from renderer.support.geometry import Array, Floats, Ints, luminance, normalize

LEVELS = np.arange(256) / 255
"""The values that a byte can stand for, from 0 to 1."""


@dataclass(frozen=True)
class Swizzle:
    sources: str
    """For each channel: r, g, b, a, l (luminance) or 1. A capital is 1 minus that."""

    def __call__(self, pixels: Array) -> Array:
        white, result = 255 if pixels.dtype == np.uint8 else 1, np.empty_like(pixels)
        for channel, source in enumerate(self.sources):
            if source in "lL":
                values: Array | int = luminance(pixels[..., :3])
                values = np.rint(values) if white > 1 else values
            else:
                values = white if source == "1" else pixels[..., "rgba".index(source.lower())]
            result[..., channel] = np.maximum(white - values, 0) if source.isupper() else values
        return result


@dataclass(frozen=True)
class TransferCurve:
    """Encodes 8-bit colours as sRGB, or decodes them. Floats are linear, and stay so."""

    encode: bool

    def __call__(self, pixels: Array) -> Array:
        curve = srgb_from_linear if self.encode else linear_from_srgb
        return through_curve(pixels, curve(LEVELS)) if pixels.dtype == np.uint8 else pixels


@dataclass(frozen=True)
class Tint:
    """Multiplies the colours, in linear space."""

    color: tuple[float, ...]
    """Linear, and none above 1."""

    def __call__(self, pixels: Array) -> Array:
        if pixels.dtype != np.uint8:
            return pixels * np.array([*self.color, 1], np.float32)
        tinted = np.outer(self.color, linear_from_srgb(LEVELS))
        return through_curve(pixels, srgb_from_linear(tinted))


@dataclass(frozen=True)
class Clamp:
    """Limits floats to `brightest`. 8-bit pixels are unchanged."""

    brightest: float

    def __call__(self, pixels: Array) -> Array:
        return pixels if pixels.dtype == np.uint8 else np.minimum(pixels, self.brightest)


@dataclass(frozen=True)
class Shrink:
    """Box-filters the stored values until neither side is longer than `longest_side`."""

    longest_side: int

    def __call__(self, pixels: Array) -> Array:
        channels = (pixels[..., [channel]].astype(np.float32) for channel in range(4))
        small = np.dstack([shrink(each, self.longest_side) for each in channels])
        return np.rint(small).astype(np.uint8) if pixels.dtype == np.uint8 else small


@dataclass(frozen=True)
class NormalsFromHeights:
    """Turns a tiling height map into a tangent-space normal map."""

    depth: float
    """The height from black to white, as a share of the image's width."""

    def __call__(self, pixels: Array) -> Array:
        heights = luminance(as_uint8(pixels, False)[..., :3])
        normals = normals_from_heights(heights, self.depth, repeats=True)
        return np.dstack([normals, np.full(heights.shape, 255, np.uint8)])


def normals_from_heights(heights: Array, depth: float, repeats: bool) -> Ints:
    """Return an (H, W, 3) uint8 normal map, with green up, from (H, W) heights of 0 to 255."""
    padded = np.pad(heights.astype(np.float32), 1, "wrap" if repeats else "edge")
    padded *= depth * heights.shape[1] / 255 / 2  # in texels, and halved for the differences
    right, up = padded[1:-1, :-2] - padded[1:-1, 2:], padded[2:, 1:-1] - padded[:-2, 1:-1]
    normals = normalize(np.dstack([right, up, np.ones_like(up)]))
    return (127.5 * normals + 128).astype(np.uint8)


def through_curve(pixels: Ints, curve: Floats) -> Ints:
    """Remap uint8 colours, keeping alpha. `curve` is the new `LEVELS`: (256,), or (3, 256)."""
    result, tables = pixels.copy(), np.rint(255 * curve).astype(np.uint8)
    for channel, table in enumerate(np.broadcast_to(tables, (3, 256))):
        result[..., channel] = table.take(pixels[..., channel])
    return result


def enlarged(pixels: Array, height: int, width: int) -> Array:
    """Return a copy at a larger size, by nearest-neighbour sampling."""
    rows = pixels.take(np.arange(height) * pixels.shape[0] // height, axis=0)
    return rows.take(np.arange(width) * pixels.shape[1] // width, axis=1)


def as_uint8(pixels: Array, is_color: bool) -> Ints:
    """Return (H, W, 4) uint8 from uint8 or floats. With `is_color`, floats are encoded as sRGB."""
    if pixels.dtype == np.uint8:
        return pixels
    pixels = np.clip(np.nan_to_num(pixels), 0, 1)
    if is_color:
        pixels[..., :3] = srgb_from_linear(pixels[..., :3])
    return np.rint(255 * pixels).astype(np.uint8)
