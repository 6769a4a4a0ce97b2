"""Large text files as arrays of words and numbers, with no Python loop over their lines."""

import codecs
import io
import math
import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np

from renderer.support import limits
from renderer.support.errors import InputError
from renderer.support.files import decode_text
from renderer.support.geometry import Array, Floats, Ints

BLOCK_BYTES = 1 << 20

_SPACE = ord(" ")  # control characters, which are below it, count as white space too
_CONTROLS_TO_SPACES = bytes(max(byte, _SPACE) for byte in range(256))
_LOW_BYTES = np.array([(1 << 8 * count) - 1 for count in range(9)], np.uint64)
_MAX_DIGITS = 18  # so many always fit in an int64
_POWERS_OF_TEN = 10.0 ** np.arange(40)
# A line continuation is replaced by this white space, so that line numbers can still count it.
_CONTINUATION = b"\v"
# Microsoft's C library rounds 1.#INF, 1.#IND and 1.#QNAN as if they were digits, to 1.#J and such.
_NOT_FINITE = re.compile(
    rb"[-+]?(1[.,]#[a-z$]+\d*(e[-+]\d+)?|[qs]?nan[qs]?(\(\w*\))?|\xe2\x88\x9e)"
)
_THOUSANDS = re.compile(rb"[-+]?\d{1,3}(,\d{3})+\.\d*")


def parse_number(word: bytes) -> float:
    """Parse a number as C, C++, .NET or Fortran prints it, with a decimal point or comma.

    The libraries' own spellings of values that are not finite give NaN. Raises ValueError.
    """
    try:
        return float(word.replace(b",", b"."))
    except ValueError:
        word = word.lower().replace("−".encode(), b"-").rstrip(b",;")
    if _NOT_FINITE.fullmatch(word):
        return math.nan
    if _THOUSANDS.fullmatch(word):
        return float(word.replace(b",", b""))
    return float(word.replace(b",", b".").replace(b"d", b"e"))


def key(word: bytes) -> int:
    """Return what `Words.keys` gives for this lower-case word."""
    return int.from_bytes(word[:8], "little")


def utf8_file(file: BinaryIO) -> BinaryIO:
    """Return the file from its start, or a UTF-8 copy if it is UTF-16 or UTF-32."""
    file.seek(0)
    start = file.read(2)
    file.seek(0)
    if start in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE) or start.count(0) == 1:
        return io.BytesIO(decode_text(file.read()).encode())
    return file


def text_blocks(
    file: BinaryIO, path: Path, first_line: int = 1, continuations: bool = False
) -> Iterator[tuple[bytes, int]]:
    """Yield the rest of a file in blocks of LF-ended lines, each with its first line's number.

    With `continuations`, a backslash at the end of a line joins the next line to it.
    """
    pending = b""
    while True:
        more = file.read(max(BLOCK_BYTES, len(pending)))
        text = pending + more if more else pending + b"\n"
        held = b"\r" if text.endswith(b"\r") else b""  # its LF may be in the next block
        if b"\r" in text:
            text = text.removesuffix(held).replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        if continuations and b"\\" in text:
            text = re.sub(rb"\\[ \t]*\n", _continued, text)
        end = text.rfind(b"\n") + 1 if more else len(text)
        block, pending = text[:end], text[end:] + held
        if len(pending) > limits.TEXT_BYTES.maximum:
            raise InputError(f"{path}:{first_line}: this line has no end; is it a text file?")
        if block:
            yield block if block.isascii() else block.replace(codecs.BOM_UTF8, b""), first_line
            first_line += _line_ends(block, end)
        if not more:
            return


def _continued(backslash: re.Match[bytes]) -> bytes:
    """Return what replaces a line's final backslash. In a comment or a path it joins nothing."""
    text, start = backslash.string, backslash.start()
    line = text[text.rfind(b"\n", 0, start) + 1 : start]
    is_path = b"\\" in line and not line[-1:].isspace()
    return backslash[0] if is_path or line.lstrip().startswith(b"#") else b" " + _CONTINUATION


def _line_ends(text: bytes, end: int) -> int:
    breaks = int(np.count_nonzero(np.frombuffer(text, np.uint8, end) == ord("\n")))
    return breaks + (text.count(_CONTINUATION, 0, end) if _CONTINUATION in text else 0)


