"""Photoshop's merged picture, in grey or RGB. Pillow reads neither 16 bits nor extra channels.

Adobe, "Photoshop File Formats Specification", 2019.
"""

import struct

import numpy as np

from renderer.assets.image_formats.raster import Raster, check_size, cut_off, quantize, sanitize
from renderer.support.errors import InputError

_HEADER = struct.Struct(">6s6xHIIHH")
_COLOR_CHANNELS = {1: 1, 3: 3}  # by colour mode
_TYPES = {8: "u1", 16: ">u2", 32: ">f4"}


def recognizes(data: bytes) -> bool:
    if len(data) < _HEADER.size:
        return False
    signature, *_, bits, mode = _HEADER.unpack_from(data)
    return signature == b"8BPS\0\1" and mode in _COLOR_CHANNELS and bits in _TYPES


def decode(data: bytes, name: str) -> Raster:
    _, stored, height, width, bits, mode = _HEADER.unpack_from(data)
    check_size(width, height, name)
    channels = min(stored, _COLOR_CHANNELS[mode] + 1)  # the first extra one is alpha
    try:
        at = _HEADER.size
        for _ in ("colour mode data", "image resources", "layers"):
            at += 4 + struct.unpack_from(">I", data, at)[0]
        compression, samples = struct.unpack_from(">H", data, at)[0], data[at + 2 :]
        if compression == 1:  # PackBits, after a table of the rows' sizes
            from imagecodecs import packbits_decode

            row_bytes = np.frombuffer(samples, ">u2", stored * height)
            end = row_bytes.nbytes + int(row_bytes[: channels * height].sum(dtype=np.int64))
            samples = bytes(packbits_decode(samples[row_bytes.nbytes : end]))
        planes = np.frombuffer(samples, _TYPES[bits], channels * height * width)
    except (struct.error, ValueError, RuntimeError):
        raise cut_off(name, "or damaged in its merged picture") from None
    if compression > 1 or not channels:
        raise InputError(f"{name}: its merged picture is of a kind that we do not read; use PNG")
    pixels = planes.reshape(channels, height, width).transpose(1, 2, 0)
    if bits > 8:
        pixels = quantize(pixels, 65535) if bits == 16 else sanitize(pixels)
    return Raster.of(pixels)
