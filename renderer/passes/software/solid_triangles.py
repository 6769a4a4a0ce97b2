"""The triangles of all solid meshes as one table, from which occlusion culling picks."""

import numpy as np

from renderer.gpu.geometry.batches import Batches
from renderer.gpu.geometry.meshes import BufferPage
from renderer.support.geometry import Bools, Ints


def solid_triangle_counts(batches: Batches) -> Ints:
    """Return (runs,): each one's triangles, or 0 if it is not solid."""
    return batches.commands[:, 0].astype(int) // 3 * batches.is_solid


class SolidTriangles:
    """Vertices are numbered from 1, through all the pages. There must be a solid run."""

    def __init__(self, batches: Batches) -> None:
        self.first_vertices: dict[BufferPage, int] = {}
        self.vertex_count = 1
        parts, offsets = [], []
        for run in np.flatnonzero(batches.is_solid).tolist():
            allocation = batches.allocations[run]
            if allocation.page not in self.first_vertices:
                self.first_vertices[allocation.page] = self.vertex_count
                self.vertex_count += allocation.page.vertex_capacity
            parts.append(batches.meshes[run].triangles + np.uint32(allocation.first_vertex))
            offsets.append(self.first_vertices[allocation.page])
        self.indices = np.concatenate(parts, dtype=np.uint32)
        """(triangles, 3), within their pages."""
        firsts = np.repeat(offsets, [len(part) for part in parts])
        self._last_vertices = firsts + self.indices[:, 2]
        self.starts = np.append(0, np.cumsum(solid_triangle_counts(batches)))
        """(runs + 1,): each run's first triangle."""
        self._is_solid = batches.is_solid[batches.run_of_instance]
        fits = self.vertex_count * len(self._is_solid) < 2**31
        self.instance_stride = self.vertex_count * fits
        """What each instance adds to a vertex's number, or 0 if the sums would overflow."""

    def decode(self, numbers: Ints) -> tuple[Bools, Bools]:
        """Return masks of the (instances,) that may show and the (triangles,) that are numbered."""
        instances, vertices = np.divmod(numbers[numbers > 0], self.vertex_count)
        may_show = ~self._is_solid | (self.instance_stride == 0)
        is_marked = np.zeros(self.vertex_count, bool)
        may_show[instances], is_marked[vertices] = True, True
        return may_show, is_marked.take(self._last_vertices)
