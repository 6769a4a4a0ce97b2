"""How memory behaves over time, and how time and memory grow with the scene."""

import json
import multiprocessing
import time
from argparse import Namespace
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from renderer import Object, Renderer, load_scene, mesh_from_arrays
from tools.benchmark.contender import megabytes
from tools.glb import Glb


def memory(_: Namespace, __: Path) -> None:
    """Resident memory over 2,000 frames of a changing scene, and over 50 renderers."""
    scene, readings = load_scene("custom_shaders"), []
    with Renderer((320, 180)) as renderer:
        for number in range(2001):
            extra = scene.add(Object(mesh=mesh_from_arrays(np.eye(3) + number % 7, [[0, 1, 2]])))
            frame = renderer.render(scene, time=number / 30)
            _arrays = frame.color, frame.depth
            scene.remove(extra)
            readings += [megabytes("VmRSS")] if number % 400 == 0 and number else []
    print("MB after each 400 frames:", *map(round, readings))
    readings = []
    for number in range(1, 51):
        with Renderer((320, 180)) as renderer:
            _color = renderer.render(scene).color
        readings += [megabytes("VmRSS")] if number % 10 == 0 else []
    print("MB after each 10 renderers:", *map(round, readings))


def _write_scene(folder: Path, kind: str, count: int) -> Path:
    places = np.random.default_rng(1).uniform(-10, 10, (count, 3))
    data: dict[str, list[dict[str, object]]] = {"objects": [{"mesh": "cube"}], "lights": [{}]}
    if kind == "objects":
        data["objects"] = [
            {"mesh": "cube", "position": place, "scale": 0.1} for place in places.tolist()
        ]
    elif kind == "lights":
        data["lights"] = [{"position": place, "range": 0.5} for place in places.tolist()]
    else:
        glb = Glb()
        glb.add(
            "nodes",
            mesh=glb.mesh(None, POSITION=(places[:, None] + 0.02 * np.eye(3)).reshape(-1, 3)),
        )
        data["objects"] = [{"mesh": glb.save(folder / "triangles.glb").name}]
    (folder / "scene.json").write_text(json.dumps(data))
    return folder / "scene.json"


def _first_image(path: Path) -> tuple[float, float]:
    start = time.perf_counter()
    with Renderer((320, 180)) as renderer:
        _color = renderer.render(load_scene(path)).color
    return time.perf_counter() - start, megabytes("VmHWM")


def scaling(_: Namespace, folder: Path) -> None:
    """From loading to the first image, in a new process, at one size and at ten times that."""
    for kind, count in (("objects", 5000), ("lights", 4000), ("triangles", 300_000)):
        results = []
        for each in (count, count, 10 * count):  # the first warms the driver's shader cache
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
                results.append(
                    process.submit(_first_image, _write_scene(folder, kind, each)).result()
                )
        (seconds, size), (more_seconds, more_size) = results[1:]
        print(
            f"{count:,} {kind}: {seconds:.1f} s and {size:.0f} MB; ten times as many: "
            f"{more_seconds:.1f} s and {more_size:.0f} MB"
        )
