"""KTX2 textures that hold Basis Universal data, ETC1S or UASTC, as KHR_texture_basisu allows.

Only the largest level is decoded, to plain pixels, so they save no memory on the GPU.
"""

import struct

from renderer.assets.image_formats import pillow
from renderer.assets.image_formats.raster import Raster, check_size, cut_off
from renderer.support.errors import InputError, missing_extra

_IDENTIFIER = b"\xabKTX 20\xbb\r\n\x1a\n"
# The format, the sizes, the counts of layers and faces, and where the largest level is.
_HEADER = struct.Struct("<12xI4x5I40x2Q")
_DESCRIPTOR_AT = 48
_TWO_CHANNELS = (b"\xa3", [3, 4]), (b"\xa6", [5])  # ETC1S with RRR and GGG; UASTC with RRRG


def recognizes(data: bytes) -> bool:
    return data.startswith(_IDENTIFIER)


def decode(data: bytes, name: str) -> Raster:
    if len(data) < _HEADER.size:
        raise cut_off(name, "in its header")
    vk_format, width, height, depth, layers, faces, start, size = _HEADER.unpack_from(data)
    check_size(width, height, name)
    if start + size > len(data):
        raise cut_off(name, "in its pixels")
    if vk_format or depth or layers > 1 or faces > 1:
        raise InputError(
            f"{name}: a KTX2 file must hold one 2D image, encoded as ETC1S or UASTC; "
            "encode it so, or save it as PNG"
        )
    try:
        import alktx2
    except ImportError:
        raise InputError(
            f"{name}: {missing_extra('a KTX2 texture', 'ktx')}. That has wheels only for x86-64 "
            "Linux and Windows; elsewhere, convert the texture to PNG"
        ) from None
    try:
        uncompressed, _ = alktx2.decode_ktx2_to_bytes(data, format="tga")
    except (RuntimeError, ValueError) as error:
        raise InputError(f"{name}: its KTX2 data is damaged ({error}); encode it again") from None
    raster = pillow.decode(uncompressed, name)
    if not _has_green_in_alpha(data):
        return raster
    pixels = raster.rgba(0, raster.height)[..., [0, 3, 2, 3]]
    pixels[..., 2:] = 0, 255
    return Raster.of(pixels)


def _has_green_in_alpha(data: bytes) -> bool:
    """Return whether the data format descriptor has two channels, which are stored as RRRG."""
    start, size = struct.unpack_from("<2I", data, _DESCRIPTOR_AT)
    descriptor = data[start : start + size]
    model, channels = descriptor[12:13], [each & 15 for each in descriptor[31::16]]
    return (model, channels) in _TWO_CHANNELS
