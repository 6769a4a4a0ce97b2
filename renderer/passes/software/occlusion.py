"""Occlusion culling of single triangles.

A software rasteriser spends about as long on a hidden triangle as on a
visible one, and in a furnished room nine in ten are hidden or fall between samples. So all are
drawn once into a visibility buffer (Burns and Hunt, "The Visibility Buffer", 2013), which is read
back, and later passes get only those that were seen. A GPU would stall at the read-back.

The buffer numbers each triangle's instance and its last vertex, which costs less than
gl_PrimitiveID. A triangle is kept if it shares that vertex with a visible one, in any instance of
its mesh. An instance is kept if any of it is visible.
"""

from dataclasses import dataclass
from functools import partial
from weakref import WeakKeyDictionary

import numpy as np

from renderer.evaluation.view import View
from renderer.gpu.device.context import Gpu
from renderer.gpu.device.frame_targets import FrameTargets
from renderer.gpu.device.inputs import NO_INPUTS, defined, textures
from renderer.gpu.device.targets import RenderTarget, Size, clear, make_framebuffer
from renderer.gpu.geometry.batches import Batch, Batches
from renderer.gpu.geometry.draws import DrawList, DrawSubmitter, TriangleSubset
from renderer.gpu.geometry.instances import GpuInstances
from renderer.gpu.shaders.programs import Program
from renderer.passes.opaque.depth import PREPASS_TEST
from renderer.passes.software.solid_triangles import SolidTriangles, solid_triangle_counts
from renderer.support.geometry import Bools, Ints
from renderer.support.memo import Memo

_LEAST_TRIANGLES = 10_000
_SAMPLES_A_TRIANGLE = 100  # clearing and reading this many samples costs as much as one triangle
_LEAST_TRIANGLES_A_COPY = 50  # smaller instances are seldom hidden whole, and cheap to draw
_CLUSTER = 8  # consecutive triangles of an index buffer, which are nearly always close together
_MOST_SAMPLES = 4  # the read-back packs a pixel's samples into the channels of one texel


@dataclass(frozen=True)
class Visible:
    instances: GpuInstances
    view: View
    shown: Bools
    """(instances,)."""
    triangles: Bools | None
    """(triangles,) bool, as in SolidTriangles, or None if occlusion culling did not run."""

    @property
    def is_occlusion_culled(self) -> bool:
        return self.triangles is not None


class _Buffers:
    """A visibility buffer. Unless normals must follow, it is the depth pre-pass as well."""

    def __init__(self, gpu: Gpu, targets: FrameTargets) -> None:
        size, samples = targets.color.size, targets.samples
        self.vertices = RenderTarget(gpu, size, 1, "i4", samples)
        self.readable = RenderTarget(gpu, size, samples, "i4") if samples > 1 else self.vertices
        self.numbers = np.empty((*size[::-1], samples), np.int32)
        depths = [] if targets.with_normals else [targets.linear_depth.texture]
        self.framebuffer = make_framebuffer(
            gpu, [self.vertices.texture, *depths], targets.depth_buffer
        )


