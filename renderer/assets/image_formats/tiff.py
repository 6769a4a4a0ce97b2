"""TIFF 6.0 and BigTIFF. tifffile reads grey and RGB at any depth, and Pillow the other models."""

import io
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from renderer.assets.image_formats import pillow
from renderer.assets.image_formats.raster import Raster, check_size, cut_off, quantize, sanitize
from renderer.support import limits
from renderer.support.errors import InputError
from renderer.support.geometry import Array

_WHITE_IS_ZERO, _BLACK_IS_ZERO, _RGB = 0, 1, 2  # PhotometricInterpretation
_ASSOCIATED_ALPHA, _UNASSOCIATED_ALPHA = 1, 2  # ExtraSamples
_ORIENTATION = 274
# For each orientation: whether stored rows are columns, then the steps down and across.
_ORIENTATIONS = {
    2: (False, 1, -1),
    3: (False, -1, -1),
    4: (False, -1, 1),
    5: (True, 1, 1),
    6: (True, 1, -1),
    7: (True, -1, -1),
    8: (True, -1, 1),
}


def recognizes(data: bytes) -> bool:
    return data.startswith((b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"))


def decode(data: bytes, name: str) -> Raster:
    import tifffile

    with _reading(name), tifffile.TiffFile(io.BytesIO(data)) as file:
        if not file.pages:
            raise cut_off(name, "before its directory")
        page = file.pages.first
        check_size(page.imagewidth, page.imagelength, name)
        limits.FILE_BYTES.check(page.nbytes, f"{name}, decoded", "save it with fewer channels")
        chunks = zip(page.dataoffsets, page.databytecounts, strict=False)
        if max(start + size for start, size in chunks) > len(data):
            raise cut_off(name, f"after {len(data):,} bytes")
        if page.photometric in (_WHITE_IS_ZERO, _BLACK_IS_ZERO, _RGB):
            raster = _grey_or_rgb(page)
        else:
            raster = pillow.decode(data, name)
        has_more = len(file.pages) > 1 and not file.pages[1].aspage().is_reduced
    if has_more:
        return replace(raster, warnings=(*raster.warnings, "only its first page is read"))
    return raster


@contextmanager
def _reading(name: str) -> Iterator[None]:
    """Turn whatever tifffile logs and raises into one message."""
    log = logging.getLogger("tifffile")
    log.addFilter(silence := lambda _: False)
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # each codec has an error of its own
        raise InputError(
            f"{name}: cannot decode the TIFF ({error}); save it with ZIP or LZW compression"
        ) from None
    finally:
        log.removeFilter(silence)


def _grey_or_rgb(page: Any) -> Raster:
    planes = page.asarray().reshape(page.shaped)[:, 0]  # (planes, H, W, samples)
    pixels = planes[0] if len(planes) == 1 else np.moveaxis(planes[..., 0], 0, 2)
    is_transposed, down, across = _ORIENTATIONS.get(page.tags.valueof(_ORIENTATION), (False, 1, 1))
    pixels = (pixels.transpose(1, 0, 2) if is_transposed else pixels)[::down, ::across]

    colors = 3 if page.photometric == _RGB else 1
    if pixels.shape[2] < colors or pixels.dtype.kind not in "buif":
        raise ValueError(f"it has {pixels.shape[2]} samples of {pixels.dtype} a pixel")
    # A fourth sample that is not declared is taken for alpha, as libtiff does.
    extra = (*page.extrasamples, _UNASSOCIATED_ALPHA)[0] if pixels.shape[2] > colors else None
    used = colors + (extra in (_ASSOCIATED_ALPHA, _UNASSOCIATED_ALPHA))
    warnings = ("its channels beyond colour and alpha are left out",) * (pixels.shape[2] > used)
    is_float, is_inverted = pixels.dtype.kind == "f", page.photometric == _WHITE_IS_ZERO
    largest = _white_level(pixels, int(np.max(page.bitspersample)))

    def read(start: int, stop: int) -> Array:
        band = pixels[start:stop, :, :used]
        if is_inverted:
            band = band.astype(np.float32)
            band[..., 0] = largest - band[..., 0]
        if is_float:
            return sanitize(band)
        if extra == _ASSOCIATED_ALPHA:  # divide before rounding, or faint pixels lose their colour
            band = band.astype(np.float32)
            band[..., :-1] *= largest / np.maximum(band[..., -1:], 1)
        return band if band.dtype == np.uint8 and largest == 255 else quantize(band, largest)

    height, width, _ = pixels.shape
    return Raster(height, width, read, is_float and extra == _ASSOCIATED_ALPHA, warnings)


def _white_level(pixels: Array, bits: int) -> int:
    """Return the stored value that means white."""
    if pixels.dtype.kind == "f":
        return 1
    if bits == 32 and pixels.max() <= 65535:  # Pillow saves 16-bit images in 32 bits
        return 65535
    return 2 ** (bits - (pixels.dtype.kind == "i")) - 1
