"""Draw submission that keeps a software rasteriser's threads busy.

llvmpipe transforms and bins triangles on the calling thread, and its other threads start on them
only at a flush. With a flush every so often, the two halves overlap.
"""

import ctypes

import numpy as np

from renderer.gpu.device.context import Gpu
from renderer.gpu.geometry.draws import DrawSubmitter
from renderer.gpu.geometry.meshes import VertexArray
from renderer.support.geometry import Ints

_INDICES_A_FLUSH = 30_000  # in real rooms, anything from half to twice this is as fast


class FlushingSubmitter(DrawSubmitter):
    def __init__(self, gpu: Gpu) -> None:
        super().__init__(gpu)
        loader = gpu.gl.mglo._context  # noqa: SLF001  # moderngl does not offer glFlush
        self._flush = ctypes.CFUNCTYPE(None)(loader.load_opengl_function("glFlush"))
        self._unflushed = 0

    def _issue(
        self, vertices: VertexArray, mode: int, commands: Ints, first: int, count: int
    ) -> None:
        end = first + count
        totals = np.cumsum(commands[first:end, :2].prod(axis=1, dtype=int)) + self._unflushed
        self._unflushed = int(totals[-1]) % _INDICES_A_FLUSH
        if totals[-1] >= _INDICES_A_FLUSH:
            passes_mark = np.diff(totals // _INDICES_A_FLUSH, prepend=0)
            for stop in (first + 1 + np.flatnonzero(passes_mark)).tolist():
                super()._issue(vertices, mode, commands, first, stop - first)
                self._flush()
                first = stop
        if first < end:
            super()._issue(vertices, mode, commands, first, end - first)
