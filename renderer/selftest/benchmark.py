"""`renderer doctor --benchmark`: frame times of bundled scenes, as a table to send to us."""

import statistics
import time
from collections.abc import Iterator

import numpy as np

from renderer.api.renderer import Renderer, context_of
from renderer.api.scene import load_scene
from renderer.support.errors import RendererError

SIZE = 1280, 720
WORKLOADS: dict[str, tuple[str, dict[str, object]]] = {
    "1,000 lights": ("thousand_lights", {}),
    "1,000 lights, msaa = 1": ("thousand_lights", {"settings.msaa": 1}),
    "realistic room": ("lounge", {}),
}
"""By title: a bundled scene, and what is changed in it."""
_SECONDS, _FEWEST_FRAMES = 2.0, 5  # each workload is timed for at least this long
_STEP = 0.002  # metres that the camera moves, so that no frame repeats the last
_PASSES_SHOWN = 4


def benchmark_table(renderer: Renderer) -> Iterator[str]:
    """Yield the lines of a Markdown table. A first frame includes any bake and compiling."""
    renderer.size = SIZE
    yield f"| {SIZE[0]}×{SIZE[1]}, read back | First, s | Frame, ms | To submit, ms | Passes, ms |"
    yield "|---|---|---|---|---|"
    for title, (name, overrides) in WORKLOADS.items():
        try:
            cells = _measure(renderer, name, overrides)
        except RendererError as error:
            cells = ["", "", "", f"not drawn: {error}"]
        yield f"| {title} | {' | '.join(cells)} |"


def _measure(renderer: Renderer, name: str, overrides: dict[str, object]) -> list[str]:
    scene, gpu = load_scene(name, overrides), context_of(renderer).gpu
    camera = scene.cameras[0]

    def frame(number: int) -> tuple[float, float]:
        """Return the seconds until its commands are submitted, and until its picture is here."""
        camera.position = np.add(camera.position, (0, _STEP * (-1) ** number, 0))
        start = time.perf_counter()
        drawn = renderer.render(scene)
        submitted = time.perf_counter()
        _ = drawn.color
        return submitted - start, time.perf_counter() - start

    first, frames, end = frame(1)[1], list[tuple[float, float]](), time.perf_counter() + _SECONDS
    while len(frames) < _FEWEST_FRAMES or time.perf_counter() < end:
        frames.append(frame(len(frames)))
    submit, whole = (1000 * statistics.median(each) for each in zip(*frames, strict=True))
    passes = gpu.times = dict[str, float]()
    try:
        frame(len(frames))
    finally:
        gpu.times = None
    slowest = sorted(passes, key=passes.__getitem__, reverse=True)[:_PASSES_SHOWN]
    listed = ", ".join(f"{each} {passes[each]:.1f}" for each in slowest)
    return [f"{first:.1f}", f"{whole:.1f}", f"{submit:.1f}", listed]
