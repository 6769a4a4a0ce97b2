"""How long frames take, measured without making the processor wait for a GPU."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from renderer.gpu.device.context import Gpu


class FrameTimer:
    def __init__(self, gpu: Gpu) -> None:
        self._gpu = gpu
        self._queries = [gpu.gl.query(time=True) for _ in range(2)]
        self._pixels_before = 0
        self.milliseconds = 0.0
        """Of the last frame. A GPU's share is that of the frame before, scaled to the size."""

    @contextmanager
    def frame(self, pixels: int) -> Iterator[None]:
        start, on_gpu = time.perf_counter(), 0.0
        if self._gpu.is_software:
            yield
            self._gpu.gl.finish()  # it draws on this processor, so nothing is lost by waiting
        else:
            self._queries.reverse()
            now, before = self._queries
            with now:
                yield
            if self._pixels_before:
                on_gpu = before.elapsed / 1e6 * pixels / self._pixels_before
            self._pixels_before = pixels
        self.milliseconds = max(1000 * (time.perf_counter() - start), on_gpu)
