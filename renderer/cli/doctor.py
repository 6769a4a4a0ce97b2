import contextlib
import os
import platform
import sys
from importlib.metadata import version
from importlib.util import find_spec

from renderer.support.errors import RendererError

_OPTIONAL = {
    "embreex": "baking probes",
    "DracoPy": "Draco meshes (the draco extra)",
    "meshoptimizer": "meshopt meshes (the meshopt extra)",
    "imageio_ffmpeg": "MP4 (the video extra)",
    "distributed": "--scheduler (the dask extra)",
}


def doctor() -> None:
    """Report the driver, and what is missing."""
    from renderer.bake.cache import cache_folder

    _line("renderer", version("forward-plus-renderer"))
    _line("python", f"{platform.python_version()} on {platform.system()} {platform.machine()}")
    _line("cache", cache_folder())
    if sys.platform == "linux":
        display = os.environ.get("WAYLAND_DISPLAY") or os.environ.get("DISPLAY")
        _line("display", display or "none: `view` will not work, but `shot` and `capture` will")
    for module, purpose in _OPTIONAL.items():
        _line(module, "installed" if find_spec(module) else f"missing: needed only for {purpose}")
    _report_driver()
    with contextlib.suppress(RendererError):  # raised by the first number that is not a device
        for device in range(16 if sys.platform == "linux" else 0):
            _report_device(device)


def _line(label: str, value: object) -> None:
    print(f"{label:<16}{value}", flush=True)


def _report_driver() -> None:
    from renderer import Object, Renderer, Scene

    with Renderer((32, 32)) as renderer:
        gpu = renderer._gpu
        with gpu.current():
            _line(
                "driver",
                gpu.name + (": a software rasteriser, which is slow" if gpu.is_software else ""),
            )
            _line("OpenGL", gpu.gl.info["GL_VERSION"])
            _line(
                "multi-draw",
                "yes" if gpu.multi_draw else "no (it needs 4.3): one call for each mesh",
            )
            _line("most MSAA", gpu.gl.max_samples)
            _line("largest texture", gpu.largest_texture)
        scene = Scene()
        scene.add(Object(mesh="sphere"))
        frame = renderer.render(scene)
        if not (frame.depth[16, 16] > 0 and frame.color[16, 16].any()):
            raise RendererError("the driver drew nothing in a test picture; update it")
        _line("test picture", "drawn")


def _report_device(device: int) -> None:
    from renderer import Renderer

    with Renderer(device=device) as renderer:
        _line(f"device {device}", renderer._gpu.name)
