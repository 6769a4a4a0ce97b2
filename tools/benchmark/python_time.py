"""Python's own time in a frame, which is what bounds the frame rate on a real GPU."""

import statistics
import time
from argparse import Namespace
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any
from unittest.mock import patch

import moderngl
import numpy as np

from renderer import Camera, Light, LightArray, LightProbeGroup, Material, Object, Renderer, Scene

# The calls in which a software rasteriser does its work. Lesser ones count as Python's.
_GL_CALLS = {
    moderngl.VertexArray: ("render", "render_indirect"),
    moderngl.Framebuffer: ("clear", "use", "read_into"),
    moderngl.Buffer: ("write", "orphan"),
    moderngl.Texture: ("write",),
    moderngl.Context: ("finish", "copy_framebuffer", "__enter__", "__exit__"),
}


def _report(title: str, scene: Scene, change: Callable[[int], None]) -> None:
    """A software rasteriser empties the processor's caches between calls, which a GPU does not."""
    drawn, skipped = (_own_milliseconds(scene, change, draw) for draw in (True, False))
    print(f"{title}: {drawn:.1f} ms; {skipped:.1f} ms with the draws and clears left out")


def _own_milliseconds(scene: Scene, change: Callable[[int], None], draw: bool) -> float:
    in_gl = [0.0]

    def timed(method: Any) -> Any:
        def call(*arguments: Any, **keywords: Any) -> Any:
            if not draw and method.__name__ in ("render", "render_indirect", "clear"):
                return None
            start = time.thread_time()
            result = method(*arguments, **keywords)
            in_gl[0] += time.thread_time() - start
            return result

        return call

    times = []
    with ExitStack() as stack, Renderer() as renderer:
        for owner, names in _GL_CALLS.items():
            for name in names:
                stack.enter_context(patch.object(owner, name, timed(getattr(owner, name))))
        for frame in range(40):
            in_gl[0], start = 0.0, time.thread_time()
            scene.cameras[0].position = 0.01 * frame, 0, 16
            change(frame)
            renderer.render(scene)
            times.append(1000 * (time.thread_time() - start - in_gl[0]))
    return statistics.median(times[5:])


def _scene() -> Scene:
    scene = Scene()
    scene.settings.msaa = 1
    scene.add(Camera(position=(0, 0, 16), target=(0, 0, 0)))
    for number in range(4):
        scene.add(Material(name=str(number), smoothness=number / 4))
    return scene


def python_time(_: Namespace, __: Path) -> None:
    """5,000 objects and 4,096 lights, still and moving; 1,000 objects moving among probes."""
    random = np.random.default_rng(1)
    places, lights = (
        random.uniform((-10, -5, -5), (10, 5, 5), (count, 3)) for count in (5000, 4096)
    )

    separate = _scene()
    for number, place in enumerate(places):
        separate.add(Object(mesh="cube", material=str(number % 4), position=place, scale=0.2))
    for place in lights:
        separate.add(Light(position=place, range=0.8))
    _report("steady, the camera moving", separate, lambda _: None)
    _report("one object and one light moved", separate, lambda n: _move_two(separate, n))
    _report_assignments(list(separate.objects)[:1000], places)

    bulk = _scene()
    matrices = np.tile(np.diag([0.2, 0.2, 0.2, 1]), (5000, 1, 1))
    cubes = bulk.add(Object(mesh="cube", material="0", instances=matrices, static=False))
    array = bulk.add(LightArray(positions=lights, ranges=0.8))

    def move_all(frame: int) -> None:
        matrices[:, :3, 3] = places + 0.01 * frame
        cubes.instances, array.positions = matrices, lights - 0.01 * frame

    _report("all moved in bulk", bulk, move_all)

    lit = _scene()
    lit.add(LightProbeGroup(positions=lights[:1000], colors=random.random((1000, 3))))
    movers = lit.add(Object(mesh="cube", instances=matrices[:1000], static=False))

    def move_lit(frame: int) -> None:
        matrices[:1000, :3, 3] = places[:1000] + 0.01 * frame
        movers.instances = matrices[:1000]

    _report("1,000 standing among 1,000 light probes", lit, lambda _: None)
    _report("1,000 moved among 1,000 light probes", lit, move_lit)


def _report_assignments(objects: list[Object], places: Any) -> None:
    times = []
    for _ in range(15):
        start = time.perf_counter()
        for each, place in zip(objects, places, strict=False):
            each.position = place
        times.append(1000 * (time.perf_counter() - start))
    print(f"setting {len(objects):,} positions: {statistics.median(times):.1f} ms")


def _move_two(scene: Scene, frame: int) -> None:
    scene.objects[7].position = scene.lights[7].position = 0.01 * frame, 0, 0
