"""Decoders for image files. A file's first bytes choose one, whatever its name."""

from renderer.assets.image_formats import exr, ktx, pillow, psd, radiance, tiff
from renderer.assets.image_formats.raster import Raster
from renderer.support.errors import InputError
from renderer.support.files import failed_download_hint

__all__ = ["Raster", "decode", "recognizes"]

_BEFORE_PILLOW = exr, tiff, radiance, ktx, psd


def recognizes(data: bytes) -> bool:
    """Return whether a file starts as an image that we read."""
    return any(each.recognizes(data) for each in _BEFORE_PILLOW) or bool(pillow.longest_side(data))


def decode(data: bytes, name: str) -> Raster:
    """Return the pixels of a file's bytes. `name` is what messages call it."""
    if what := failed_download_hint(data):
        raise InputError(f"{name}: {what}")
    for module in _BEFORE_PILLOW:
        if module.recognizes(data):
            return module.decode(data, name)
    return pillow.decode(data, name)
