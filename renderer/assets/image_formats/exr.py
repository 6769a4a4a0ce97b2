"""OpenEXR: choosing the colour channels, and framing them in the display window.

"Technical Introduction to OpenEXR" and "OpenEXR File Layout", at openexr.com.
"""

import io
import re
import struct
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from renderer.assets.image_formats.raster import LARGEST_HALF, Raster, check_size, cut_off, sanitize
from renderer.support import limits, primaries
from renderer.support.errors import InputError, abridged
from renderer.support.geometry import Array, Floats

Header = dict[str, Any]

_MULTI_PART = 0x1000  # in the version field
_ROLES = {"RED": "R", "GREEN": "G", "BLUE": "B", "ALPHA": "A"}
_MAIN_LAYER = re.compile(r"(^|\.)(combined|beauty|rgba?|color|c|image)$", re.IGNORECASE)


class _Layer(NamedTuple):
    part: int
    name: str
    channels: dict[str, str]
    """The full name of each channel, by its role: R, G, B, A, Y, RY, BY or another."""


def recognizes(data: bytes) -> bool:
    return data.startswith(b"\x76\x2f\x31\x01")


def decode(data: bytes, name: str) -> Raster:
    import OpenEXR

    try:
        tables = _skip_headers(data, name)
        headers = [part.header for part in OpenEXR.File(io.BytesIO(data), header_only=True).parts]
        _check_sizes(headers, name)
        layer, *others = _layers(headers, name)
        _check_complete(data, tables, headers, name)
        parts = OpenEXR.File(io.BytesIO(data), separate_channels=True).parts
        if len(parts) < len(headers):  # the library drops a part that it cannot read
            raise RuntimeError("its pixels do not decode")
    except InputError:
        raise
    except (RuntimeError, ValueError, IndexError) as error:
        raise InputError(f"{name}: the EXR is damaged ({error}); export it again") from None

    header = headers[layer.part]
    planes = {role: parts[layer.part].channels[key].pixels for role, key in layer.channels.items()}
    colors = _color_roles(layer)
    warnings = []
    left_out = [key for role, key in layer.channels.items() if role not in (*colors, "A")]
    if left_out := left_out + [each.name or abridged(each.channels) for each in others]:
        warnings.append(f"only {layer.name or 'its colour'} is read, and not {abridged(left_out)}")
    if header.get("envmap") == OpenEXR.ENVMAP_CUBE:
        warnings.append("its cube faces are read as a flat image; convert it with exrenvmap -l")
    chromaticities = _chromaticities(header)
    if chromaticities is None:
        warnings.append(f"its colour space {header['colorInteropID']} is read as linear sRGB")
        chromaticities = primaries.REC_709
    return _frame(header, planes, colors, chromaticities, tuple(warnings))


def _skip_headers(data: bytes, name: str) -> int:
    """Return the offset of the chunk tables, which the library does not tell."""
    try:
        is_multi_part = struct.unpack_from("<I", data, 4)[0] & _MULTI_PART
        offset = 8
        while True:
            while data[offset]:  # an attribute: its name, type, size and value
                offset = data.index(0, data.index(0, offset) + 1) + 1
                offset += 4 + struct.unpack_from("<I", data, offset)[0]
            offset += 1
            if not is_multi_part:
                return offset
            if not data[offset]:
                return offset + 1
    except (IndexError, ValueError, struct.error):
        raise cut_off(name, "or damaged in its header") from None


def _check_complete(data: bytes, offset: int, headers: list[Header], name: str) -> None:
    """Refuse a file whose last chunk is not all there. The library would print its own errors."""
    first, last = len(data), 0
    try:
        while offset < first:  # the tables end where the first chunk starts
            (chunk,) = struct.unpack_from("<Q", data, offset)
            if not chunk:
                raise cut_off(name, "(its writer did not finish)")
            first, last, offset = min(first, chunk), max(last, chunk), offset + 8
        part = 0
        if struct.unpack_from("<I", data, 4)[0] & _MULTI_PART:
            (part,), last = struct.unpack_from("<I", data, last), last + 4
        if _is_deep(headers[part]):
            return
        last += 16 if "tiles" in headers[part] else 4  # the chunk's coordinates, then its size
        is_whole = last + 4 + struct.unpack_from("<I", data, last)[0] <= len(data)
    except (struct.error, OverflowError):
        is_whole = False
    if not is_whole:
        raise cut_off(name, f"after {len(data):,} bytes")


def _window(header: Header, key: str) -> tuple[int, int, int, int]:
    """Return a window's left, top, width and height, in pixels."""
    (left, top), (right, bottom) = (map(int, corner) for corner in header[key])
    return left, top, right - left + 1, bottom - top + 1


def _is_deep(header: Header) -> bool:
    return "deep" in str(header.get("type"))


def _check_sizes(headers: list[Header], name: str) -> None:
    """Refuse a file that would decode to too much.

    The library reads every channel of every part, each at two bytes a pixel or more.
    """
    size = 0
    for header in headers:
        check_size(*_window(header, "displayWindow")[2:], name)
        width, height = _window(header, "dataWindow")[2:]
        check_size(width, height, name)
        size += 2 * width * height * len(header["channels"])
    limits.FILE_BYTES.check(size, f"{name}, decoded", "save it with fewer layers")


