"""Turns a function's annotations into the one signature that numba compiles it for.

    int, float, bool, and tuples of these
    Annotated[Floats, dtype, dimensions]   a contiguous array; or Ints, Bools or Records
    Annotated[Any, dtype]                  one record, by reference
    a NamedTuple of any of these           by reference, except from Python

numba itself would copy every field of a NamedTuple at every call, which is slow to compile and run.
"""

from collections.abc import Callable
from typing import Annotated, Any, get_args, get_origin, get_type_hints

import numba
import numpy as np
from numba import types
from numba.core import cgutils
from numba.core.imputils import lower_cast
from numba.core.typeconv import Conversion
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import lower_getattr_generic, models, register_model

_PLAIN = {int: types.int64, float: types.float64, bool: types.boolean, type(None): types.void}


def signature_of(source: Callable[..., Any], is_kernel: bool) -> Any:
    *parameters, result = map(_numba_type, get_type_hints(source, include_extras=True).values())
    return result(*(parameters if is_kernel else map(_as_passed, parameters)))


def _numba_type(annotation: Any) -> Any:
    if get_origin(annotation) is Annotated:
        _, kind, *dimensions = get_args(annotation)
        element = kind if isinstance(kind, types.Type) else numba.from_dtype(np.dtype(kind))
        return types.Array(element, *dimensions, "C") if dimensions else element
    if get_origin(annotation) is tuple:
        return types.BaseTuple.from_types([*map(_numba_type, get_args(annotation))])
    if annotation in _PLAIN:
        return _PLAIN[annotation]
    fields = get_type_hints(annotation, include_extras=True).values()
    return types.BaseTuple.from_types([*map(_numba_type, fields)], annotation)


def _as_passed(kind: Any) -> Any:
    return _Reference(kind) if isinstance(kind, types.BaseNamedTuple) else kind


class _Reference(types.Type):
    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"Reference_{target.instance_class.__name__}")

    def can_convert_from(self, context: Any, other: Any) -> Any:
        return Conversion.safe if other == self.target else None


@register_model(_Reference)
def _pointer(manager: Any, kind: Any) -> Any:
    pointer = manager.lookup(kind.target).get_value_type().as_pointer()
    return models.PrimitiveModel(manager, kind, pointer)


@lower_cast(types.BaseNamedTuple, _Reference)
def _address(context: Any, builder: Any, _: Any, __: Any, value: Any) -> Any:
    return cgutils.alloca_once_value(builder, value)


@infer_getattr
class _Fields(AttributeTemplate):
    key = _Reference

    def generic_resolve(self, kind: Any, name: str) -> Any:
        return _as_passed(kind.target[kind.target.fields.index(name)])


@lower_getattr_generic(_Reference)
def _field(context: Any, builder: Any, kind: Any, pointer: Any, name: str) -> Any:
    index = kind.target.fields.index(name)
    field = cgutils.gep_inbounds(builder, pointer, 0, index)
    return field if isinstance(kind.target[index], types.BaseNamedTuple) else builder.load(field)
