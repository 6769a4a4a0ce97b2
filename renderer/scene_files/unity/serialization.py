"""Unity's text files: a YAML document for each object, and typed access to its fields."""

import math
import re
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import yaml

from renderer.support.color import linear_from_srgb
from renderer.support.errors import InputError
from renderer.support.files import decode_text, failed_download_hint, read_bytes
from renderer.support.geometry import Floats

MIRROR_Z = np.array([1.0, 1, -1])
"""Multiplies a vector to take it between Unity's left-handed axes and ours."""
MIRROR_QUATERNION = np.array([-1.0, -1, 1, 1])
"""The same for a quaternion, as x, y, z, w."""

_HEADER = re.compile(r"^--- !u!(\d+) &(-?\d{1,20})( stripped)?[^\n]*\n\s*(\w+):", re.MULTILINE)
_SURROGATES = re.compile(r"\\u(D[89AB][0-9A-Fa-f]{2})\\u(D[C-F][0-9A-Fa-f]{2})")
_EMPTY_KEY = re.compile(r"^( +(?:- )?):(?= |$)", re.MULTILINE)
_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_MAX_NESTING = 200
_MAX_NUMBER = 1e9


class Reference(NamedTuple):
    file_id: int
    """The object's ID within its file. 0 is no object."""
    guid: str = ""
    """The GUID of that file, or empty for the file that holds the reference."""


class OuterReference(dict[str, Any]):
    """A reference from a prefab's object, set by an override, to an object of the outer file."""

    def __init__(self, reference: dict[str, Any], scope: dict[int, Any]) -> None:
        super().__init__(reference)
        self.scope = scope


@dataclass(eq=False)
class Block:
    """One object of a file. Its text is parsed only if its fields are needed."""

    kind: str
    """Its class, such as `MeshRenderer`."""
    ids: tuple[int, ...]
    """Its file ID. An object of a model has one for each way that Unity has numbered them."""
    path: Path
    line: int = 0
    source: str | dict[str, Any] = field(default_factory=dict)
    stripped: bool = False
    """Whether it only stands for an object inside a prefab instance."""
    is_coarse_level: bool = False
    """Whether it is a model's renderer for a level of detail after the first."""

    @cached_property
    def data(self) -> Any:
        if isinstance(self.source, dict):
            return self.source
        return Fields(parse_yaml(self.source, self.path, self.line), self.place)[self.kind].data

    @property
    def place(self) -> str:
        return f"{self.path}:{self.line}" if self.line else str(self.path)

    @property
    def is_disabled(self) -> bool:
        """Whether it is saved as switched off. As `peek`, this parses nothing."""
        return "\n  m_Enabled: 0" in str(self.source)

    def peek(self, key: str) -> Reference:
        """Return a reference without parsing the rest, which for a script may be anything."""
        if isinstance(self.source, dict):
            return Fields(self.source, self.place)[key].reference()
        pattern = rf"\b{key}: *{{ *fileID: *(-?\d{{1,20}})(?:,\s*guid: *(\w+))?"
        found = re.search(pattern, self.source)
        return Reference(int(found[1]), found[2] or "") if found else Reference(0)


class NotText(InputError):
    """A file is in Unity's binary form."""


def read_blocks(path: Path) -> list[Block]:
    data = read_bytes(path)
    if what := failed_download_hint(data):
        raise InputError(f"{path}: {what}")
    text = decode_text(data) if b"\0\0" not in data[:64] else ""
    if not text:
        raise NotText(
            f"{path}: Unity saved this as binary. In Edit > Project Settings > Editor, set Asset "
            "Serialization > Mode to Force Text, and save it again"
        )
    if conflict := re.search(r"^<{7} ", text, re.MULTILINE):
        line = text.count("\n", 0, conflict.start()) + 1
        raise InputError(f"{path}:{line}: it has a merge conflict; resolve that first")
    headers = list(_HEADER.finditer(text))
    if not headers:
        raise InputError(f"{path}: it holds no Unity objects; save it again from Unity")
    blocks, line, last = [], 1, 0
    for header, end in zip(headers, [*(h.start() for h in headers[1:]), None], strict=True):
        line, last = line + text.count("\n", last, header.start(4)), header.start(4)
        blocks.append(
            Block(header[4], (int(header[2]),), path, line, text[last:end], bool(header[3]))
        )
    return blocks


def parse_yaml(text: str, path: Path, first_line: int = 1) -> Any:
    """Return dicts, lists and strings. Typed loaders would read a GUID of digits as a number.

    They are built from the parser's events, which is faster than `yaml.load`, and does not recurse.
    """
    if "\\uD" in text:  # Unity escapes an emoji as a surrogate pair, which YAML forbids
        text = _SURROGATES.sub(lambda m: bytes.fromhex(m[1] + m[2]).decode("utf-16-be"), text)
    text = _EMPTY_KEY.sub(r"\1'':", text)
    stack: list[list[Any]] = [[]]
    try:
        for event in yaml.parse(text, _LOADER):
            kind = type(event)
            if isinstance(event, yaml.ScalarEvent):
                stack[-1].append(event.value)
            elif kind in (yaml.MappingStartEvent, yaml.SequenceStartEvent):
                stack.append([])
                if len(stack) > _MAX_NESTING:
                    raise yaml.MarkedYAMLError(problem="it nests too deeply")
            elif kind is yaml.MappingEndEvent:
                stack[-2].append(_mapping(stack.pop()))
            elif kind is yaml.SequenceEndEvent:
                stack[-2].append(stack.pop())
            elif kind is yaml.AliasEvent:
                stack[-1].append("")
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        cause = getattr(error, "problem", "it is damaged")
        line = first_line + (mark.line if mark else 0)
        raise InputError(f"{path}:{line}: {cause}; mend it, or save it again from Unity") from None
    return stack[0][0] if stack[0] else {}