class Words:
    """A block of text, split at white space. Lines with no words are not counted as lines."""

    def __init__(
        self, text: bytes, path: Path, first_line: int, comment: re.Pattern[bytes] | None = None
    ) -> None:
        self.text, self._path, self._first_line = text, path, first_line
        if comment and b"#" in text:
            text = comment.sub(lambda found: b" " * len(found[0]), text)
        if not text.isascii():
            text = text.replace("\xa0".encode(), b"  ")
        # The padding lets `keys` read eight bytes from the start of any word.
        self._characters = np.frombuffer(text + b" " * 8, np.uint8)
        edges = np.flatnonzero(np.diff(self._characters > _SPACE, prepend=False))
        self.starts, self.ends = edges[::2], edges[1::2]
        """(words,): offsets in `text`."""
        self._breaks = np.flatnonzero(np.frombuffer(text, np.uint8) == ord("\n"))
        bounds = np.r_[0, np.searchsorted(self.starts, self._breaks), len(self.starts)]
        counts = np.diff(bounds)
        self.firsts, self.counts = bounds[:-1][counts > 0], counts[counts > 0]
        """(lines,): each line's first word, and how many words it has."""

    def keys(self, words: Ints) -> Ints:
        """Return the first eight letters of each word, in lower case, as a uint64."""
        starts = self.starts[words]
        letters = np.ndarray((len(self._characters) - 7,), "<u8", self._characters, strides=(1,))
        lower = letters[starts] | np.uint64(0x2020_2020_2020_2020)
        return lower & _LOW_BYTES[np.minimum(self.ends[words] - starts, 8)]

    def word(self, word: int) -> bytes:
        return self.text[self.starts[word] : self.ends[word]]

    def after(self, word: int) -> bytes:
        """Return the rest of a word's line, with any comment."""
        start = self.ends[word]
        return self.text[start : self.text.find(b"\n", start)].replace(_CONTINUATION, b"").strip()

    def line_numbers(self, words: Ints) -> Ints:
        starts = self.starts[words]
        numbers = self._first_line + np.searchsorted(self._breaks, starts)
        if _CONTINUATION in self.text:
            continued = np.flatnonzero(np.frombuffer(self.text, np.uint8) == _CONTINUATION[0])
            numbers += np.searchsorted(continued, starts)
        return numbers

    def error(self, word: int, cause: str) -> InputError:
        start = int(self.starts[word])
        line = self.text[self.text.rfind(b"\n", 0, start) + 1 : self.text.find(b"\n", start)]
        return InputError(
            f"{self._path}:{self._first_line + _line_ends(self.text, start)}: cannot read "
            f"'{printable(line)}' ({cause}); mend the line or export the model again"
        )

    def joined(self, words: Ints) -> Ints:
        """Return the characters of words, given in rising order, with a space after each."""
        edges = np.column_stack([self.starts[words], self.ends[words] + 1]).ravel()
        chosen = np.repeat(np.tile([False, True], len(words)), np.diff(edges, prepend=0))
        characters = self._characters[: len(chosen)][chosen]
        characters[characters < _SPACE] = _SPACE
        return characters

    def numbers(self, words: Ints) -> Floats:
        """Return words, which must be in rising order, as float64."""
        text = self.joined(words).tobytes()
        plain = text.replace(b",", b".")
        values = _decimals(plain, self.ends[words] - self.starts[words])
        if values is None:
            values = parse_all(plain, np.float64, len(words))
        if values is not None:
            return values
        values = np.empty(len(words))
        for index, word in enumerate(text.split()):
            try:
                values[index] = parse_number(word)
            except ValueError:
                raise self.error(words[index], f"{printable(word)} is not a number") from None
        return values


def printable(text: bytes, most: int = 60) -> str:
    """Return the start of some text from a file, fit to be put in a message."""
    return " ".join(decode_text(text[: 4 * most].translate(_CONTROLS_TO_SPACES)).split())[:most]


def parse_all(text: bytes, kind: type, count: int) -> Array | None:
    """Return `count` plain numbers separated by spaces, or None for any other text."""
    with warnings.catch_warnings():
        warnings.simplefilter("error", DeprecationWarning)  # older numpy warns instead of raising
        try:
            values: Array = np.fromstring(text, kind, sep=" ")
        except (ValueError, DeprecationWarning):
            return None
    return values if len(values) == count else None


def _decimals(text: bytes, lengths: Ints) -> Floats | None:
    """Return numbers that %f or %e printed, or None for any other text.

    They are read as integers and scaled, which is several times faster than parsing floats.
    `lengths` is (words,): the characters in each.
    """
    characters, ends = np.frombuffer(text, np.uint8), np.cumsum(lengths + 1) - 1
    starts = ends - lengths
    if has_exponents := b"e" in text or b"E" in text:
        marks = np.flatnonzero(characters | 32 == ord("e"))
        if not _is_one_in_each(marks, starts, ends):
            return None
        text, ends = text.replace(b"e", b" ").replace(b"E", b" "), marks
    if (ends - starts).max(initial=0) > _MAX_DIGITS or text.endswith((b". ", b"- ", b"+ ")):
        return None
    integers = parse_all(text.replace(b".", b""), np.int64, len(ends) * (1 + has_exponents))
    if integers is None:
        return None
    points = np.flatnonzero(characters == ord("."))
    if _is_one_in_each(points, starts, ends):
        places = ends - points - 1
    else:
        owners = np.searchsorted(starts, points, "right") - 1
        if not np.diff(owners).all() or (points > ends[owners]).any():
            return None
        places = np.zeros(len(ends), int)
        places[owners] = ends[owners] - points - 1
    if not has_exponents:
        return integers / _POWERS_OF_TEN[places]
    powers = integers[1::2].astype(np.float64) - places
    if np.abs(powers).max() >= len(_POWERS_OF_TEN):
        return None
    scales = _POWERS_OF_TEN[np.abs(powers).astype(int)]
    return np.where(powers < 0, integers[::2] / scales, integers[::2] * scales)


def _is_one_in_each(offsets: Ints, starts: Ints, ends: Ints) -> bool:
    return len(offsets) == len(starts) and bool(((starts <= offsets) & (offsets < ends)).all())
