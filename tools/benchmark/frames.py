"""Frame times, beside other renderers'."""

import itertools
import json
import statistics
import subprocess
import sys
import time
from argparse import Namespace
from pathlib import Path
from typing import Any

import flip_evaluator
import numpy as np

from renderer import ReflectionProbe, Renderer, Scene
from tools.benchmark.workloads import room_workload, scene_of, write_workloads

_ROOM_SETTINGS: dict[str, dict[str, Any]] = {
    "default": {},
    "msaa = 1": {"msaa": 1},
    "realistic": {"preset": "realistic"},
}


def _contend(python: str | Path, name: str, workload: Path) -> dict[str, Any]:
    command = [python, "-m", "tools.benchmark.contender", name, workload]
    return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)


def frames(options: Namespace, folder: Path) -> None:
    """Each workload, ours and a peer's in turn. The median of the rounds."""
    print(
        "| Work | Ours, ms | Peer, ms | Ratio | First image | Peak memory | Our passes, ms |\n"
        "|---|---|---|---|---|---|---|"
    )
    for name, path in write_workloads(folder, options.sponza).items():
        peer = {"hall_1": "pygfx", "hall_4096": None}.get(name, "filament")
        pythons = {
            "ours": sys.executable,
            **({peer: python} if peer and (python := getattr(options, peer)) else {}),
        }
        rounds = [
            [_contend(python, who, path) for who, python in pythons.items()]
            for _ in range(options.rounds)
        ]
        ms, first, peak = (
            np.median([[run[key] for run in runs] for runs in rounds], axis=0)
            for key in ("frame_ms", "first_image_s", "peak_mb")
        )
        passes = {
            key: statistics.median(runs[0]["passes"][key] for runs in rounds)
            for key in rounds[0][0]["passes"]
        }
        cells = [
            name,
            f"{ms[0]:.0f}",
            *((f"{peer} {ms[1]:.0f}", f"{ms[1] / ms[0]:.1f}×") if len(ms) > 1 else ("", "")),
            " against ".join(f"{seconds:.1f} s" for seconds in first),
            " against ".join(f"{size:.0f} MB" for size in peak),
            ", ".join(f"{key} {value:.0f}" for key, value in passes.items() if value >= 0.5),
        ]
        print("| " + " | ".join(cells) + " |", flush=True)


def rooms(options: Namespace, folder: Path) -> None:
    """Each of --rooms, as Filament draws it and under three of our settings, in turn."""
    print("| Room | Drawn by | ms | Of Filament's speed | First image | Peak memory | Passes, ms |")
    print("|---|---|---|---|---|---|---|")
    for room in options.rooms:
        entries: dict[str, tuple[str, str, dict[str, Any]]] = {}
        entries |= {"filament": (options.filament, "filament", {})} if options.filament else {}
        entries |= {name: (sys.executable, "ours", each) for name, each in _ROOM_SETTINGS.items()}
        results: dict[str, list[dict[str, Any]]] = {name: [] for name in entries}
        for _ in range(options.rounds):
            for name, (python, who, settings) in entries.items():
                (folder / "room.json").write_text(json.dumps(room_workload(room, settings)))
                results[name].append(_contend(python, who, folder / "room.json"))
        times = {
            name: np.array([run["frame_ms"] for run in runs]) for name, runs in results.items()
        }
        for name, runs in results.items():
            last = runs[-1]  # the first round fills the caches
            cells = [
                room.stem,
                name,
                f"{np.median(times[name]):.0f}",
                f"{np.median(times['filament'] / times[name]):.2f}×" if options.filament else "",
                f"{last['first_image_s']:.1f} s",
                f"{last['peak_mb']:.0f} MB",
                ", ".join(
                    f"{key} {ms:.0f}" for key, ms in last.get("passes", {}).items() if ms > 3
                ),
            ]
            print("| " + " | ".join(cells) + " |", flush=True)


def edges(options: Namespace, _: Path) -> None:
    """The FLIP error of each kind of anti-aliasing in --rooms, against `supersample = 3`."""
    kinds: list[dict[str, Any]] = [{"msaa": 1}, {"antialiasing": "sraa"}, {"antialiasing": "msaa"}]
    print("| Room | Preset | msaa = 1 | SRAA | MSAA |\n|---|---|---|---|---|")
    for room, preset in itertools.product(options.rooms, ("urp", "realistic")):
        with Renderer((800, 450)) as renderer:
            scenes = (
                scene_of(room_workload(room, {"preset": preset, **settings}))
                for settings in ({"supersample": 3, "msaa": 1}, *kinds)
            )
            wanted, *drawn = (renderer.render(each).color.astype("f4") / 255 for each in scenes)
        errors = (f"{flip_evaluator.evaluate(wanted, each, 'LDR')[1]:.3f}" for each in drawn)
        print(f"| {room.stem} | {preset} | {' | '.join(errors)} |", flush=True)


def frame_times(scenes: list[Scene], count: int = 15) -> list[float]:
    """Median milliseconds. The scenes take turns, so the machine's drift hits all alike."""
    renderers = [Renderer() for _ in scenes]
    times = np.zeros((count + 2, len(scenes)))
    for frame, row in enumerate(times):
        for index, (renderer, scene) in enumerate(zip(renderers, scenes, strict=True)):
            scene.cameras[0].position = np.add(
                scene.cameras[0].position, (0.002 * (-1) ** frame, 0, 0)
            )
            start = time.perf_counter()
            _ = renderer.render(scene).color
            row[index] = 1000 * (time.perf_counter() - start)
    for renderer in renderers:
        renderer.close()
    return np.median(times[2:], axis=0).tolist()


def reflections(_: Namespace, folder: Path) -> None:
    """The hall with 16 lights, under one captured reflection probe and under 64, per pixel."""
    workload = json.loads(write_workloads(folder, None)["hall_16"].read_text())
    scenes = []
    for across in (1, 8):
        scenes.append(scene := scene_of(workload))
        scene.settings.probe_selection = "per_pixel"
        centers = (np.arange(across) + 0.5) / across * 40 - 20
        size = 40 / across + 1
        for x, z in ((x, z) for x in centers for z in centers):
            scene.add(
                ReflectionProbe(
                    position=(x, 3, z),
                    size=(size, 8, size),
                    blend_distance=0.5,
                    box_projection=True,
                )
            )
    one, many = frame_times(scenes)
    print(f"1 probe: {one:.0f} ms; 64 probes: {many:.0f} ms, which is {many / one:.2f}×")
