"""Annotations for the keys of tables: a Python type, with the ValueType that checks it."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Any, TypeAlias, TypeVar

from renderer.support.geometry import Array
from renderer.validation.values import (
    ANY_NUMBER,
    FRACTION,
    POSITIVE,
    Boolean,
    ColorValue,
    FileName,
    ImageValue,
    Number,
    NumberArray,
    Text,
    Vector,
)

# Loose[X] reads as X, but lets a type checker accept what a file could hold in its place: a dict
# for a table, a list for a tuple, one number for three.
if TYPE_CHECKING:
    T = TypeVar("T")
    Loose: TypeAlias = T | Any
else:

    class Loose:
        def __class_getitem__(cls, item: Any) -> Any:
            return item


Numbers: TypeAlias = Sequence[float] | Array
Flag = Annotated[bool, Boolean()]
Real = Annotated[float, ANY_NUMBER]
Positive = Annotated[float, POSITIVE]
Amount = Annotated[float, Number(0)]
Fraction = Annotated[float, FRACTION]
Name = Annotated[str, Text()]
File = Annotated[str, FileName()]
ImageSource = Annotated[Any, ImageValue()]
Pair = Annotated[Loose[Numbers], Vector(ANY_NUMBER, 2, or_one=True)]
Vec3 = Annotated[Numbers, Vector(ANY_NUMBER)]
Direction = Annotated[Numbers, Vector(ANY_NUMBER, nonzero="any")]
BoxSize = Annotated[Loose[Numbers], Vector(POSITIVE, or_one=True)]
Scale = Annotated[Loose[Numbers], Vector(ANY_NUMBER, or_one=True, nonzero="all")]
Color = Annotated[Numbers | str, ColorValue()]
Points = Annotated[Any, NumberArray("a list of [x, y, z]", (-1, 3))]
LAYERS = Vector(Number(0, 31, whole=True), None, or_one=True)
Layers = Annotated[Loose[Sequence[int]], LAYERS]
