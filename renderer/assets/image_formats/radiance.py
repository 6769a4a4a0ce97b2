"""Radiance pictures (.hdr, .pic): three 8-bit mantissas and a shared exponent for each pixel.

Ward, "Real Pixels", Graphics Gems II, 1991, and "Radiance File Formats". Libraries on PyPI
leave out the old run lengths, most orientations, and the header's corrections.
"""

import math
import re

import numpy as np

from renderer.assets.image_formats.raster import Raster, check_size, cut_off, sanitize
from renderer.support import primaries
from renderer.support.errors import InputError
from renderer.support.geometry import Floats, Ints

_MAX_HEADER_BYTES = 1 << 20
_RESOLUTION = re.compile(
    rb"\n[ \t]*([-+])([XY])[ \t]*(\d{1,9})[ \t]+([-+])(?!\2)[XY][ \t]*(\d{1,9})[ \t]*\r?\n"
)
_VARIABLE = re.compile(r"^(FORMAT|EXPOSURE|COLORCORR|PRIMARIES)[ \t]*=(.*)", re.MULTILINE)
_OLD_RUN = b"\1\1\1"
_SCALES = np.ldexp(1.0, np.arange(256) - 136).astype(np.float32) * (np.arange(256) > 0)


def recognizes(data: bytes) -> bool:
    """Return whether it has the signature. Old files have none, and are known by FORMAT."""
    has_format = re.match(rb"([ -~\t]+\r?\n)*?FORMAT=32-bit_rle", data[:4096])
    return data.startswith(b"#?") or bool(has_format)


def decode(data: bytes, name: str) -> Raster:
    found = _RESOLUTION.search(data, 0, _MAX_HEADER_BYTES)
    if not found:
        raise InputError(f"{name}: the .hdr header has no '-Y height +X width'; export it again")
    outer_sign, outer_axis, count, inner_sign, length = (each.decode() for each in found.groups())
    check_size(int(length), int(count), name)
    matrix, warnings = _correction(data[: found.start()].decode("latin-1"), name)
    pixels = _read_scanlines(data, found.end(), int(count), int(length), name)

    y_sign, x_sign = outer_sign, inner_sign
    if outer_axis == "X":  # the scanlines are columns
        pixels, y_sign, x_sign = pixels.transpose(1, 0, 2), inner_sign, outer_sign
    pixels = pixels[:: 1 if y_sign == "-" else -1, :: 1 if x_sign == "+" else -1]

    def read(start: int, stop: int) -> Floats:
        band = pixels[start:stop]
        values = band[..., :3] * _SCALES[band[..., 3:]]
        return sanitize(values if matrix is None else values @ matrix.T)

    return Raster(len(pixels), pixels.shape[1], read, warnings=warnings)


def _correction(header: str, name: str) -> tuple[Floats | None, tuple[str, ...]]:
    """Return the 3×3 matrix from stored values to radiance, unless they are equal, and warnings.

    Each EXPOSURE and COLORCORR is a factor that has been applied to the pixels. Indented lines
    are the headers of the pictures that this one was made from, and do not count.
    """
    applied, to_rgb, is_xyz = np.ones(3), None, False
    warnings: list[str] = []
    for key, text in _VARIABLE.findall(header):
        if key == "FORMAT":
            kind = text.strip().lower()
            if kind not in ("32-bit_rle_rgbe", "32-bit_rle_xyze"):
                raise InputError(
                    f"{name}: its FORMAT is {text.strip()[:40]!r}, which we do not read; "
                    "save it as RGBE or EXR"
                )
            is_xyz = kind.endswith("xyze")
        elif key == "PRIMARIES":
            to_rgb = primaries.conversion(_numbers(text))
        else:
            factors = _numbers(text)[: 1 if key == "EXPOSURE" else 3]
            if len(factors) in (1, 3) and all(1e-20 < factor < 1e20 for factor in factors):
                applied *= factors
            else:
                warnings.append(f"{key}={text.strip()[:40]} is no positive factor, and is ignored")
    if is_xyz:
        to_rgb = primaries.RGB_FROM_XYZ
    if to_rgb is None and (applied == 1).all():
        return None, tuple(warnings)
    return (np.eye(3) if to_rgb is None else to_rgb) / applied, tuple(warnings)


def _numbers(text: str) -> list[float]:
    try:
        return [float(word) for word in text.replace(",", ".").split()]  # a locale's decimal comma
    except ValueError:
        return [math.nan]


def _read_scanlines(data: bytes, offset: int, count: int, length: int, name: str) -> Ints:
    """Return (count, length, 4) bytes. Each scanline may be flat or have either kind of runs."""
    pixels = np.empty((count, length, 4), np.uint8)
    marker = bytes([2, 2, length >> 8, length & 255])
    previous = b""
    for row in range(count):
        try:
            if data.startswith(marker, offset):
                line, offset = _expand_runs(data, offset + 4, length)
                pixels[row] = np.frombuffer(line, np.uint8).reshape(4, length).T
            else:
                line, offset = _expand_old_runs(data, offset, length, previous)
                pixels[row] = np.frombuffer(line, np.uint8).reshape(length, 4)
        except IndexError:
            raise cut_off(name, f"at scanline {row + 1:,} of {count:,}") from None
        except ValueError:
            raise InputError(
                f"{name}: the file is damaged: the runs of scanline {row + 1:,} do not add up to "
                f"{length:,} pixels; get it again"
            ) from None
        previous = pixels[row, -1].tobytes()
    return pixels


def _expand_runs(data: bytes, offset: int, length: int) -> tuple[bytearray, int]:
    """Return a scanline's four planes, and the offset after it.

    A count over 128 repeats the next byte; any other is followed by that many bytes.
    """
    planes, size = bytearray(), length * 4
    while len(planes) < size:
        count = data[offset]
        if count > 128:
            planes += data[offset + 1 : offset + 2] * (count - 128)
            offset += 2
        else:
            planes += data[offset + 1 : offset + 1 + count]
            offset += 1 + count
    return planes, offset


def _expand_old_runs(
    data: bytes, offset: int, length: int, previous: bytes
) -> tuple[bytearray, int]:
    """Return a scanline's pixels, and the offset after it. `previous` is the pixel before it.

    The pixel (1, 1, 1, n) repeats the one before it n times. Each further one in a row is the
    count's next higher byte. A scanline with none of these is flat.
    """
    line, size, shift = bytearray(), length * 4, 0
    while len(line) < size:
        end = offset + size - len(line)
        run = data.find(_OLD_RUN, offset, end)
        while run >= 0 and (run - offset) % 4:
            run = data.find(_OLD_RUN, run + 1, end)
        if run < 0:
            if end > len(data):
                raise IndexError
            return line + data[offset:end], end
        if run > offset:
            line += data[offset:run]
            shift = 0
        repeats, repeated = data[run + 3] << shift, line[-4:] or previous
        if not repeated or len(line) + 4 * repeats > size:
            raise ValueError
        line += repeated * repeats
        offset, shift = run + 4, shift + 8
    return line, offset
