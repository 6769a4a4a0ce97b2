"""Turns nested dataclasses and named tuples into named arrays, and back, for the cache.

A field is an array, a sparse matrix, a number, a string, another such record, or a list of these.
Unlike a pickle, a file of plain arrays cannot run code.
"""

from dataclasses import fields, is_dataclass
from typing import Any, TypeVar, get_args, get_origin, get_type_hints

import numpy as np

from renderer.support.geometry import Array

T = TypeVar("T")

_SPARSE_PARTS = "data", "indices", "indptr", "shape"


def pack(value: Any, name: str = "") -> dict[str, Array]:
    """Return the arrays in a value, by names such as `.tree.levels.0.bricks`."""
    parts: Any
    if isinstance(value, list):
        parts = [("length", len(value)), *enumerate(value)]
    elif isinstance(value, tuple) or is_dataclass(value):
        parts = [(field, getattr(value, field)) for field in _field_names(type(value))]
    elif hasattr(value, "tocsr"):
        matrix = value.tocsr()
        parts = [(part, np.asarray(getattr(matrix, part))) for part in _SPARSE_PARTS]
    else:
        return {name: np.asarray(value)}
    return {key: each for part, one in parts for key, each in pack(one, f"{name}.{part}").items()}


def unpack(kind: type[T], arrays: dict[str, Array]) -> T:
    """Return the value that `pack` was given, from its type."""
    return _unpack(kind, arrays, "")


def _unpack(kind: Any, arrays: dict[str, Array], name: str) -> Any:
    if name in arrays:
        return arrays[name].item() if kind in (bool, int, float, str) else _aligned(arrays[name])
    if f"{name}.indptr" in arrays:
        from scipy.sparse import csr_array

        *parts, shape = (arrays[f"{name}.{part}"] for part in _SPARSE_PARTS)
        return csr_array(tuple(parts), tuple(shape))
    if get_origin(kind) is list:
        count = int(arrays[f"{name}.length"])
        return [_unpack(get_args(kind)[0], arrays, f"{name}.{index}") for index in range(count)]
    hints = get_type_hints(kind)
    return kind(*(_unpack(hints[each], arrays, f"{name}.{each}") for each in _field_names(kind)))


def _aligned(array: Array) -> Array:
    """A file forgets that a dtype is aligned, and a kernel would then refuse it."""
    if not array.dtype.names:
        return array
    aligned = np.dtype([(each, array.dtype[each]) for each in array.dtype.names], align=True)
    return array.view(aligned) if aligned == array.dtype else array


def _field_names(kind: Any) -> list[str]:
    return [each.name for each in fields(kind)] if is_dataclass(kind) else list(kind._fields)
