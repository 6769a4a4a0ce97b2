"""The types of value that a key can hold. Each parses, explains itself and has a JSON Schema.

pydantic's own constrained types could check the values. But a union of them gives one error for
each branch, where users need one sentence, and the viewer's widgets and the reference pages need to
ask a key what it takes.
"""

import numbers
import os
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic_core import core_schema

from renderer.support.color import linear_from_srgb
from renderer.support.errors import suggest
from renderer.support.geometry import Array, Floats

_HUGE = 1e12  # its square still fits a 32-bit float


def shown(value: object) -> str:
    """Return a value as a message quotes it: on one line, in at most 60 characters."""
    if isinstance(value, np.ndarray) and (value.ndim > 1 or value.size > 4):
        return f"an array of shape {value.shape}"
    text = str(value).lower() if isinstance(value, bool) else " ".join(repr(value).split())
    return text if len(text) <= 60 else text[:57] + "..."


class ValueType:
    """Put one in a key's `Annotated`, and pydantic uses its `parse` as the validator."""

    @property
    def expected(self) -> str:
        raise NotImplementedError

    def convert(self, value: Any) -> Any:
        """Return the value as it is stored, or None if it is not of this kind."""
        raise NotImplementedError

    def json_schema(self) -> dict[str, Any]:
        raise NotImplementedError

    def parse(self, value: Any) -> Any:
        converted = self.convert(value)
        if converted is None:
            raise ValueError(f"expected {self.expected}, got {shown(value)}")
        return converted

    def __get_pydantic_core_schema__(self, *_: Any) -> core_schema.CoreSchema:
        unchanged = core_schema.plain_serializer_function_ser_schema(lambda value: value)
        return core_schema.no_info_plain_validator_function(self.parse, serialization=unchanged)

    def __get_pydantic_json_schema__(self, *_: Any) -> dict[str, Any]:
        return self.json_schema()


def _is_list(value: object) -> bool:
    return isinstance(value, (list, tuple)) or (isinstance(value, np.ndarray) and value.ndim > 0)


@dataclass(frozen=True)
class Number(ValueType):
    low: float = -_HUGE
    high: float = _HUGE
    whole: bool = False
    above: bool = False
    """Whether `low` itself is excluded."""

    @property
    def expected(self) -> str:
        noun = "a whole number" if self.whole else "a number"
        if self.high < _HUGE:
            return f"{noun} {'above' if self.above else 'from'} {self.low:g} to {self.high:.10g}"
        if self.low > -_HUGE:
            return f"{noun} above {self.low:g}" if self.above else f"{noun}, {self.low:g} or more"
        return noun if self.whole else "a finite number"

    def convert(self, value: Any) -> float | None:
        is_number = type(value) is float or isinstance(value, numbers.Real)  # a fast path
        if not is_number or type(value) is bool:
            return None
        number: Any = value
        if not self.low <= number <= self.high or (self.above and number == self.low):
            return None
        if self.whole:
            return int(number) if number == int(number) else None
        return float(number)

    def json_schema(self) -> dict[str, Any]:
        schema: dict[str, Any] = {"type": "integer" if self.whole else "number"}
        if self.low > -_HUGE:
            schema["exclusiveMinimum" if self.above else "minimum"] = self.low
        if self.high < _HUGE:
            schema["maximum"] = self.high
        return schema


@dataclass(frozen=True)
class Vector(ValueType):
    """A list of `size` items, or of any length if that is None."""

    item: ValueType
    size: int | None = 3
    or_one: bool = False
    """Whether a single item stands for the whole list."""
    nonzero: str = ""
    """`any` or `all`: which of the items must not be 0."""

    @property
    def expected(self) -> str:
        zeros = {"": "", "any": ", not all 0", "all": ", none 0"}[self.nonzero]
        many = f"a list of {self.size or 'values'}"
        if self.or_one:
            return f"{self.item.expected}, or {many} like it{zeros}"
        return f"{many}, each {self.item.expected}{zeros}"

    def convert(self, value: Any) -> tuple[Any, ...] | None:
        if type(value) is np.ndarray and value.ndim == 1:
            value = value.tolist()  # numpy's scalars are slow
        if self.or_one and (one := self.item.convert(value)) is not None:
            items = (one,) * (self.size or 1)
        elif _is_list(value) and len(value) == (self.size or len(value)) > 0:
            items = tuple(map(self.item.convert, value))
        else:
            return None
        if None in items or (self.nonzero and not {"any": any, "all": all}[self.nonzero](items)):
            return None
        return items

    def json_schema(self) -> dict[str, Any]:
        item = self.item.json_schema()
        schema = {"type": "array", "items": item, "minItems": self.size or 1}
        if self.size:
            schema["maxItems"] = self.size
        return {"anyOf": [item, schema]} if self.or_one else schema


class ColorValue(ValueType):
    expected = 'a colour: [r, g, b] with none below 0, or "#rrggbb"'
    _HEX = "^#[0-9a-fA-F]{6}$"
    _LINEAR = Vector(Number(0))

    def convert(self, value: Any) -> tuple[float, ...] | None:
        if isinstance(value, str) and re.fullmatch(self._HEX, value.strip()):
            value = linear_from_srgb(np.array(list(bytes.fromhex(value.strip()[1:]))) / 255)
        return self._LINEAR.convert(value)

    def json_schema(self) -> dict[str, Any]:
        return {"anyOf": [self._LINEAR.json_schema(), {"type": "string", "pattern": self._HEX}]}


