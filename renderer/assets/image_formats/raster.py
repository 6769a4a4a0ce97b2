"""A decoded image, which is turned into RGBA a band of rows at a time.

A 16k panorama is 2 GB as RGBA floats. Decoders keep it in the file's own compact form, and only
the final result is ever held whole.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from renderer.support import limits
from renderer.support.errors import InputError
from renderer.support.geometry import Array, Floats, Ints

BAND_PIXELS = 1 << 20
LARGEST_HALF = 65504.0
_MAX_RADIANCE = 1e9


@dataclass(frozen=True)
class Raster:
    height: int
    width: int
    read: Callable[[int, int], Array]
    """Returns the rows from `start` to `stop`, counted from the top, as (rows, width, channels).

    The channels are grey, grey and alpha, RGB or RGBA: uint8 as in a file, or linear floats.
    """
    premultiplied: bool = False
    """Whether the colours are floats that have been multiplied by alpha."""
    warnings: tuple[str, ...] = ()

    @classmethod
    def of(cls, pixels: Array) -> "Raster":
        """Wrap an (H, W) or (H, W, channels) array."""
        height, width = pixels.shape[:2]
        return cls(height, width, lambda start, stop: np.atleast_3d(pixels[start:stop]))

    def rgba(self, start: int, stop: int) -> Array:
        """Return (rows, width, 4), uint8 or float32. Do not write to it."""
        given = self.read(start, stop)
        dtype, opaque = (np.uint8, 255) if given.dtype == np.uint8 else (np.float32, 1)
        if given.shape[2] == 4:
            return given.astype(dtype, copy=False)
        result = np.empty((*given.shape[:2], 4), dtype)
        for channel in range(3):  # one at a time, which numpy copies several times faster
            result[..., channel] = given[..., channel if given.shape[2] == 3 else 0]
        result[..., 3] = given[..., 1] if given.shape[2] == 2 else opaque
        return result

    def bands(self) -> Iterator[tuple[int, int]]:
        rows = max(1, BAND_PIXELS // self.width)
        return ((start, min(start + rows, self.height)) for start in range(0, self.height, rows))


def check_size(width: int, height: int, name: str) -> None:
    """Refuse the size in a header, before its pixels are decoded."""
    limits.TEXTURE_SIDE.check(max(width, height), name, "scale it down")
    if min(width, height) < 1:
        raise InputError(f"{name}: it has no pixels ({width}×{height}); export it again")


def cut_off(name: str, detail: str) -> InputError:
    return InputError(f"{name}: the file is cut off {detail}; get it again")


def sanitize(values: Floats) -> Floats:
    """Return finite float32, with no negative values. Lossy compression can leave some."""
    with np.errstate(over="ignore"):
        result = values.astype(np.float32)
    if not np.isfinite(result).all():
        np.nan_to_num(result, copy=False, nan=0.0, posinf=LARGEST_HALF)
    return result.clip(0, _MAX_RADIANCE, out=result)


def quantize(values: Array, largest: float) -> Ints:
    """Rescale values from 0 to `largest` to uint8, rounding to the nearest."""
    return (values * np.float32(255 / largest) + np.float32(0.5)).clip(0, 255).astype(np.uint8)
