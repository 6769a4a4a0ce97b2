"""The statements of an OBJ file as arrays. Wavefront's Advanced Visualizer manual, appendix B1."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import BinaryIO

import numpy as np

from renderer.assets.meshfiles.linked_files import check_triangle_count, open_model
from renderer.assets.meshfiles.normals import BY_ANGLE, FLAT
from renderer.assets.meshfiles.text import Words, key, parse_all, printable, text_blocks, utf8_file
from renderer.support import limits
from renderer.support.errors import Warnings
from renderer.support.files import decode_text
from renderer.support.geometry import Array, Ints, ranges

VERTEX_KINDS = ("v", "vt", "vn")
BEFORE_THE_FIRST = -1
"""Marks a relative (negative) index that reaches back past the first vertex."""

COMMENT = re.compile(rb"#(?<!1[.,]#)[^\n]*|#(?![A-Z$])[^\n]*")  # but not the # of 1.#QNAN
_CORNER = re.compile(rb"[-+]?\d+(/([-+]?\d+)?){0,2}")
_POLYPAINT = re.compile(rb"#MRGB[ \t]+((?:[0-9a-fA-F]{8})+)")
_AFTER_NAME = re.compile(r"\s+#(?!\d|[0-9a-fA-F]{6}\b).*|^#\s.*")
_ELEMENTS = {"f": (b"f", b"fo"), "l": (b"l",), "p": (b"p",)}
_FREE_FORM = set(b"vp cstype deg bmat step curv curv2 surf parm trim hole scrv sp end con".split())
_FREE_FORM |= {b"mg", b"ctech", b"stech"}

_State = tuple[tuple[str, str], int]
"""The node and material, and the smoothing group, that apply to the next element."""


def name_in(text: str) -> str:
    """Return a name without the comment after it.

    The # of `Material #25` or `Tint_#2` is no comment.
    """
    return " ".join(_AFTER_NAME.sub("", text).split())


class Statements:
    """The parsed contents of an OBJ file. `take` hands out its arrays."""

    def __init__(self, path: Path, warnings: Warnings) -> None:
        self.groups: dict[tuple[str, str], int] = {}
        """Numbers each pair of a node's name and the text after `usemtl`, in order of use."""
        self.libraries: dict[bytes, None] = {}
        """The text after each `mtllib`."""
        self.polypaint = bytearray()
        """ZBrush's mask, red, green and blue for each vertex."""
        self.totals = dict.fromkeys(VERTEX_KINDS, 0)
        self._arrays = dict[tuple[str, str], tuple[bytearray, Array]]()
        """Each array's bytes, which grow in place, and an empty array of its type and width."""
        self._warnings = warnings
        self._node = self._material = ""
        self._smoothing_group = BY_ANGLE
        self._smoothing_groups: dict[bytes, int] = dict.fromkeys([b"", b"0", b"off", b"null"], FLAT)
        with open_model(path) as (file, size):
            file = utf8_file(file)
            if size > 2 * limits.TRIANGLES.maximum:  # a triangle takes at least two bytes
                check_triangle_count(sum(map(_count_triangles, _word_blocks(file, path))), path)
            for words in _word_blocks(file, path):
                self._read(words)

    def take(self, kind: str, column: str = "values") -> Array:
        """Hand over one array, which is empty if the file has no such statements.

        v, vt and vn have `values`, and v also `colored` (the rows that have a colour) and `colors`.
        f, l and p have `counts`, `line`, `group` and `smoothing` for each statement, and `v`, `vt`
        and `vn` for each corner. Those three count from 1, and are 0 where there is none.
        """
        data, like = self._arrays.pop((kind, column), (bytearray(), np.empty(0, np.int32)))
        return np.frombuffer(data, like.dtype).reshape(-1, *like.shape[1:])

    def _read(self, words: Words) -> None:
        keys = words.keys(words.firsts)
        vertices = {kind: np.flatnonzero(keys == key(kind.encode())) for kind in VERTEX_KINDS}
        elements = {kind: _element_lines(keys, kind) for kind in _ELEMENTS}
        is_other = np.ones(len(keys), bool)
        for lines in (*vertices.values(), *elements.values()):
            is_other[lines] = False
        others = np.flatnonzero(is_other)
        states = [self._state(), *(self._apply(words, word) for word in words.firsts[others])]

        for kind, lines in elements.items():
            if len(lines):
                self._read_elements(words, kind, lines, vertices)
                used, repeats = np.unique(np.searchsorted(others, lines), return_counts=True)
                numbered = [
                    (self.groups.setdefault(names, len(self.groups)), smoothing)
                    for names, smoothing in map(states.__getitem__, used.tolist())
                ]
                group, smoothing = np.repeat(np.array(numbered, np.int32), repeats, axis=0).T
                self._add(kind, group=group, smoothing=smoothing)
        for kind, lines in vertices.items():
            if len(lines):
                self._read_vertices(words, kind, lines)
        for digits in _POLYPAINT.findall(words.text) if b"#" in words.text else ():
            self.polypaint += bytes.fromhex(digits.decode())

    def _add(self, kind: str, **columns: Array) -> None:
        for name, values in columns.items():
            data, _ = self._arrays.setdefault((kind, name), (bytearray(), values[:0].copy()))
            data += values.tobytes()

    def _state(self) -> _State:
        return (self._node, self._material), self._smoothing_group

    def _apply(self, words: Words, word: int) -> _State:
        """Read a statement that is not geometry. Return the state that it leaves."""
        keyword, rest = words.word(word).lower(), words.after(word)
        if keyword == b"s":
            name, known = rest.partition(b"#")[0].strip().lower(), self._smoothing_groups
            self._smoothing_group = known.setdefault(name, len(known))
        elif keyword in (b"o", b"g"):
            self._node = name_in(decode_text(rest))
        elif keyword == b"usemtl":
            self._material = " ".join(decode_text(rest).split())
        elif keyword == b"mtllib":
            self.libraries[rest] = None
        elif keyword in _FREE_FORM:
            self._warnings.add("curves and free-form surfaces are left out; export polygons")
        else:
            self._warnings.add("these statements are left out: {}", printable(keyword))
        return self._state()

    def _read_vertices(self, words: Words, kind: str, lines: Ints) -> None:
        counts = words.counts[lines] - 1
        if (short := counts < (1 if kind == "vt" else 3)).any():
            raise words.error(words.firsts[lines[short.argmax()]], "too few numbers")
        line, step = ranges(counts)
        numbers = words.numbers(words.firsts[lines][line] + 1 + step)
        starts = np.flatnonzero(step == 0)[:, None]
        values = numbers.take(starts + np.arange(2 if kind == "vt" else 3), mode="clip")
        values[counts == 1, 1] = 0
        with np.errstate(over="ignore"):
            self._add(kind, values=values if kind == "v" else values.astype(np.float32))
            if kind == "v" and len(colored := np.flatnonzero(counts >= 6)):
                colors = numbers[starts[colored] + np.arange(3, 6)].astype(np.float32)
                self._add(kind, colored=self.totals[kind] + colored, colors=colors)
        self.totals[kind] += len(lines)

    def _read_elements(
        self, words: Words, kind: str, lines: Ints, vertices: Mapping[str, Ints]
    ) -> None:
        counts = words.counts[lines] - 1
        line, step = ranges(counts)
        columns = _corner_indices(words, words.firsts[lines][line] + 1 + step)
        for name, indices in zip(VERTEX_KINDS, columns, strict=True):
            if (relative := indices < 0).any():
                before = self.totals[name] + np.searchsorted(vertices[name], lines)
                absolute = before[line] + indices + 1
                absolute[absolute < 1] = BEFORE_THE_FIRST
                indices = np.where(relative, absolute, indices)
            self._add(kind, **{name: np.minimum(indices, 2**31 - 1).astype(np.int32)})
        numbers = words.line_numbers(words.firsts[lines])
        self._add(kind, counts=counts.astype(np.int32), line=numbers.astype(np.uint32))