class Boolean(ValueType):
    expected = "true or false"

    def convert(self, value: Any) -> bool | None:
        return bool(value) if isinstance(value, bool | np.bool_) else None

    def json_schema(self) -> dict[str, Any]:
        return {"type": "boolean"}


class Choice(ValueType):
    """One of a few words or numbers. Case, spaces and underscores in a word do not matter."""

    def __init__(self, *options: str | int, **unity_names: str) -> None:
        self.options = options
        spellings = {**{str(option): option for option in options}, **unity_names}
        self._by_spelling = {_folded(name): option for name, option in spellings.items()}

    @property
    def expected(self) -> str:
        return "one of " + ", ".join(map(str, self.options))

    def convert(self, value: Any) -> str | int | None:
        if isinstance(value, str):
            return self._by_spelling.get(_folded(value))
        number = Number(whole=True).convert(value)
        return self._by_spelling.get(str(number)) if number is not None else None

    def parse(self, value: Any) -> Any:
        try:
            return super().parse(value)
        except ValueError as error:
            hint = suggest(str(value), [o for o in self.options if isinstance(o, str)])
            raise ValueError(f"{error}; {hint}" if hint.endswith("?") else str(error)) from None

    def json_schema(self) -> dict[str, Any]:
        return {"enum": list(self.options)}


def _folded(word: str) -> str:
    return re.sub(r"(?<=\w)[\s_-]+", "", word.strip()).lower()


class Text(ValueType):
    expected = "text in quotes"

    def convert(self, value: Any) -> Any:
        return value if isinstance(value, str) and value else None

    def json_schema(self) -> dict[str, Any]:
        return {"type": "string", "minLength": 1}


class FileName(Text):
    """A path, relative to the file that holds it."""

    expected = "a file name in quotes"

    def convert(self, value: Any) -> Any:
        return super().convert(os.fspath(value) if isinstance(value, os.PathLike) else value)


class ImageValue(FileName):
    """An image file. From Python, pixels will do as well: uint8 as in a file, or linear floats."""

    expected = "an image file (from Python, also an H×W, H×W×3 or H×W×4 array)"

    def convert(self, value: Any) -> Any:
        if not isinstance(value, np.ndarray):
            return super().convert(value)
        shaped = value.size and value.ndim >= 2 and value.shape[2:] in ((), (3,), (4,))
        typed = value.dtype == np.uint8 or (value.dtype.kind == "f" and np.isfinite(value).all())
        return _read_only(value.copy()) if shaped and typed else None


class NumberArray(ValueType):
    """An array of one of several shapes, where -1 is any length."""

    def __init__(self, expected: str, *shapes: tuple[int, ...], low: float = -_HUGE) -> None:
        self._expected, self._shapes, self._low = expected, shapes, low

    @property
    def expected(self) -> str:
        return self._expected

    def convert(self, value: Any) -> Floats | None:
        try:
            array = np.asarray(value)
        except ValueError:
            return None
        if array.shape == (0,):
            array = array.reshape([max(side, 0) for side in self._shapes[0]] or -1)
        if array.dtype.kind not in "fiu" or not any(self._fits(array, s) for s in self._shapes):
            return None
        in_range = not array.size or (array.min() >= self._low and array.max() <= _HUGE)
        return _read_only(array.astype(float)) if in_range else None

    @staticmethod
    def _fits(array: Array, shape: tuple[int, ...]) -> bool:
        sides = zip(shape, array.shape, strict=False)
        return array.ndim == len(shape) and all(want in (-1, got) for want, got in sides)

    def json_schema(self) -> dict[str, Any]:
        return {"type": ["array", "number"] if () in self._shapes else "array"}


class RawTable(ValueType):
    """A table whose keys are checked elsewhere."""

    expected = "a table of keys"

    def convert(self, value: Any) -> dict[str, Any] | None:
        return value if isinstance(value, dict) else None

    def json_schema(self) -> dict[str, Any]:
        return {"type": "object"}


class Weights(ValueType):
    expected = "a name, or a table with a weight of 0 or more for each of some names"

    def convert(self, value: Any) -> str | dict[str, float] | None:
        if not isinstance(value, dict):
            return Text().convert(value)
        weights = {Text().convert(name): Number(0).convert(each) for name, each in value.items()}
        return None if None in (*weights, *weights.values()) else weights  # type: ignore[return-value]

    def json_schema(self) -> dict[str, Any]:
        return {"type": ["string", "object"], "additionalProperties": Number(0).json_schema()}


class Either(ValueType):
    def __init__(self, *kinds: ValueType) -> None:
        self.kinds = kinds

    @property
    def expected(self) -> str:
        return "; or ".join(kind.expected for kind in self.kinds)

    def convert(self, value: Any) -> Any:
        results = (kind.convert(value) for kind in self.kinds)
        return next((result for result in results if result is not None), None)

    def json_schema(self) -> dict[str, Any]:
        return {"anyOf": [kind.json_schema() for kind in self.kinds]}


def _read_only(array: Array) -> Array:
    """Lock an array, because a write into it would not be reported as a change."""
    array.flags.writeable = False
    return array


ANY_NUMBER = Number()
POSITIVE = Number(0, above=True)
FRACTION = Number(0, 1)
