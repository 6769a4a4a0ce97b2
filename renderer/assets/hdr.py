"""Radiance (.hdr) and OpenEXR images, as H×W×3 float32."""

import io
import re

import numpy as np

from renderer.support import limits
from renderer.support.errors import InputError
from renderer.support.geometry import Array

_EXR_MAGIC = b"\x76\x2f\x31\x01"
_EXR_WINDOW = b"dataWindow\0box2i\0\x10\0\0\0"
_RADIANCE_SIZE = re.compile(rb"\n\r?\n([-+])Y (\d{1,9}) ([-+])X (\d{1,9})\r?\n")


def is_hdr(data: bytes) -> bool:
    return data.startswith((b"#?", _EXR_MAGIC))


def decode(data: bytes, name: str) -> Array:
    pixels = _decode_exr(data, name) if data.startswith(_EXR_MAGIC) else _decode_rgbe(data, name)
    # Lossy EXR compression rings below zero around the sun.
    return np.nan_to_num(pixels.astype(np.float32), nan=0.0, posinf=65504.0).clip(0, 1e9)


def _decode_exr(data: bytes, name: str) -> Array:
    import OpenEXR

    window = data.partition(_EXR_WINDOW)[2][:16]
    if len(window) == 16:  # OpenEXR allocates what the header declares
        low, high = np.frombuffer(window, "<i4").astype(np.int64).reshape(2, 2)
        limits.TEXTURE_SIDE.check((high - low).max() + 1, name, "scale it down")
    try:
        channels = OpenEXR.File(io.BytesIO(data), separate_channels=True).channels()
        return np.dstack([channels[key].pixels for key in ("RGB" if "R" in channels else "YYY")])
    except (RuntimeError, KeyError, ValueError, IndexError) as error:
        raise InputError(
            f"{name}: the EXR is damaged or has no R, G and B channels ({error}); export it again"
        ) from None


def _decode_rgbe(data: bytes, name: str) -> Array:
    """Ward, "Real Pixels", 1991. No light-weight library on PyPI reads it as floats."""
    header = _RADIANCE_SIZE.search(data, 0, 1 << 16)
    if not header or not int(header[2]) or not int(header[4]):
        raise InputError(f"{name}: the .hdr header has no '-Y height +X width'; export it again")
    height, width = int(header[2]), int(header[4])
    limits.TEXTURE_SIDE.check(max(width, height), name, "scale it down")
    rows, offset = [], header.end()
    try:
        for _ in range(height):
            row, offset = _read_scanline(data, offset, width)
            rows.append(row)
    except (IndexError, ValueError):
        raise InputError(
            f"{name}: cut off or damaged at row {len(rows)} of {height}; get the file again"
        ) from None
    rgbe = np.array(rows)[:: 1 if header[1] == b"-" else -1, :: 1 if header[3] == b"+" else -1]
    exponent = rgbe[..., 3:].astype(np.int32)
    return np.ldexp(rgbe[..., :3].astype(np.float32), exponent - 136) * (exponent > 0)


def _read_scanline(data: bytes, offset: int, width: int) -> tuple[Array, int]:
    if data[offset : offset + 4] != bytes([2, 2, width >> 8, width & 255]):
        flat = np.frombuffer(data, np.uint8, width * 4, offset)
        return flat.reshape(width, 4), offset + width * 4
    planes, offset = bytearray(), offset + 4
    while len(planes) < width * 4:
        count = data[offset]
        if count > 128:
            planes += data[offset + 1 : offset + 2] * (count - 128)
            offset += 2
        else:
            planes += data[offset + 1 : offset + 1 + count]
            offset += 1 + count
    return np.frombuffer(planes, np.uint8).reshape(4, width).T, offset
