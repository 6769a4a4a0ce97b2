import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from renderer.cli import options

if TYPE_CHECKING:
    from renderer.scene_files.building import OpenScene


def shot(
    scene: options.SceneName,
    out: Annotated[Path, Option("--out", "-o", metavar="OUT", help=".png, .jpg, .exr or .npy.")],
    size: options.Size = options.DEFAULT_SIZE,
    camera: options.CameraName = None,
    time: options.Time = 0.0,
    view: options.ViewName = "lit",
    overrides: options.Overrides = None,
    device: options.Device = None,
    glsl: options.Glsl = None,
) -> None:
    """Write one image. No display is needed."""
    from renderer.api.image_files import checked_suffix
    from renderer.api.renderer import Renderer
    from renderer.api.scene import wrap

    checked_suffix(out)
    sides = options.parse_size(size)
    opened = options.open_scene(scene, overrides, camera)
    with Renderer(sides, device=device, glsl=glsl) as renderer:
        renderer.render(wrap(opened), camera, time, view=view).save(out)
    if camera is None and view == "lit" and _is_bare_room(opened):
        print(
            f"{scene} looks like a room. To see it from within, in daylight, add --camera inside",
            file=sys.stderr,
        )


def _is_bare_room(scene: "OpenScene") -> bool:
    from renderer.bake.analysis.interior import find_interior
    from renderer.evaluation.cameras import INSIDE, model_cameras
    from renderer.scene_files.loading import is_model

    if not is_model(scene.document.path) or INSIDE in model_cameras(now := scene.snapshot(0.0)):
        return False
    return find_interior(now) is not None
