"""STL, binary and text. 3D Systems, "StereoLithography Interface Specification", 1989."""

import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np

from renderer.assets.meshfiles.assembly import PLAIN, assemble
from renderer.assets.meshfiles.linked_files import check_triangle_count, open_model
from renderer.assets.meshfiles.primitives import Indexed, Primitives, linear_colors
from renderer.assets.meshfiles.text import Words, key, printable, text_blocks, utf8_file
from renderer.assets.model import Model
from renderer.support import limits
from renderer.support.errors import InputError, Warnings
from renderer.support.files import decode_text
from renderer.support.geometry import Floats, Ints, length

_HEADER_BYTES = 84
_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])
_COLOR_FLAG = 0x8000
_KEYWORDS = b"solid facet outer vertex endloop endfacet endsolid end".split()
_COMMENT = re.compile(rb"(?m)^[ \t]*#.*")


def load_stl(path: Path) -> Model:
    warnings = Warnings(path)
    with open_model(path) as (file, size):
        if _is_text(file.read(4096), size):
            positions, facets, names = _read_text(utf8_file(file), path, size, warnings)
        else:
            positions, facets = _read_binary(file, path, size, warnings)
            names = ["geometry_0"]
    return assemble(positions, [facets], [(name, "") for name in names], warnings)


def _is_text(start: bytes, size: int) -> bool:
    """Return whether a file is text. Many binary files begin with "solid" too."""
    if size == _HEADER_BYTES + _FACET.itemsize * int.from_bytes(start[80:84], "little"):
        return False
    text = decode_text(start).lower()
    if re.search(r"\b(facet|loop)\s[^\0]*\bvertex\s", text):
        return True
    return text.lstrip().startswith("solid") and not re.search(r"[\0-\x08]", text)


def _read_binary(
    file: BinaryIO, path: Path, size: int, warnings: Warnings
) -> tuple[Floats, Primitives]:
    file.seek(0)
    header = file.read(_HEADER_BYTES)
    room, spare = divmod(size - _HEADER_BYTES, _FACET.itemsize)
    declared, layout = int.from_bytes(header[80:], "little"), _FACET
    if declared != room and not spare and int.from_bytes(header[80:], "big") == room:
        declared, layout = room, _FACET.newbyteorder(">")
    if room < 0 or (declared > room and (spare or _is_ascii_text(header + file.read(100)))):
        raise InputError(f"{path}: the file is cut off, or is not STL; export it again")

    count = min(declared, room)
    file.seek(_HEADER_BYTES + count * _FACET.itemsize)
    surplus = file.read(100 * _FACET.itemsize)
    if not declared or (not spare and _are_facets(surplus)):
        count = room
    elif surplus.strip(b"\0\x1a \r\n") and not surplus.lstrip().lower().startswith(b"endsolid"):
        warnings.add("the bytes after its last triangle are left out")
    check_triangle_count(count, path)
    if count != declared:
        warnings.add(
            f"its header counts {declared:,} triangles, but it holds {count:,}, which are read"
            + ("; export it again if some are missing" if count < declared else "")
        )

    file.seek(_HEADER_BYTES)
    facets = np.fromfile(file, layout, count)
    vertices = np.arange(3 * len(facets), dtype=np.int32).reshape(-1, 3)
    attributes = _facet_colors(header[:80], facets["attribute"].astype(np.uint16))
    positions = facets["corners"].astype(np.float32).reshape(-1, 3)
    return positions, Primitives.of_one_size("triangles", vertices, attributes)


def _is_ascii_text(data: bytes) -> bool:
    return not re.search(rb"[\0-\x08\x80-\xff]", data)