def _word_blocks(file: BinaryIO, path: Path) -> Iterator[Words]:
    file.seek(0)
    for text, line in text_blocks(file, path, continuations=True):
        yield Words(text, path, line, COMMENT)


def _element_lines(keys: Ints, kind: str) -> Ints:
    return np.flatnonzero(np.logical_or.reduce([keys == key(each) for each in _ELEMENTS[kind]]))


def _count_triangles(words: Words) -> int:
    faces = _element_lines(words.keys(words.firsts), "f")
    return int(np.maximum(words.counts[faces] - 3, 0).sum())


def _corner_indices(words: Words, corners: Ints) -> Ints:
    """Return (3, corners): v, vt and vn from words such as 1/2/3 or 1//3, with 0 for none."""
    text = words.joined(corners)
    field_ends = np.flatnonzero((text == ord("/")) | (text == ord(" ")))
    fields = np.diff(np.flatnonzero(text[field_ends] == ord(" ")), prepend=-1)
    is_given = np.diff(field_ends, prepend=-1) > 1
    text[field_ends] = ord(" ")
    given = parse_all(text.tobytes(), np.int64, int(np.count_nonzero(is_given)))
    if given is None or fields.max(initial=0) > 3:
        wrong = next((word for word in corners if not _CORNER.fullmatch(words.word(word))), None)
        raise words.error(
            corners[0] if wrong is None else wrong, "expected indices such as 1, 1/2, 1//3 or 1/2/3"
        )
    if len(given) == 3 * len(corners):
        return given.reshape(-1, 3).T
    values = np.zeros(len(is_given), np.int64)
    values[is_given] = given
    field = np.arange(3)[:, None]
    return values.take(np.cumsum(fields) - fields + field, mode="clip") * (field < fields)
