"""PNG, JPEG and the other formats that Pillow reads."""

import io
import struct
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np

from renderer.assets.image_formats.raster import Raster, check_size, cut_off, quantize, sanitize
from renderer.support.errors import InputError
from renderer.support.geometry import Array

if TYPE_CHECKING:
    import PIL.Image

# Pillow hands some other formats to outside programs. TGA is last, since it has no signature.
_FORMATS = ("PNG", "JPEG", "WEBP", "AVIF", "BMP", "GIF", "TIFF", "DDS", "PSD", "PPM", "TGA")
_DECODING_ERRORS = OSError, SyntaxError, ValueError, RuntimeError, EOFError, struct.error
_PIXEL_LIMIT_LOCK = threading.Lock()


def decode(data: bytes, name: str) -> Raster:
    import PIL.Image

    try:
        with _without_pixel_limit():
            image = PIL.Image.open(io.BytesIO(data), formats=_FORMATS)
            check_size(*image.size, name)
            if image.format == "TIFF":  # Pillow's TIFF loader checks the limit again
                image.load()
        may_animate = image.format in ("GIF", "PNG", "WEBP", "AVIF")
        is_animated = may_animate and getattr(image, "is_animated", False)
        image.load()
    except InputError:
        raise
    except PIL.UnidentifiedImageError:
        if data.startswith((b"\x89PNG", b"\xff\xd8\xff")):
            raise cut_off(name, "or damaged in its header") from None
        kind = "KTX is not" if data.startswith(b"\xabKTX") else "not"
        raise InputError(f"{name}: {kind} an image that we read; save it as PNG or JPEG") from None
    except _DECODING_ERRORS as error:
        if "truncated" in str(error).lower():
            raise cut_off(name, f"after {len(data):,} bytes") from None
        raise InputError(f"{name}: cannot decode the image ({error}); export it again") from None

    warnings = ["only its first frame is read"] if is_animated else []
    to_srgb = _cmyk_transform(image, warnings)

    def read(start: int, stop: int) -> Array:
        band = image.crop((0, start, image.width, stop))
        return _channels(band if to_srgb is None else to_srgb.apply(band))

    return Raster(image.height, image.width, read, warnings=tuple(warnings))


def longest_side(data: bytes) -> int | None:
    """Return the longer side that the header gives, or None if Pillow cannot read that."""
    import PIL.Image

    try:
        with _without_pixel_limit():
            return max(PIL.Image.open(io.BytesIO(data), formats=_FORMATS).size)
    except _DECODING_ERRORS:
        return None


@contextmanager
def _without_pixel_limit() -> Iterator[None]:
    """Lift Pillow's guard against decompression bombs, which is global and lower than ours."""
    import PIL.Image

    with _PIXEL_LIMIT_LOCK:
        limit, PIL.Image.MAX_IMAGE_PIXELS = PIL.Image.MAX_IMAGE_PIXELS, None
        try:
            yield
        finally:
            PIL.Image.MAX_IMAGE_PIXELS = limit


def _cmyk_transform(image: "PIL.Image.Image", warnings: list[str]) -> Any:
    """Return the transform to sRGB of a CMYK image's ICC profile, if it has one.

    The profiles of RGB and grey images are ignored, as glTF asks: many such images are data.
    """
    if image.mode != "CMYK" or not image.info.get("icc_profile"):
        return None
    from PIL import ImageCms

    try:
        profile = io.BytesIO(image.info["icc_profile"])
        return ImageCms.buildTransform(profile, ImageCms.createProfile("sRGB"), "CMYK", "RGB")
    except ImageCms.PyCMSError:
        warnings.append("its colour profile is unusable, so its CMYK colours are approximate")
        return None


def _channels(image: "PIL.Image.Image") -> Array:
    if image.mode == "F":
        return sanitize(np.atleast_3d(np.asarray(image)))
    if image.mode.startswith("I"):  # Pillow's own conversion clips 16-bit grey
        grey = np.asarray(image)
        opaque = grey != image.info.get("transparency", -1)
        return np.dstack([quantize(grey, 65535), opaque * np.uint8(255)])
    return np.asarray(image.convert("RGBA"))
