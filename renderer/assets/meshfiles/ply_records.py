"""The body of a PLY file, text or binary, in blocks of records."""

import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from renderer.assets.meshfiles import text
from renderer.assets.meshfiles.ply_header import Element, Header
from renderer.support.errors import InputError, Warnings
from renderer.support.geometry import Array, Ints, ranges

_EXTRA = "it holds more data than its header declares, which is left out"
_STRUCT_CODES = {1: "B", 2: "H", 4: "I", 8: "Q"}


class Column(NamedTuple):
    """One property of some records."""

    values: Array
    """In the file's type if it is binary, and float64 if it is text. Lists lie end to end."""
    counts: Ints | None = None
    """(records,): the length of each list."""


ElementBlock = tuple[Element, dict[str, Column]]


def record_blocks(
    file: BinaryIO, path: Path, header: Header, warnings: Warnings, wanted: tuple[str, ...]
) -> Iterator[ElementBlock]:
    """Return the records of the `wanted` elements, by property."""
    file.seek(header.size)
    read = _text_blocks if header.byte_order is None else _binary_blocks
    return read(file, path, header, warnings, wanted)


def _cut_off(path: Path, element: Element, read: int) -> InputError:
    return InputError(
        f"{path}: the file is cut off or damaged: it ends after {read:,} of the "
        f"{element.count:,} {element.name} records in its header; export it again"
    )


def _text_blocks(
    file: BinaryIO, path: Path, header: Header, warnings: Warnings, wanted: tuple[str, ...]
) -> Iterator[ElementBlock]:
    texts = text.text_blocks(file, path, header.lines + 1)
    blocks = (text.Words(each, path, at) for each, at in texts)
    blocks = (words for words in blocks if len(words.firsts))
    words, line = next(blocks, None), 0
    for element in (each for each in header.elements if each.properties):
        read = 0
        while read < element.count:
            if words is None:
                raise _cut_off(path, element, read)
            end = min(len(words.firsts), line + element.count - read)
            if element.name in wanted:
                try:
                    yield element, _text_records(words, slice(line, end), element, warnings)
                except _ShortRecord as short:
                    row = line + short.row
                    if row == len(words.firsts) - 1 and next(blocks, None) is None:
                        raise _cut_off(path, element, read + short.row) from None
                    cause = f"its numbers do not fit the header's {element.name}"
                    raise words.error(words.firsts[row], cause) from None
            read, line = read + end - line, end
            if line == len(words.firsts):
                words, line = next(blocks, None), 0
    if words is not None:
        warnings.add(_EXTRA)


class _ShortRecord(Exception):
    def __init__(self, row: int) -> None:
        self.row = row


def _text_records(
    words: text.Words, lines: slice, element: Element, warnings: Warnings
) -> dict[str, Column]:
    """Return the columns of some lines, each of which is one record."""
    first = words.firsts[lines][0]
    cursors = words.firsts[lines] - first
    ends = cursors + words.counts[lines]
    numbers = words.numbers(first + np.arange(ends[-1]))
    columns = {}
    for each in element.properties:
        values = numbers.take(cursors, mode="clip")
        cursors = cursors + 1
        fits = cursors <= ends
        if each.count_kind is not None:
            fits &= (values >= 0) & (values <= ends - cursors)
        if not fits.all():
            raise _ShortRecord(int(fits.argmin()))
        if each.count_kind is None:
            columns[each.name] = Column(values)
        else:
            counts = values.astype(np.int32)
            record, step = ranges(counts)
            columns[each.name] = Column(numbers[cursors[record] + step], counts)
            cursors = cursors + counts
    if (cursors < ends).any():
        warnings.add(_EXTRA)
    return columns


def _binary_blocks(
    file: BinaryIO, path: Path, header: Header, warnings: Warnings, wanted: tuple[str, ...]
) -> Iterator[ElementBlock]:
    data, byte_order = b"", header.byte_order or "="
    for element in (each for each in header.elements if each.properties):
        read = 0
        while read < element.count:
            starts, end = _record_starts(data, element, element.count - read, byte_order)
            if len(starts) and element.name in wanted:
                yield element, _binary_records(data, starts, element)
            read, data = read + len(starts), data[end:]
            if not len(starts):
                if not (more := file.read(max(text.BLOCK_BYTES, len(data)))):
                    raise _cut_off(path, element, read)
                data += more
    if (data + file.read(text.BLOCK_BYTES)).strip(b"\0\x1a \r\n"):
        warnings.add(_EXTRA)


def _values_at(data: bytes, offsets: Ints, kind: np.dtype[Any]) -> Array:
    at_every_byte = np.ndarray((max(len(data) - kind.itemsize + 1, 0),), kind, data, strides=(1,))
    return at_every_byte[offsets].astype(kind.newbyteorder("="), copy=False)


def _record_starts(data: bytes, element: Element, most: int, byte_order: str) -> tuple[Ints, int]:
    """Return the offsets of up to `most` whole records in `data`, and where they end."""
    # For each list: the bytes of scalars before it, its length's reader and size, its item size.
    lists, gap = [], 0
    for each in element.properties:
        if each.count_kind is None:
            gap += each.kind.itemsize
        else:
            reader = struct.Struct(byte_order + _STRUCT_CODES[each.count_kind.itemsize])
            lists.append((gap, reader.unpack_from, reader.size, each.kind.itemsize))
            gap = 0

    def walk(count: int) -> list[int]:
        bounds, at, size = [0], 0, len(data)
        try:
            for _ in range(count):
                for before, unpack, length_size, item_size in lists:
                    at += before + length_size + unpack(data, at + before)[0] * item_size
                at += gap
                if at > size:
                    break
                bounds.append(at)
        except (struct.error, OverflowError):
            pass  # the rest of this record is in the next block
        return bounds

    if not (stride := walk(1)[-1]):
        return np.empty(0, int), 0
    # Most files have lists of one length, and then the records need not be walked one by one.
    starts, at = stride * np.arange(min(most, len(data) // stride)), 0
    for before, unpack, length_size, item_size in lists:
        lengths = _values_at(data, starts + at + before, np.dtype(f"u{length_size}"))
        if (lengths != lengths[0]).any():
            bounds = walk(most)
            return np.array(bounds[:-1]), bounds[-1]
        at += before + length_size + unpack(data, at + before)[0] * item_size
    return starts, stride * len(starts)


def _binary_records(data: bytes, cursors: Ints, element: Element) -> dict[str, Column]:
    columns = {}
    for name, kind, count_kind in element.properties:
        if count_kind is None:
            columns[name] = Column(_values_at(data, cursors, kind))
            cursors = cursors + kind.itemsize
            continue
        unsigned = np.dtype(count_kind.str.replace("i", "u"))
        counts = _values_at(data, cursors, unsigned).astype(np.int64)
        cursors = cursors + count_kind.itemsize
        record, step = ranges(counts)
        values = _values_at(data, cursors[record] + step * kind.itemsize, kind)
        columns[name] = Column(values, counts.astype(np.int32))
        cursors = cursors + counts * kind.itemsize
    return columns
