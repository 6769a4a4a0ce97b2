import os
import platform
import sys
import time
from collections import Counter
from importlib.metadata import version
from importlib.util import find_spec
from typing import TYPE_CHECKING, Annotated

from typer import Option

from renderer.cli import options
from renderer.support.errors import RendererError

if TYPE_CHECKING:
    from renderer import Renderer

_LIBRARIES = "moderngl", "glcontext", "numpy"
_OPTIONAL = {
    "embreex": "baking",
    "numba": "baking",
    "imgui_bundle": "the viewer's panels",
    "DracoPy": "Draco meshes",
    "meshopt": "meshopt meshes",
    "ufbx": "FBX models",
    "alktx2": "KTX2 textures (the ktx extra)",
    "imageio_ffmpeg": "MP4 (the video extra)",
    "distributed": "--scheduler (the dask extra)",
}


def doctor(
    self_test: Annotated[
        bool, Option("--self-test", help="Also draw each feature against its known answer.")
    ] = False,
    device: options.Device = None,
    benchmark: Annotated[
        bool, Option("--benchmark", help="Also time some frames. The first time, it bakes a room.")
    ] = False,
) -> None:
    """Report the driver, and what is missing. The report is fit to paste into a bug."""
    from renderer import Renderer
    from renderer.bake.cache import cache_folder
    from renderer.gpu.device.drivers import describe_devices

    _line("renderer", version("forward-plus-renderer"))
    _line("python", f"{platform.python_version()} on {platform.platform()}")
    _line("libraries", ", ".join(f"{name} {version(name)}" for name in _LIBRARIES))
    _line("cache", cache_folder())
    if sys.platform == "linux":
        display = os.environ.get("WAYLAND_DISPLAY") or os.environ.get("DISPLAY")
        _line("display", display or "none: `view` will not work, but `shot` and `capture` will")
    for module, purpose in _OPTIONAL.items():
        _line(module, "installed" if find_spec(module) else f"missing: needed only for {purpose}")
    for number, description in enumerate(describe_devices()):
        _line(f"device {number}", description)
    with Renderer((32, 32), device=device) as renderer:
        _report_driver(renderer)
        if self_test:
            _report_self_test(renderer)
        else:
            _report_test_picture(renderer)
        if benchmark:
            from renderer.selftest.benchmark import benchmark_table

            print()
            for line in benchmark_table(renderer):
                print(line, flush=True)


def _line(label: str, value: object) -> None:
    print(f"{label:<16}{value}", flush=True)


def _report_driver(renderer: "Renderer") -> None:
    from renderer.api.renderer import context_of

    gpu = context_of(renderer).gpu
    with gpu.current():
        _line("driver", gpu.name + ": a software rasteriser, which is slow" * gpu.runs_on_cpu)
        print(f"profile: {'software' if gpu.is_software else 'gpu'}", flush=True)
        _line("vendor", gpu.gl.info["GL_VENDOR"])
        _line("OpenGL", gpu.gl.info["GL_VERSION"])
        _line("multi-draw", "yes" if gpu.multi_draw else "no (it needs 4.3): a call for each mesh")
        _line("most MSAA", gpu.gl.max_samples)
        _line("most samplers", gpu.shaders.max_samplers)
        _line("largest texture", gpu.max_texture_size)


def _report_test_picture(renderer: "Renderer") -> None:
    from renderer import Object, Scene

    scene = Scene()
    scene.add(Object(mesh="sphere"))
    frame = renderer.render(scene)
    if not (frame.depth[16, 16] > 0 and frame.color[16, 16].any()):
        raise RendererError("the driver drew nothing in a test picture; update it")
    _line("test picture", "drawn")


def _report_self_test(renderer: "Renderer") -> None:
    from renderer.selftest.run import run_checks

    print()
    start, outcomes = time.monotonic(), Counter[str]()
    for name, outcome, detail in run_checks(renderer):
        print(f"{outcome:<9}{name:<33}{detail}", flush=True)
        outcomes[outcome] += 1
    counts = ", ".join(f"{count} {outcome}" for outcome, count in outcomes.items())
    print(f"\n{counts}, in {time.monotonic() - start:.0f} s", flush=True)
    if outcomes["FAILED"]:
        raise RendererError(
            "some features are drawn wrongly here; update the driver, or send us all of this report"
        )
