from types import SimpleNamespace

import pytest

from renderer.api.renderer import context_of
from renderer.gpu.device.frame_timer import FrameTimer


class Query:
    """Each use takes a GPU one second, and is done only when the next has been started."""

    uses = 0

    def __enter__(self):
        self.number = Query.uses = Query.uses + 1

    def __exit__(self, *_):
        pass

    @property
    def elapsed(self):
        assert self.number < Query.uses, "this would wait for the GPU"
        return 1e9


def test_on_a_gpu_it_scales_the_frame_before_and_never_waits():
    gl = SimpleNamespace(query=lambda time: Query())  # it has no `finish`
    timer = FrameTimer(SimpleNamespace(gl=gl, is_software=False))
    for pixels, expected in (400, None), (100, 250), (200, 2000):
        with timer.frame(pixels):
            pass
        assert expected is None or timer.milliseconds == pytest.approx(expected)


def test_the_driver_accepts_its_queries(renderer, monkeypatch):
    gpu = context_of(renderer).gpu
    monkeypatch.setattr(gpu, "is_software", False)
    with gpu.current():
        timer = FrameTimer(gpu)
        for _ in range(3):
            with timer.frame(1):
                gpu.gl.finish()
        assert gpu.gl.error == "GL_NO_ERROR"
