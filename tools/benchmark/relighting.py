"""How long the picture takes after an edit: from Python beside a path tracer, and in the viewer."""

import time
from argparse import Namespace
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from renderer import Object, Renderer, Scene, load_scene
from renderer.api.renderer import context_of
from renderer.api.scene import unwrap
from renderer.bake.cache import cached_in
from renderer.viewer.render.viewport_image import ViewportImage
from tools.benchmark.time_to_light import DRAFT, cycles_cost

_REPEATS = 3
_VIEWPORT = 800, 600  # what the panels leave of the default window
_POLL_SECONDS = 0.015  # as in the viewer's loop


def _dim(scene: Scene) -> None:
    scene.lights[0].intensity *= 0.7


def _turn(scene: Scene) -> None:
    scene.lights[0].direction = np.multiply(scene.lights[0].direction, (1, 0.9, 1))


def _move(scene: Scene) -> None:
    scene.objects["box"].position = np.add(scene.objects["box"].position, (0.1, 0, 0))


def relighting(options: Namespace, folder: Path) -> None:
    """Edits of the sun, beside Cycles. Needs --bpy, and --rooms whose first light is the sun."""
    if not (options.rooms and options.bpy):
        print("skipped: it needs --rooms and --bpy")
        return
    for path in options.rooms:
        clock = cycles_cost(options.bpy, path, folder).cpu_seconds
        for quality in (DRAFT, 1):
            scene = load_scene(path, {"settings.preset": "realistic"})
            scene.settings.bake_quality = quality
            with cached_in(folder / "cache"), Renderer(size=(480, 270)) as renderer:
                renderer.render(scene)
                for edit in (_dim, _turn):
                    seconds = np.median([_cpu(renderer, scene, edit) for _ in range(_REPEATS)])
                    what = f"{path.stem}, quality {quality}, {edit.__name__[1:]}"
                    print(
                        f"{what}: {seconds:.1f} CPU s, {seconds / clock:.2f} of Cycles", flush=True
                    )


def _cpu(renderer: Renderer, scene: Scene, edit: Callable[[Scene], None]) -> float:
    start = time.process_time()
    edit(scene)
    _ = renderer.render(scene).hdr
    return time.process_time() - start


def viewer_edits(options: Namespace, folder: Path) -> None:
    """From an edit to each new light in the viewer's picture, with no window. Needs --rooms."""
    for path in options.rooms:
        scene = load_scene(path, {"settings.preset": "realistic"})
        opened = unwrap(scene)
        view = opened.view(None, _VIEWPORT, opened.snapshot(0))
        scene.add(
            Object(name="box", mesh="cube", scale=0.4, position=view.position + 2 * view.forward)
        )
        with cached_in(folder / "cache"), Renderer() as renderer:
            with (gpu := context_of(renderer).gpu).current():
                image = ViewportImage(gpu, partial(unwrap, scene))
                print(f"{path.stem}, opening: {_new_lights(image, scene)}", flush=True)
                for edit in (_dim, _turn, _dim, _turn, _move):
                    edit(scene)
                    print(f"{edit.__name__[1:]}: {_new_lights(image, scene)}", flush=True)
            image.bakes.close()


def _new_lights(image: ViewportImage, scene: Scene) -> str:
    """Run the viewer's loop until the light is finished. Return when each bake was first drawn."""
    start, opened, shown = time.perf_counter(), unwrap(scene), {image.pipeline.baked.key: 0.0}
    snapshot, in_motion = opened.snapshot(0), True
    view = opened.view(None, _VIEWPORT, snapshot)
    while in_motion or image.has_work:
        image.bakes.poll(may_start=True)
        if image.update(snapshot, view, "lit", in_motion):
            image.pipeline.gpu.gl.finish()
            shown.setdefault(image.pipeline.baked.key, time.perf_counter() - start)
        in_motion = False
        time.sleep(_POLL_SECONDS)
    return ", ".join(f"{seconds:.1f} s" for seconds in shown.values() if seconds)