def _are_facets(data: bytes) -> bool:
    """Return whether bytes that the header does not count are triangles, and not padding."""
    facets = np.frombuffer(data, _FACET, len(data) // _FACET.itemsize)
    if _is_ascii_text(data) or not facets["corners"].any():
        return False
    with np.errstate(invalid="ignore", over="ignore"):
        sizes = np.nan_to_num(length(facets["normal"]))
        is_normal = (sizes == 0) | (np.abs(sizes - 1) < 0.01)
        return bool(is_normal.all() and (np.abs(facets["corners"]) < 1e9).all())


def _facet_colors(header: bytes, attributes: Ints) -> dict[str, Indexed]:
    """Return the colours in each facet's spare two bytes: a flag, and five bits a channel.

    VisCAM and SolidView set the flag on a facet that has a colour, and put blue lowest. Materialise
    clears it, puts red lowest, and gives the other facets' colour after COLOR= in the header.
    """
    has_flag = attributes >= _COLOR_FLAG
    default = np.array([PLAIN.base_color], np.float32)
    if found := re.search(rb"(?s)COLOR=(...)(?:.,MATERIAL=(...)|( MATERIAL=))?", header):
        default = linear_colors(np.array([list(found[2] or found[1])]), 255)
        # MeshLab writes this header, a little differently, and sets the flag as VisCAM does.
        is_colored, shifts = (has_flag if found[3] else ~has_flag & attributes.any()), [0, 5, 10]
    elif has_flag.any():
        is_colored, shifts = has_flag, [10, 5, 0]
    else:
        return {}
    palette = linear_colors((np.arange(_COLOR_FLAG)[:, None] >> shifts) & 31, 31)
    rows = np.where(is_colored, attributes % _COLOR_FLAG, _COLOR_FLAG).astype(np.int32)
    return {"color": Indexed(np.vstack([palette, default]), np.repeat(rows, 3))}


def _keyword_blocks(file: BinaryIO, path: Path) -> Iterator[tuple[Words, Ints]]:
    """Yield blocks of words, each with every word's key. A word in a solid's name has the key 0."""
    file.seek(0)
    for text, line in text_blocks(file, path):
        words = Words(text, path, line, _COMMENT)
        keys = words.keys(np.arange(len(words.starts)))
        is_named = np.isin(keys[words.firsts], np.array([key(b"solid"), key(b"endsolid")], "u8"))
        for first, count in zip(words.firsts[is_named], words.counts[is_named], strict=True):
            rest = keys[first + 1 : first + count]
            if key(b"endloop") not in rest:  # else the whole file is on this line
                rest[:] = 0
        yield words, keys


def _count_triangles(keys: Ints) -> int:
    return int((keys == key(b"vertex")).sum() - 2 * (keys == key(b"outer")).sum())


def _read_text(
    file: BinaryIO, path: Path, size: int, warnings: Warnings
) -> tuple[Floats, Primitives, list[str]]:
    """Return the positions, (V, 3) float64, the facets, and the name of each solid."""
    if size > len("vertex 0 0 0") * limits.TRIANGLES.maximum:
        counts = (_count_triangles(keys) for _, keys in _keyword_blocks(file, path))
        check_triangle_count(sum(counts), path)
    known = np.array([key(each) for each in _KEYWORDS], np.uint64)
    positions, facet_starts, solid_starts = bytearray(), [np.zeros(1, int)], [0]
    names, total, last = [""], 0, b""
    blocks = _keyword_blocks(file, path)
    for words, keys in blocks:
        vertices = np.flatnonzero(keys == key(b"vertex"))
        lines = np.searchsorted(words.firsts, vertices, "right") - 1
        line_ends = words.firsts[lines] + words.counts[lines]
        stops = np.minimum(line_ends, np.r_[vertices[1:], len(keys)])
        if (short := vertices + 3 >= stops).any():
            if stops[short.argmax()] < len(keys) or any(len(each) for _, each in blocks):
                raise words.error(vertices[short.argmax()], "too few numbers")
            last = b"vertex"
            break
        positions += words.numbers((vertices[:, None] + np.arange(1, 4)).ravel()).tobytes()
        opening = np.flatnonzero((keys == key(b"facet")) | (keys == key(b"outer")))
        facet_starts.append(total + np.searchsorted(vertices, opening))
        leading = keys[words.firsts]
        for word in words.firsts[leading == key(b"solid")]:
            is_named = word + 1 < len(keys) and not keys[word + 1]
            names.append(" ".join(decode_text(words.after(word)).split()) if is_named else "")
            solid_starts.append(total + int(np.searchsorted(vertices, word)))
        for word in words.firsts[~np.isin(leading, known)]:
            warnings.add("these statements are left out: {}", printable(words.word(word)))
        is_keyword = np.isin(keys, known) & (np.r_[np.uint64(0), keys[:-1]] != key(b"end"))
        for word in np.flatnonzero(is_keyword)[-1:]:
            last = words.word(word).lower()
        total += len(vertices)

    if last == b"endfacet":
        warnings.add("it has no endsolid, so export it again if some triangles are missing")
    elif last not in (b"endsolid", b"end"):
        raise InputError(f"{path}: the file is cut off in the middle of a solid; export it again")
    bounds = np.concatenate([*facet_starts, [total]])
    bounds = bounds[np.diff(bounds, prepend=-1) > 0]
    solids = np.searchsorted(solid_starts, bounds[:-1], "right") - 1
    facets = Primitives("triangles", np.diff(bounds), np.arange(total, dtype=np.int32), solids)
    return np.frombuffer(positions).reshape(-1, 3), facets, _node_names(names)


def _node_names(solids: list[str]) -> list[str]:
    """Return a different name for each solid.

    The first name is for any facets that come before the first `solid`.
    """
    names: dict[str, None] = {}
    repeats = Counter[str]()
    for solid in solids:
        name, stem = solid, solid or "geometry"
        while not name or name in names:
            name = f"{stem}_{repeats[stem] + bool(solid)}"
            repeats[stem] += 1
        names[name] = None
    return list(names)
