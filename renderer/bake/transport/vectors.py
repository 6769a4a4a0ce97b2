"""`Vec3`: three floats in a SIMD register, with GLSL's arithmetic. It exists only in compiled code.

A number, or an array of three floats, converts to one wherever one is expected.
"""

import math
import operator
from collections.abc import Callable
from typing import Annotated, Any

from llvmlite import ir
from numba import types
from numba.core.imputils import lower_cast
from numba.core.typeconv import Conversion
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import (
    intrinsic,
    lower_builtin,
    lower_getattr_generic,
    models,
    register_model,
    type_callable,
)

from renderer.bake.transport.compiler import function

_LANES = ir.VectorType(ir.FloatType(), 3)
_index = ir.IntType(32)


class _Vec3Type(types.Type):
    def can_convert_from(self, context: Any, other: Any) -> Any:
        is_array = isinstance(other, types.Array) and (other.dtype, other.ndim) == (types.f4, 1)
        return Conversion.safe if is_array or isinstance(other, types.Number) else None


_VEC3: Any = _Vec3Type("Vec3")
Vec3 = Annotated[Any, _VEC3]
register_model(_Vec3Type)(lambda manager, kind: models.PrimitiveModel(manager, kind, _LANES))


@infer_getattr
class _Components(AttributeTemplate):
    key = _VEC3

    def generic_resolve(self, _: Any, name: str) -> Any:
        return types.f4 if name in ("x", "y", "z") else None


@lower_getattr_generic(_Vec3Type)
def _component(context: Any, builder: Any, _: Any, vector: Any, name: str) -> Any:
    return builder.extract_element(vector, _index("xyz".index(name)))


def _from_components(builder: Any, components: Any) -> Any:
    vector = _LANES(None)
    for lane, value in enumerate(components):
        vector = builder.insert_element(vector, value, _index(lane))
    return vector


def _address(context: Any, builder: Any, kind: Any, array: Any) -> Any:
    return builder.bitcast(
        context.make_array(kind)(context, builder, array).data, _LANES.as_pointer()
    )


@lower_cast(types.Number, _Vec3Type)
def _from_number(context: Any, builder: Any, kind: Any, _: Any, value: Any) -> Any:
    return _from_components(builder, [context.cast(builder, value, kind, types.f4)] * 3)


@lower_cast(types.Array, _Vec3Type)
def _from_array(context: Any, builder: Any, kind: Any, _: Any, array: Any) -> Any:
    return builder.load(_address(context, builder, kind, array), align=4)


def _define(operation: Callable[..., Any], instruction: str) -> None:
    def result(context: Any) -> Any:
        return lambda a, b: _VEC3(_VEC3, _VEC3) if _VEC3 in (a, b) else None

    def generate(context: Any, builder: Any, _: Any, operands: Any) -> Any:
        return getattr(builder, instruction)(*operands, flags=["contract"])

    type_callable(operation)(result)
    lower_builtin(operation, _Vec3Type, _Vec3Type)(generate)


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define(getattr(operator, _name), _instruction)
    _define(getattr(operator, f"i{_name}"), _instruction)


@intrinsic
def _vec3(_: Any, x: Any, y: Any, z: Any) -> Any:
    return _VEC3(*[types.f4] * 3), lambda _, builder, __, xyz: _from_components(builder, xyz)


@intrinsic
def _vector(_: Any, value: Any) -> Any:
    return _VEC3(_VEC3), lambda _, __, ___, arguments: arguments[0]


@intrinsic
def _store(_: Any, array: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        builder.store(arguments[1], _address(context, builder, array, arguments[0]), align=4)
        return context.get_dummy_value()

    return types.void(array, _VEC3), generate


vec3: Callable[[float, float, float], Vec3] = _vec3
vector: Callable[[Any], Vec3] = _vector
"""Converts a number or an array, where arithmetic would otherwise have no Vec3 in it."""
store: Callable[[Any, Vec3], None] = _store
"""Writes a Vec3 to an array of three floats."""


@function
def dot(a: Vec3, b: Vec3) -> float:
    product = a * b
    return product.x + product.y + product.z


@function
def cross(a: Vec3, b: Vec3) -> Vec3:
    return vec3(a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x)


@function
def length(a: Vec3) -> float:
    return math.sqrt(dot(a, a))


@function
def normalize(a: Vec3) -> Vec3:
    """A zero vector stays zero."""
    return a * (1 / (length(a) + 1e-30))


@function
def luminance(color: Vec3) -> float:
    return dot(color, vec3(0.2126, 0.7152, 0.0722))


@function
def max_component(a: Vec3) -> float:
    return max(a.x, a.y, a.z)


@function
def saturate(value: float) -> float:
    """A NaN gives 0."""
    return (value if value < 1 else 1.0) if value > 0 else 0.0


@function
def perpendiculars(normal: Vec3) -> tuple[Vec3, Vec3]:
    """Duff et al., "Building an Orthonormal Basis, Revisited", 2017."""
    x, y, sign = normal.x, normal.y, 1.0 if normal.z >= 0 else -1.0
    a = -1 / (sign + normal.z)
    b = x * y * a
    return vec3(1 + sign * x * x * a, sign * b, -sign * x), vec3(b, sign + y * y * a, -y)