class OcclusionCulling:
    def __init__(self, gpu: Gpu, submitter: DrawSubmitter) -> None:
        self._gpu, self._submitter = gpu, submitter
        self._indices = gpu.gl.buffer(reserve=4, dynamic=True)
        self._buffers = WeakKeyDictionary[FrameTargets, _Buffers]()
        self._tables = Memo[SolidTriangles]()

    def run(
        self, instances: GpuInstances, view: View, in_frustum: Bools, targets: FrameTargets
    ) -> Visible:
        """Return all that can show. If it pays to cull, its depth is left in `targets`."""
        with self._gpu.timed("visibility"):
            opaque = instances.opaque & in_frustum
            if not self._occlusion_pays(instances.batches, opaque, view.size, targets.samples):
                return Visible(instances, view, in_frustum, None)
            numbers = self._draw(instances, view, opaque, targets)
            seen, triangles = self._table(instances.batches).decode(numbers)
            return Visible(instances, view, in_frustum & seen, triangles)

    def load(self, visible: Visible, with_neighbors: bool = False) -> DrawList:
        """Upload and return the draws of what is visible.

        `with_neighbors` keeps the whole cluster of each visible triangle. That fills nearly all
        the gaps which a target with more samples would show.
        """
        instances, kept, subset = visible.instances, visible.triangles, None
        with self._gpu.timed("visibility"):
            if kept is not None:
                table = self._table(instances.batches)
                numbers = np.flatnonzero(_whole_clusters(kept) if with_neighbors else kept)
                self._gpu.stream(self._indices, table.indices.take(numbers, axis=0), "triangles")
                subset = TriangleSubset(self._indices, 3 * np.searchsorted(numbers, table.starts))
            opaque = instances.opaque & visible.shown
            transparent = instances.transparent & visible.shown
            return self._submitter.load(instances, visible.view, opaque, transparent, subset)

    def _occlusion_pays(self, batches: Batches, opaque: Bools, size: Size, samples: int) -> bool:
        """Return whether there are many triangles, and most are not copies of small meshes."""
        if not (self._gpu.is_software and self._gpu.runs_on_cpu) or samples > _MOST_SAMPLES:
            return False
        copies = np.bincount(batches.run_of_instance[opaque], minlength=len(batches.commands))
        counts = solid_triangle_counts(batches)
        least = _LEAST_TRIANGLES + size[0] * size[1] * samples / _SAMPLES_A_TRIANGLE
        drawn = counts * copies
        in_small_copies = drawn[(counts < _LEAST_TRIANGLES_A_COPY) & (copies > 1)]
        return int(drawn.sum()) > max(least, 2 * int(in_small_copies.sum()))

    def _table(self, batches: Batches) -> SolidTriangles:
        return self._tables.get(batches, partial(SolidTriangles, batches))

    def _draw(
        self, instances: GpuInstances, view: View, opaque: Bools, targets: FrameTargets
    ) -> Ints:
        """Draw the visibility buffer, and return the numbers in it. Some are repeated."""
        gpu, table, samples = self._gpu, self._table(instances.batches), targets.samples
        if targets not in self._buffers:
            self._buffers[targets] = _Buffers(gpu, targets)
        buffers = self._buffers[targets]
        draws = self._submitter.load(instances, view, opaque)
        # OpenGL leaves this undefined for integers, but Mesa writes zeros.
        clear(buffers.vertices.framebuffer)
        clear(targets.linear_depth.framebuffer, depth=True)
        gpu.begin(buffers.framebuffer, depth=PREPASS_TEST, write_depth=True)
        solid = [call for call in draws.opaque if call.batch.is_solid]
        inputs = NO_INPUTS | targets.defines | defined(WRITES_DEPTH=not targets.with_normals)
        self._submitter.draw(draws, solid, partial(self._program, table), inputs)
        if samples > 1:
            drawn = textures(visibility=buffers.vertices.texture) | targets.defines
            gpu.full_screen("software/occlusion_samples.frag", buffers.readable.framebuffer, drawn)
        numbers = buffers.readable.read(samples, "i4", into=buffers.numbers).ravel()
        return numbers.compress(np.append(True, numbers[1:] != numbers[:-1]))

    def _program(self, table: SolidTriangles, batch: Batch, defines: frozenset[str]) -> Program:
        defines |= batch.shape_defines | defined(NUMBERS_VERTICES=True)
        program = self._gpu.shaders.get(
            batch.variant("software/occlusion.frag", defines, shades=False)
        )
        program.set(numbering=(table.first_vertices[batch.allocation.page], table.instance_stride))
        return program


def _whole_clusters(triangles: Bools) -> Bools:
    """Return a (triangles,) mask, grown to the whole of each cluster that it touches."""
    clusters = np.logical_or.reduceat(triangles, np.arange(0, len(triangles), _CLUSTER))
    return clusters.repeat(_CLUSTER)[: len(triangles)]
