"""The header of a PLY file. Greg Turk, "The PLY Polygon File Format", 1994."""

import codecs
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from renderer.assets.meshfiles.text import printable
from renderer.support.errors import InputError

_MAX_HEADER_BYTES = 1 << 20
_BYTE_ORDERS = {"ascii": None, "binary_little_endian": "<", "binary_big_endian": ">"}
_TYPES = {
    **{f"int{8 * size}": f"i{size}" for size in (1, 2, 4, 8)},
    **{f"uint{8 * size}": f"u{size}" for size in (1, 2, 4, 8)},
    **{f"float{8 * size}": f"f{size}" for size in (2, 4, 8)},
    **{"char": "i1", "short": "i2", "int": "i4", "uchar": "u1", "ushort": "u2", "uint": "u4"},
    **{"half": "f2", "float": "f4", "double": "f8"},
}


class Property(NamedTuple):
    name: str
    kind: np.dtype[Any]
    count_kind: np.dtype[Any] | None = None
    """The type of a list's length; None for a single value."""


@dataclass
class Element:
    name: str
    count: int
    properties: list[Property] = field(default_factory=list)


@dataclass
class Header:
    """Names are in lower case."""

    size: int
    """In bytes."""
    lines: int
    byte_order: str | None = None
    """< or >; None for text."""
    elements: list[Element] = field(default_factory=list)
    textures: list[bytes] = field(default_factory=list)
    """The names in MeshLab's `comment TextureFile` lines."""


def read_header(file: BinaryIO, path: Path) -> Header:
    start = file.read(_MAX_HEADER_BYTES)
    opening = re.match(rb"(?i)(?:%b)?\s*ply[ \t]*(\r\n|\r|\n)" % codecs.BOM_UTF8, start)
    if not opening:
        raise InputError(f"{path}: it does not begin with 'ply'; is it a PLY file?")
    # Binary data may begin with an LF, so one after a CR belongs to the header only in a CRLF file.
    line_end = rb"\r" if opening[1] == b"\r" else rb"\r?\n"
    closing = re.search(rb"(?i)[\r\n][ \t]*end_header[ \t]*(?:%b|\Z)" % line_end, start)
    if not closing:
        raise InputError(
            f"{path}: it has no end_header, so it is cut off or damaged; export it again"
        )
    lines = start[: closing.end()].splitlines()
    header, has_format = Header(closing.end(), len(lines)), False
    for number, line in enumerate(lines, 1):
        keyword, *words = printable(line, _MAX_HEADER_BYTES).lower().split() or [""]
        try:
            if keyword == "format":
                header.byte_order, has_format = _BYTE_ORDERS[words[0]], True
            elif keyword == "element":
                name, count = words
                if int(count) < 0:
                    raise ValueError(count)
                header.elements.append(Element(name, int(count)))
            elif keyword == "property":
                header.elements[-1].properties.append(_property(words, header.byte_order or "="))
            elif texture := re.match(rb"(?i)\s*comment\s+TextureFile\s+(\S.*)", line):
                header.textures.append(texture[1].strip())
        except (LookupError, ValueError):
            raise InputError(
                f"{path}:{number}: cannot read '{printable(line)}' in the header; mend the line or "
                "export the model again"
            ) from None
    if not has_format:
        raise InputError(f"{path}: its header has no format line; export it again")
    return header


def _property(words: list[str], byte_order: str) -> Property:
    def kind(name: str) -> np.dtype[Any]:
        return np.dtype(byte_order + _TYPES[name])

    if words[0] != "list":
        return Property(" ".join([words[1], *words[2:]]), kind(words[0]))
    if kind(words[1]).kind == "f":
        raise ValueError(words[1])
    return Property(words[3], kind(words[2]), kind(words[1]))
