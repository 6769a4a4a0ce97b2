"""The time and memory of bakes, and what their results add to a frame."""

import threading
import time
from argparse import Namespace
from pathlib import Path

import numpy as np

from renderer import LightProbeGroup, ProbeVolume, Renderer, Scene, Settings, load_scene
from renderer.api.scene import unwrap
from renderer.bake.scheduler import BakeScheduler
from tools.benchmark.contender import megabytes
from tools.benchmark.frames import frame_times
from tools.benchmark.workloads import sunlit_sponza


def _bake(title: str, scene: Scene, scheduler: BakeScheduler | None = None) -> None:
    done, samples = threading.Event(), [0.0]

    def watch() -> None:
        while not done.wait(0.25):
            samples.append(megabytes("VmRSS"))

    threading.Thread(target=watch, daemon=True).start()
    start = time.perf_counter()
    light = (scheduler or BakeScheduler()).lighting_for(unwrap(scene).snapshot(0.0))
    done.set()
    probes = "".join(
        f", {each.tree.probe_count:,} probes {each.spacing:.2f} m apart" for each in light.volumes
    )
    print(
        f"{title}{probes}: {time.perf_counter() - start:.0f} s, {max(samples):,.0f} MB",
        flush=True,
    )


def bakes(options: Namespace, _: Path) -> None:
    """Sponza under sun and sky, with a cold cache. Needs --sponza."""
    if options.sponza is None:
        print("skipped: it needs --sponza")
        return
    plain, with_probes, with_volume = (sunlit_sponza(options.sponza) for _ in range(3))
    with_probes.add(
        LightProbeGroup(grid={"center": (0, 5, 0), "size": (22, 9, 9), "counts": (20, 5, 10)})
    )
    with_volume.add(ProbeVolume())
    _bake("1,000 light probes", with_probes)
    _bake("an adaptive volume", with_volume)
    for msaa in (1, 4):
        plain.settings.msaa = with_volume.settings.msaa = msaa
        without, with_it = frame_times([plain, with_volume], 9)
        print(
            f"a frame with msaa = {msaa}: {without:.0f} ms, and with the volume {with_it:.0f} "
            f"ms: {with_it / without - 1:+.0%}"
        )


def lightmaps(options: Namespace, _: Path) -> None:
    """A room's bake, cold and after its first light turns; its frames. Needs --room."""
    if options.room is None:
        print("skipped: it needs --room")
        return
    on_probes, lightmapped = load_scene(options.room), load_scene(options.room)
    lightmapped.settings.lightmaps = True
    scheduler = BakeScheduler()
    for title, turn in (("cold", 0.1), ("after the light turns", -0.1)):
        lightmapped.lights[0].direction = np.add(on_probes.lights[0].direction, (turn, 0, 0))
        _bake(f"the bake, {title}", lightmapped, scheduler)
    on_probes.lights[0].direction = lightmapped.lights[0].direction
    _bake("the volume alone", on_probes)
    for msaa in (1, 4):
        on_probes.settings.msaa = lightmapped.settings.msaa = msaa
        before, after = frame_times([on_probes, lightmapped], 9)
        print(f"a frame with msaa = {msaa}: {before:.0f} ms on probes, {after:.0f} ms lightmapped")


def realistic(options: Namespace, _: Path) -> None:
    """A room's frame under the realistic preset, and with each part off. Needs --room."""
    if options.room is None:
        print("skipped: it needs --room")
        return
    scene = load_scene(options.room)
    changes: list[dict[str, object]] = [
        {},
        {"screen_reflections": False},
        {"mirrors": 0},
        {"smooth_edges": False},
    ]
    changes += [{"specular_antialiasing": False}, {"reflection_occlusion": False}]
    changes += [{"auto_reflection_probes": False}, {"msaa": 1}, {}]
    with Renderer((1280, 720)) as renderer:
        for change in changes:
            scene.settings = Settings.model_validate({"preset": "realistic", **change})
            times = []
            for _frame in range(4):  # the first bakes and compiles
                scene.cameras[0].position = np.add(scene.cameras[0].position, (0.002, 0, 0))
                start = time.perf_counter()
                renderer.render(scene).color  # noqa: B018, which reads it back
                times.append(1000 * (time.perf_counter() - start))
            print(f"{change or 'all on'}: {np.median(times[1:]):.0f} ms", flush=True)
