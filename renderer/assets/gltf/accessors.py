"""Typed arrays from buffer views: interleaved, sparse and normalised."""

import numpy as np

from renderer.assets.gltf import compression
from renderer.assets.gltf.container import Json
from renderer.assets.gltf.document import GltfFile
from renderer.support import limits
from renderer.support.geometry import Array, Floats, Ints

_COMPONENTS = {
    5120: "i1",
    5121: "u1",
    5122: "<i2",
    5123: "<u2",
    5124: "<i4",  # not in the specification, but some writers use it for indices
    5125: "<u4",
    5126: "<f4",
}
_WIDTHS = {"SCALAR": 1, "VEC2": 2, "VEC3": 3, "VEC4": 4, "MAT4": 16}


class Accessors:
    def __init__(self, document: GltfFile) -> None:
        self._document = document
        self._decompressed: dict[int, memoryview] = {}

    def view(self, index: int) -> memoryview:
        view = self._document.item("bufferViews", index)
        packed = compression.packing(view, *compression.MESHOPT)
        if packed is None:
            return self._document.buffer_range(view)
        if index not in self._decompressed:
            size = packed["count"] * packed["byteStride"]
            limits.FILE_BYTES.check(size, f"{self._document.path}: bufferViews[{index}]")
            data = self._document.buffer_range(packed)
            self._decompressed[index] = compression.decode_meshopt(data, packed)
        return self._decompressed[index]

    def count(self, index: int) -> int:
        """Return how many elements an accessor declares, without reading them."""
        count = self._document.item("accessors", index)["count"]
        if type(count) is not int or count < 0:
            raise ValueError(f"accessors[{index}] cannot hold {count} values")
        return count

    def read(self, index: int, decoded: Array | None = None, rows: Ints | None = None) -> Array:
        """Return (count, width) values, or only some `rows` of them.

        `decoded` takes the place of the buffer view, for Draco.
        """
        accessor = self._document.item("accessors", index)
        with self._document.reading(f"accessors[{index}]"):
            values = self._stored(accessor, index) if decoded is None else decoded
            values = values if rows is None else values[rows]
            return normalized(values) if accessor.get("normalized") else values

    def _stored(self, accessor: Json, index: int) -> Array:
        count, kind = accessor["count"], accessor["type"]
        if kind not in _WIDTHS or type(count) is not int or count < 1:
            raise ValueError(f"it cannot hold {count} values of type {kind}")
        width, component = _WIDTHS[kind], accessor["componentType"]
        limits.ACCESSOR_VALUES.check(count * width, f"{self._document.path}: accessors[{index}]")
        if "bufferView" in accessor:
            values = self._array(accessor, count, width, component)
        else:
            values = np.zeros((count, width), _dtype(component))
        if (sparse := accessor.get("sparse")) and sparse["count"]:
            where = sparse["indices"]
            rows = self._array(where, sparse["count"], 1, where["componentType"])[:, 0]
            values = values.copy()
            values[rows] = self._array(sparse["values"], sparse["count"], width, component)
        return values

    def _array(self, source: Json, count: int, width: int, component: int) -> Array:
        dtype, data = _dtype(component), self.view(source["bufferView"])
        size, offset = width * dtype.itemsize, source.get("byteOffset", 0)
        stride = self._document.item("bufferViews", source["bufferView"]).get("byteStride") or size
        end = offset + stride * (count - 1) + size
        if offset < 0 or stride < size or end > len(data):
            raise ValueError(
                f"{count} values, {stride} bytes apart, do not fit a view of {len(data)} bytes"
            )
        return np.ndarray((count, width), dtype, data, offset, (stride, dtype.itemsize))


def normalized(values: Array) -> Floats:
    """Return integers as fractions of their type's largest value. Floats stay as they are."""
    if values.dtype.kind not in "iu":
        return values
    return np.maximum(values / np.float32(np.iinfo(values.dtype).max), -1)


def _dtype(component: int) -> np.dtype:
    if component not in _COMPONENTS:
        raise ValueError(f"{component} is not a component type")
    return np.dtype(_COMPONENTS[component])
