"""Data that Python and GLSL share. Its numpy dtype and its GLSL are made from one declaration."""

import re

import numpy as np

TABLE_WIDTH = 2048
"""Texels in a row of a texture that is used as a flat array."""

_TYPE = re.compile(r"([iu]?)(float|int|vec|mat)(\d?)(?:\[(\d+)\])?")


def camel(name: str) -> str:
    return re.sub(r"_(.)", lambda match: match[1].upper(), name)


def _numpy_type(glsl: str) -> tuple[str, tuple[int, ...]]:
    prefix, kind, width, count = _TYPE.fullmatch(glsl).groups()  # type: ignore[union-attr]
    scalar = {"i": "i4", "u": "u4"}.get("i" if kind == "int" else prefix, "f4")
    shape = (count, width, width if kind == "mat" else "")
    return scalar, tuple(int(side) for side in shape if side)


class Struct:
    """Fields by GLSL type, laid out by the rules of std140. Arrays must be of four-vectors.

    A matrix is held by columns, since drivers get `row_major` wrong.
    """

    def __init__(self, **fields: str) -> None:
        self.fields = fields
        formats, offsets, end = [], [], 0
        for glsl in fields.values():
            formats.append(np.dtype(_numpy_type(glsl)))
            alignment = {4: 4, 8: 8}.get(formats[-1].itemsize, 16)
            offsets.append(-(-end // alignment) * alignment)
            end = offsets[-1] + formats[-1].itemsize
        size = -(-end // 16) * 16
        self.offsets = dict(zip(fields, offsets, strict=True))
        self.dtype = np.dtype(
            {"names": list(fields), "formats": formats, "offsets": offsets, "itemsize": size}
        )

    def _members(self) -> str:
        return " ".join(f"{glsl} {camel(name)};" for name, glsl in self.fields.items())


class UniformBlock(Struct):
    """A uniform block, which GLSL knows as `uName`."""

    def __init__(self, name: str, /, **fields: str) -> None:
        super().__init__(**fields)
        self.name = f"{name}Block"
        self.instance = f"u{name}"

    def glsl(self) -> str:
        body = f"{self.name} {{ {self._members()} }} {self.instance}"
        return f"layout(std140) uniform {body};"


class Record(Struct):
    """A struct of floats in a data texture, which GLSL reads with `LoadName(index)`.

    The compiler drops the fetch of any texel that a shader does not use. So fields that are read
    together should be next to each other.
    """

    def __init__(self, name: str, /, **fields: str) -> None:
        super().__init__(**fields)
        self.name = name

    def glsl(self, first_row: str) -> str:
        """Return the struct and its loader. `first_row` is GLSL for its start in `recordTables`."""
        texels = self.dtype.itemsize // 16
        loads = " ".join(
            f"vec4 t{i} = RecordTexel({first_row}, index * {texels} + {i});" for i in range(texels)
        )
        values = ", ".join(map(self._value, self.fields))
        return (
            f"struct {self.name} {{ {self._members()} }};\n"
            f"{self.name} Load{self.name}(int index) {{ {loads} return {self.name}({values}); }}"
        )

    def _value(self, name: str) -> str:
        texel, first = divmod(self.offsets[name] // 4, 4)
        floats = self.dtype[name].itemsize // 4
        if floats > 4:
            return f"vec4[]({', '.join(f't{texel + i}' for i in range(floats // 4))})"
        return f"t{texel}.{'xyzw'[first : first + floats]}"


class Attributes(Struct):
    """Vertex attributes that advance once for each instance."""

    def glsl(self) -> str:
        return "\n".join(f"in {glsl} {camel(name)};" for name, glsl in self.fields.items())
