"""Meshes on the GPU. Those with the same attributes share buffers, so that one call draws many."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import moderngl
import numpy as np

from renderer.assets.mesh import ATTRIBUTE_WIDTHS, Mesh
from renderer.gpu.device.context import Gpu
from renderer.gpu.device.data_textures import DataTexture
from renderer.gpu.shaders.layouts import camel
from renderer.gpu.shaders.programs import Program
from renderer.gpu.shaders.structs import INSTANCE
from renderer.support.geometry import Ints

_MIN_VERTICES = 1 << 14
_WIDTHS = {**ATTRIBUTE_WIDTHS, "chart": 1}


class VertexArray:
    """A page's vertex array for one program."""

    def __init__(
        self,
        gpu: Gpu,
        page: "BufferPage",
        program: Program,
        instances: moderngl.Buffer,
        indices: moderngl.Buffer,
    ) -> None:
        used = {name for name in program.gl if isinstance(program.gl[name], moderngl.Attribute)}
        content = [
            (buffer, f"{_WIDTHS[name]}f", camel(f"a_{name}"))
            for name, buffer in page.buffers.items()
            if camel(f"a_{name}") in used
        ]
        self.array = gpu.gl.vertex_array(program.gl, content, indices, skip_errors=True)
        self._instances = instances
        self._per_instance = [
            (program.gl[camel(name)].location, INSTANCE.dtype[name], offset)  # type: ignore[union-attr]
            for name, offset in INSTANCE.offsets.items()
            if camel(name) in used
        ]
        self.start_at(0)

    def start_at(self, instance: int) -> None:
        """Point the instance attributes at an instance, since 4.1 has no base instance."""
        stride = INSTANCE.dtype.itemsize
        for location, dtype, offset in self._per_instance:
            kind = dtype.base.kind
            form, start = f"{dtype.itemsize // 4}{kind}", offset + instance * stride
            self.array.bind(location, kind, self._instances, form, start, stride, divisor=1)


class BufferPage:
    """Vertex and index buffers that meshes are appended to. It is freed with its last mesh."""

    def __init__(self, gpu: Gpu, attributes: tuple[str, ...], vertices: int, indices: int) -> None:
        with gpu.allocating(f"buffers for {vertices:,} vertices"):
            self.buffers = {
                name: gpu.gl.buffer(reserve=vertices * 4 * _WIDTHS[name]) for name in attributes
            }
            self.indices = gpu.gl.buffer(reserve=indices * 4)
        self.vertex_capacity = vertices
        self.room = np.array([vertices, indices])
        """The free vertices and indices."""
        self.vertices = WeakKeyDictionary[Program, dict[moderngl.Buffer, VertexArray]]()
        """By program, and then by index buffer."""
        self._used = np.zeros(2, int)

    def append(self, mesh: Mesh) -> tuple[int, int]:
        """Upload a mesh, and return its first vertex and first index."""
        vertex, index = self._used.tolist()
        for name, buffer in self.buffers.items():
            values = np.ascontiguousarray(mesh.attributes[name])
            buffer.write(values, vertex * 4 * _WIDTHS[name])
        in_page = mesh.indices + np.uint32(vertex)  # moderngl has no base vertex
        self.indices.write(in_page, index * 4)
        self._used += _size(mesh)
        self.room -= _size(mesh)
        return vertex, index


@dataclass(frozen=True, eq=False)
class MeshAllocation:
    """Where a mesh is in a page."""

    page: BufferPage
    first_vertex: int
    first_index: int
    index_count: int
    morphs: DataTexture | None


def _size(mesh: Mesh) -> tuple[int, int]:
    return len(mesh.positions), len(mesh.indices)


class MeshStore:
    def __init__(self, gpu: Gpu) -> None:
        self._gpu = gpu
        self._allocations = WeakKeyDictionary[Mesh, MeshAllocation]()
        self._open: dict[tuple[str, ...], BufferPage] = {}

    def __getitem__(self, mesh: Mesh) -> MeshAllocation:
        return self._allocations[mesh]

    def upload(self, meshes: Iterable[Mesh]) -> None:
        new: dict[tuple[str, ...], dict[Mesh, None]] = defaultdict(dict)
        for mesh in meshes:
            if mesh not in self._allocations:
                new[tuple(mesh.attributes)][mesh] = None
        for attributes, group in new.items():
            needed = np.sum([_size(mesh) for mesh in group], axis=0)
            page = self._open.get(attributes)
            if page is None or (page.room < needed).any():
                page = self._open[attributes] = self._new_page(attributes, needed)
            for mesh in group:
                place = page.append(mesh)
                self._allocations[mesh] = MeshAllocation(
                    page, *place, len(mesh.indices), self._morphs(mesh)
                )

    def _new_page(self, attributes: tuple[str, ...], needed: Ints) -> BufferPage:
        """Return a page with room for `needed` vertices and indices.

        It holds at least half as many as are in use, so adding meshes one by one creates few pages.
        """
        alike = [mesh for mesh in self._allocations if tuple(mesh.attributes) == attributes]
        alive = sum(len(mesh.positions) for mesh in alike)
        spare = max(alive // 2, _MIN_VERTICES) * np.array([1, 6])
        return BufferPage(self._gpu, attributes, *np.maximum(needed, spare).tolist())

    def _morphs(self, mesh: Mesh) -> DataTexture | None:
        if mesh.morphs is None:
            return None
        table = DataTexture(self._gpu)
        table.write(np.pad(mesh.morphs.reshape(-1, 3), ((0, 0), (0, 1))))
        return table
