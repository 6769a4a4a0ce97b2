"""Texture images. They stay encoded until someone needs the pixels, which are far larger."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from pathlib import Path

import numpy as np

from renderer.assets import image_formats
from renderer.assets.image_formats.raster import BAND_PIXELS, Raster
from renderer.support.color import linear_from_srgb
from renderer.support.errors import InputError, warn
from renderer.support.files import read_bytes
from renderer.support.geometry import Array, Floats, Ints
from renderer.support.memo import digest

_LINEAR_FROM_BYTE = linear_from_srgb(np.arange(256) / 255).astype(np.float32)


@dataclass(frozen=True, eq=False)
class Image:
    name: str
    source: bytes | Array
    """A file's bytes, or pixels: uint8 as in a file, floats as linear values."""
    edits: tuple[Callable[[Array], Array], ...] = ()
    """What is done to the pixels once they are decoded: see image_edits.py."""
    stand_in: Ints | None = None
    """The pixels to use, with a warning, if the file does not decode. With None, it raises."""
    _warned: set[str] = field(default_factory=set, init=False, repr=False)

    @classmethod
    def open(cls, path: Path) -> "Image":
        return cls(str(path), read_bytes(path))

    @cached_property
    def digest(self) -> str:
        return digest(self.source, *self.edits)

    def pixels(self) -> Array:
        """Return (H, W, 4), top row first, with straight alpha: uint8, or linear float32."""
        return _whole(self._decode())

    def radiance(self, longest_side: int) -> Floats:
        """Return (H, W, 3) float32 linear colour as the file stores it, whatever its alpha."""
        return _reduce(self._decode(), longest_side)

    def _decode(self) -> Raster:
        raster = self._unedited()
        for edit in self.edits:
            raster = Raster.of(edit(_whole(raster)))
        return raster

    def _unedited(self) -> Raster:
        if not isinstance(self.source, bytes):
            return Raster.of(self.source)
        try:
            raster = image_formats.decode(self.source, self.name)
            messages = [f"{self.name}: {each}" for each in raster.warnings]
        except InputError as error:
            if self.stand_in is None:
                raise
            raster, messages = Raster.of(self.stand_in), [f"{error}. A plain texture stands in"]
        for message in messages:
            if message not in self._warned:
                self._warned.add(message)
                warn(message)
        return raster


def _whole(raster: Raster) -> Array:
    """Return all of a raster as (H, W, 4), with straight alpha."""
    result = np.empty((raster.height, raster.width, 4), raster.rgba(0, 1).dtype)
    for start, stop in raster.bands():
        result[start:stop] = raster.rgba(start, stop)
        if raster.premultiplied:  # where alpha is next to 0, the colour stays as it is
            alpha = result[start:stop, :, 3:]
            np.minimum(alpha, 1, out=alpha)
            result[start:stop, :, :3] /= np.where(alpha > 1e-4, alpha, 1)
    return result


def shrink(pixels: Floats, longest_side: int) -> Floats:
    """Average blocks of pixels until neither side is longer than `longest_side`."""
    factor = max(pixels.shape[:2]) / longest_side
    if factor <= 1:
        return pixels
    return _average(pixels, *(_block_edges(size, factor) for size in pixels.shape[:2]))


def _block_edges(size: int, factor: float) -> Ints:
    """Return the first pixel of each block along a side, and then `size`."""
    return np.linspace(0, size, max(1, round(size / max(factor, 1))) + 1).round().astype(int)


def _average(pixels: Floats, rows: Ints, columns: Ints) -> Floats:
    """Return the mean of each block between the given edges."""
    for axis, edges in enumerate((rows, columns)):
        widths = np.expand_dims(np.diff(edges).astype(np.float32), (1 - axis, 2))
        if (widths == 2).all():  # as for a 16k sky, and several times faster than reduceat
            even, odd = (pixels.swapaxes(0, axis)[first::2] for first in (0, 1))
            pixels = (even + odd).swapaxes(0, axis) / widths
        elif (widths > 1).any():
            pixels = np.add.reduceat(pixels, edges[:-1], axis=axis) / widths
    return pixels


def _reduce(raster: Raster, longest_side: int) -> Floats:
    """Return the raster as (H, W, 3) linear floats, shrunk a band at a time."""
    is_bytes = raster.rgba(0, 1).dtype == np.uint8
    # An 8-bit image is subsampled first, down to no fewer than 4×4 samples for each output pixel.
    step = max(1, max(raster.height, raster.width) // (longest_side * 4)) if is_bytes else 1
    height, width = -(-raster.height // step), -(-raster.width // step)
    factor = max(height, width) / longest_side
    rows, columns = _block_edges(height, factor), _block_edges(width, factor)
    result = np.empty((len(rows) - 1, len(columns) - 1, 4), np.float32)
    at_once = max(1, BAND_PIXELS * len(result) // (raster.height * raster.width))
    for first, last in pairwise([*range(0, len(result), at_once), len(result)]):
        band = raster.rgba(int(rows[first]) * step, min(int(rows[last]) * step, raster.height))
        if is_bytes:
            band = _LINEAR_FROM_BYTE.take(band[::step, ::step])
        result[first:last] = _average(band, rows[first : last + 1] - rows[first], columns)
    return result[..., :3]
