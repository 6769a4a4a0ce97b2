"""How long a picture takes from the start of a process, beside a path tracer's."""

import json
import os
import subprocess
import sys
import time
from argparse import Namespace
from pathlib import Path
from typing import NamedTuple

import numpy as np

_CYCLES_SAMPLES = 16
DRAFT = 0.1


class _Cost(NamedTuple):
    cpu_seconds: float
    cores: float
    megabytes: float


def _run(*command: object, cache: Path) -> _Cost:
    start, env = time.perf_counter(), {**os.environ, "RENDERER_CACHE": str(cache)}
    quiet = subprocess.DEVNULL
    process = subprocess.Popen([*map(str, command)], env=env, stdout=quiet, stderr=quiet)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise subprocess.CalledProcessError(status, process.args)
    seconds = usage.ru_utime + usage.ru_stime
    return _Cost(seconds, seconds / (time.perf_counter() - start), usage.ru_maxrss / 1024)


def _shot(scene: Path, quality: float, cache: Path) -> _Cost:
    """Draw it to picture.npy beside the cache."""
    command = (
        "-m",
        "renderer",
        "shot",
        scene,
        "-o",
        cache.parent / "picture.npy",
        "--size",
        "480x270",
    )
    settings = "--set", "settings.preset=realistic", "--set", f"settings.bake_quality={quality}"
    return _run(sys.executable, *command, *settings, cache=cache)


def cycles_cost(bpy: str, scene: Path, folder: Path) -> _Cost:
    """Draw it to cycles.npz in the folder."""
    script = Path(__file__).with_name("with_cycles.py")
    return _run(bpy, script, scene, folder / "cycles.npz", _CYCLES_SAMPLES, cache=folder)


def time_to_light(options: Namespace, folder: Path) -> None:
    """Drafts and finished pictures beside Cycles. Needs --bpy, and --rooms with references."""
    from tools.accuracy import score

    if not (options.rooms and options.bpy):
        print("skipped: it needs --rooms and --bpy")
        return
    print("| Scene | Work | CPU seconds | Over Cycles | FLIP | Cores | MB |\n" + "|---" * 7 + "|")
    for scene in options.rooms:
        reference = np.load(scene.with_suffix(".npz"))["radiance"]
        _shot(scene, 0.01, folder / "warm-up")  # which compiles the shaders and the kernels
        clock = cycles_cost(options.bpy, scene, folder)
        rows = {"Cycles": (clock, np.load(folder / "cycles.npz")["radiance"])}
        for work, quality in {"Draft": DRAFT, "Finished": 1, "Cached": 1}.items():
            rows[work] = _shot(scene, quality, folder / "cache"), np.load(folder / "picture.npy")
        for work, ((seconds, cores, megabytes), picture) in rows.items():
            print(
                f"| {scene.stem} | {work} | {seconds:.1f} | {seconds / clock.cpu_seconds:.2f} | "
                f"{score(reference, picture)[0]:.3f} | {cores:.2f} | {megabytes:,.0f} |",
                flush=True,
            )


def export(options: Namespace, folder: Path) -> None:
    """A first picture of each of --rooms, and its unlit export with and without that bake."""
    print("| Scene | Work | CPU seconds | Seconds | MB of memory |\n" + "|---" * 5 + "|")
    for scene in options.rooms:
        command = sys.executable, "-m", "renderer", "export", scene, "-o", folder / "room.glb"
        keys = "--force", "--light", "unlit", "--set", "settings.preset=realistic"
        _shot(scene, 0.01, folder / "warm-up")
        costs = {
            "Bake and picture": _shot(scene, 1, folder / "cache"),
            "Export after it": _run(*command, *keys, cache=folder / "cache"),
            "Bake and export": _run(*command, *keys, cache=folder / "cold"),
        }
        for work, (cpu, cores, megabytes) in costs.items():
            print(f"| {scene.stem} | {work} | {cpu:.0f} | {cpu / cores:.0f} | {megabytes:,.0f} |")
        print(f"The file has {(folder / 'room.glb').stat().st_size / 1e6:.1f} MB")


def lamps(_: Namespace, folder: Path) -> None:
    """A finished picture of a plain hall with 30 baked lamps, and with 300."""
    walls = {"mesh": "cube", "position": [0, 1.5, 0], "scale": [10, 3, 10], "material": "wall"}
    for count in (1, 30, 300):  # the first compiles
        places = np.random.default_rng(0).uniform([-4.8, 2.5, -4.8], [4.8, 2.5, 4.8], (count, 3))
        tables = {
            "materials": {"wall": {"double_sided": True}},
            "objects": [walls, {"mesh": "sphere", "position": [0, 0.5, 0]}],
            "lights": [{"position": each, "mode": "baked"} for each in places.tolist()],
            "cameras": [{"position": [4, 1.5, 4], "target": [0, 1, 0]}],
        }
        (scene := folder / "hall.json").write_text(json.dumps(tables))
        cost = _shot(scene, 1 if count > 1 else 0.01, folder / "cache")
        if count > 1:
            print(f"{count} lamps: {cost.cpu_seconds:.1f} CPU seconds", flush=True)
