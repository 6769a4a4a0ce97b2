"""A shader's properties: its uniforms, with the annotations in their comments.

uniform float amount = 0.5;  // [Range(0, 1)] "Burnt away" The rest is a tooltip.
"""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import NamedTuple

_DECLARATION = re.compile(r"\buniform\s+(?:(?:high|medium|low)p\s+)?(\w+)\s+([^;{]+);")
_VARIABLE = re.compile(r"(\w+)\s*(\[[^\]]*\])?\s*(?:=\s*((?:[^,()]|\((?:[^()]|\([^()]*\))*\))+))?")
_RANGE = re.compile(r"\[Range\(([^,()]*),([^,()]*)\)\]", re.IGNORECASE)
_COLOR = re.compile(r"\[(?:Colou?r|HDR)\]", re.IGNORECASE)
_LABEL = re.compile(r'"([^"]+)"')
_WIDTHS = {"float": 1, "int": 1, "uint": 1, "bool": 1, "vec2": 2, "vec3": 3, "vec4": 4}
_LARGEST = 1e12  # as in a scene file


class Property(NamedTuple):
    name: str
    type: str
    """GLSL's, with [] for an array."""
    default: tuple[float, ...] | None
    """None if it is not a number, a switch or a vector, or if it is given by an expression."""
    range: tuple[float, float] | None
    is_color: bool
    label: str
    tooltip: str


def declared_in(line: str, comment: str) -> Iterator[Property]:
    """Yield the uniforms of one line of code, which had a comment at its end."""
    label, limits = _LABEL.search(comment), _RANGE.search(comment)
    ends = _numbers(limits.groups()) if limits else None
    span = (ends[0], ends[1]) if ends and ends[0] < ends[1] else None
    tooltip = _COLOR.sub("", _LABEL.sub("", comment, count=1))
    tooltip = (_RANGE.sub("", tooltip) if span else tooltip).strip()
    for kind, variables in _DECLARATION.findall(line):
        for name, brackets, value in _VARIABLE.findall(variables):
            is_named_so = re.search(r"(?i)colou?r|tint", name)
            is_color = kind in ("vec3", "vec4") and bool(_COLOR.search(comment) or is_named_so)
            default = None if brackets else _default(kind, value.strip())
            words = re.sub(r"(?<=[a-z\d])(?=[A-Z])|_", " ", name).strip().capitalize()
            title = label[1] if label else words or name
            yield Property(
                name, kind + "[]" * bool(brackets), default, span, is_color, title, tooltip
            )


def _default(kind: str, value: str) -> tuple[float, ...] | None:
    listed = re.sub(rf"^{kind}\s*\((.*)\)$", r"\1", value or "0")
    listed = listed.replace("true", "1").replace("false", "0")
    numbers = _numbers([each.strip().rstrip("fFuU") for each in listed.split(",")])
    if numbers is None or kind not in _WIDTHS or len(numbers) not in (1, _WIDTHS[kind]):
        return None
    return numbers * (_WIDTHS[kind] // len(numbers))


def _numbers(texts: Iterable[str]) -> tuple[float, ...] | None:
    with suppress(ValueError):
        numbers = tuple(map(float, texts))
        return numbers if all(abs(each) <= _LARGEST for each in numbers) else None
    return None