def _mapping(items: list[Any]) -> dict[str, Any] | list[Any]:
    """Return keys and values as a dict. Unity 4 wrote a list by repeating the key `data`."""
    keys, values = items[::2], items[1::2]
    if keys and keys.count("data") == len(keys):
        return values
    return dict(zip(map(str, keys), values, strict=True))


class Fields:
    """A value of a file, which may be absent: old versions of Unity lack many fields.

    `fields["m_Shadows"]["m_Type"].integer(0)` reads one, with its default.
    """

    def __init__(self, data: Any, place: str, key: str = "", scope: Any = None) -> None:
        self._data, self.place, self._key = data, place, key
        self.scope = scope
        """The objects that its references name, by file ID."""

    @property
    def data(self) -> Any:
        return self._data

    def __bool__(self) -> bool:
        return self.data not in (None, "", [], {})

    def __getitem__(self, key: str) -> "Fields":
        value = self.data.get(key) if isinstance(self.data, dict) else None
        return Fields(value, self.place, f"{self._key}.{key}".lstrip("."), self.scope)

    def first(self, *keys: str) -> "Fields":
        """Return the first of several fields that is there."""
        return next((each for key in keys if (each := self[key])), self[keys[0]])

    def items(self) -> list["Fields"]:
        listed = self.data if isinstance(self.data, list) else ()
        return [Fields(item, self.place, self._key, self.scope) for item in listed]

    def text(self, default: str = "") -> str:
        return self.data if isinstance(self.data, str) and self.data else default

    def number(
        self, default: float = 0, low: float = -_MAX_NUMBER, high: float = _MAX_NUMBER
    ) -> float:
        """Return the value, clamped to a range. One that is not finite gives the default."""
        try:
            value = float(self.data) if self else default
        except (TypeError, ValueError):
            raise self._wrong("a number") from None
        return min(max(value if math.isfinite(value) else default, low), high)

    def is_finite(self) -> bool:
        """Return whether no part of a vector is NaN or infinite, as Unity may write it."""
        parts = self.data.values() if isinstance(self.data, dict) else ()
        return not any(re.fullmatch(r"(?i)[-+]?(nan|inf\w*)", str(each)) for each in parts)

    def integer(self, default: int = 0) -> int:
        try:
            return int(self.data) if self else default
        except (TypeError, ValueError):
            return round(self.number(default))

    def flag(self, default: bool = False) -> bool:
        return bool(self.integer(default))

    def mask(self) -> int:
        """Return a layer mask, which by default has every layer."""
        return self["m_Bits"].integer(-1) & 0xFFFF_FFFF

    def vector(self, *default: float, axes: str = "xyzw") -> Floats:
        if self and not isinstance(self.data, dict):
            raise self._wrong("numbers in { }")
        return np.array(
            [self[axis].number(each) for axis, each in zip(axes, default, strict=False)]
        )

    def point(self) -> Floats:
        """Return a position in our axes."""
        return self.vector(0, 0, 0) * MIRROR_Z

    def rgb(self, *default: float) -> Floats:
        """Return a colour as it is stored, which is most often sRGB."""
        return self.vector(*default, axes="rgb").clip(0, 1e4)

    def color(self, *default: float) -> Floats:
        """Return a stored sRGB colour as linear."""
        return linear_color(self.rgb(*default))

    def reference(self) -> Reference:
        return Reference(self["fileID"].integer(), self["guid"].text())

    def target(self) -> Any:
        """Return the object of the same scene or prefab that it refers to, or None."""
        file_id, guid = self.reference()
        scope = self.data.scope if isinstance(self.data, OuterReference) else self.scope
        return None if guid or not scope else scope.get(file_id)

    def _wrong(self, expected: str) -> InputError:
        return InputError(
            f"{self.place}: {self._key} should be {expected}, not {str(self.data)[:40]!r}; "
            "mend it, or save it again from Unity"
        )


def layers_in(mask: int) -> list[int]:
    """Return the layers, 0 to 31, whose bits are set in a mask."""
    return [layer for layer in range(32) if mask >> layer & 1]


def linear_color(srgb: Floats) -> Floats:
    """Decode sRGB as Unity does, with a plain power above 1."""
    return np.where(srgb > 1, srgb**2.2, linear_from_srgb(srgb))


def listed(values: Any) -> Any:
    """Return numbers as a scene file should show them: to the precision of Unity's floats."""
    array = np.asarray(values, float)
    if array.ndim:
        return [listed(each) for each in array.tolist()]
    return float(f"{round(float(array), 7):.6g}") + 0.0