def _layers(headers: list[Header], name: str) -> list[_Layer]:
    """Return the layers of all parts, with the one that is the picture first."""
    layers: dict[tuple[int, str], _Layer] = {}
    for part, header in enumerate(headers):
        for channel in header["channels"]:
            prefix, _, role = channel.name.rpartition(".")
            title = prefix or (header.get("name", "") if len(headers) > 1 else "")
            layer = layers.setdefault((part, prefix), _Layer(part, title, {}))
            layer.channels[_ROLES.get(role.upper(), role.upper())] = channel.name

    def rank(layer: _Layer) -> tuple[bool, ...]:
        is_main = not layer.name or bool(_MAIN_LAYER.search(layer.name))
        is_color = "R" in layer.channels or ("Y" in layer.channels and "X" not in layer.channels)
        return _is_deep(headers[layer.part]), not is_color, not is_main, bool(layer.name)

    ranked = sorted(layers.values(), key=rank)
    if not ranked or _is_deep(headers[ranked[0].part]):
        raise InputError(f"{name}: it has only deep data, which we do not read; flatten it")
    if not _color_roles(ranked[0]):
        raise InputError(
            f"{name}: none of its channels ({abridged(ranked[0].channels.values())}) is a colour; "
            "export it as RGB"
        )
    return ranked


def _color_roles(layer: _Layer) -> tuple[str, ...]:
    roles = layer.channels.keys()
    if len(roles) == 1:
        return tuple(roles)
    if roles & {"R", "G", "B"}:
        return "R", "G", "B"
    for wanted in (("Y", "RY", "BY"), ("X", "Y", "Z"), ("Y",)):
        if roles >= set(wanted):
            return wanted
    return ()


def _chromaticities(header: Header) -> Any:
    """Return the file's primaries and white, or None if it names a space that we do not know."""
    import OpenEXR

    space = header.get("colorInteropID", "unknown")
    if space != "data" and isinstance(header.get("chromaticities"), tuple):
        return header["chromaticities"]
    if space in ("data", "unknown"):
        return primaries.REC_709
    return OpenEXR.colorInteropIDToChromaticities(str(space))


def _frame(
    header: Header,
    planes: dict[str, Array],
    colors: tuple[str, ...],
    chromaticities: Any,
    warnings: tuple[str, ...],
) -> Raster:
    """Return the display window. Outside the data window, it is black with alpha 0."""
    left, top, width, height = _window(header, "displayWindow")
    data_left, data_top, data_width, data_height = _window(header, "dataWindow")
    x0, x1 = (min(max(x - left, 0), width) for x in (data_left, data_left + data_width))
    roles = (*colors, "A") if "A" in planes and "A" not in colors else colors
    matrix = primaries.conversion(chromaticities)
    weights = primaries.xyz_from_rgb(primaries.REC_709 if matrix is None else chromaticities)[1]

    def read(start: int, stop: int) -> Floats:
        band = np.zeros((stop - start, width, len(roles)), np.float32)
        y0, y1 = (min(max(y - top, start), stop) for y in (data_top, data_top + data_height))
        rows, columns = np.arange(y0, y1) + top - data_top, np.arange(x0, x1) + left - data_left
        for index, role in enumerate(roles):
            if (plane := planes.get(role)) is not None:
                # Chroma planes may have a sample for every other pixel.
                samples = plane.take(rows * len(plane) // data_height, axis=0)
                if len(columns) != plane.shape[1] or len(columns) != data_width:
                    samples = samples.take(columns * plane.shape[1] // data_width, axis=1)
                band[y0 - start : y1 - start, x0:x1, index] = samples
        with np.errstate(all="ignore"):
            if "RY" in colors:
                band[..., :3] = _rgb_from_chroma(band, weights)
            if matrix is not None and len(colors) == 3 and "X" not in colors:
                band[..., :3] = np.nan_to_num(band[..., :3], posinf=LARGEST_HALF) @ matrix.T
        return sanitize(band)

    return Raster(height, width, read, len(roles) > len(colors), warnings)


def _rgb_from_chroma(band: Floats, weights: Floats) -> Floats:
    """Return RGB from Y, (R - Y) / Y and (B - Y) / Y. `weights` make Y from RGB."""
    luminance = band[..., 0]
    red, blue = (band[..., 1] + 1) * luminance, (band[..., 2] + 1) * luminance
    return np.dstack([red, (luminance - weights[0] * red - weights[2] * blue) / weights[1], blue])


def write(path: Path, pixels: Array) -> None:
    """Write (H, W) or (H, W, channels) pixels as float32, or as uint32 if they are unsigned."""
    import OpenEXR

    name = "Y" if pixels.ndim == 2 else "RGBA"[: pixels.shape[2]]
    values = np.ascontiguousarray(pixels, np.uint32 if pixels.dtype.kind == "u" else np.float32)
    header = {"compression": OpenEXR.ZIP_COMPRESSION, "type": OpenEXR.scanlineimage}
    try:
        OpenEXR.File(header, {name: values}).write(str(path))
    except RuntimeError as error:
        raise OSError(str(error)) from None
