from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument

from renderer.cli import options
from renderer.support.errors import NoDisplay

if TYPE_CHECKING:
    from renderer.viewer.model.opening import OpenRequest


def view(
    scene: Annotated[str | None, Argument(metavar="[SCENE]", help=options.SCENE_HELP)] = None,
    size: options.Size = "1440x810",
    camera: options.CameraName = None,
    time: options.Time = 0.0,
    view: options.ViewName = "lit",
    overrides: options.Overrides = None,
    glsl: options.Glsl = None,
) -> None:
    """Open the viewer. The scene, its models, textures and shaders reload when saved.

    With no scene, it asks for one.
    """
    try:
        open_viewer(scene, size, camera, time, view, overrides, glsl)
    except NoDisplay:
        _request(scene, camera, time, view, overrides).load()  # a mistake is reported first
        raise


def open_viewer(
    scene: str | None,
    size: str,
    camera: str | None = None,
    time: float = 0.0,
    mode: str = "lit",
    overrides: list[str] | None = None,
    glsl: Path | None = None,
    with_panels: bool = True,
) -> None:
    from renderer.passes.view_modes import view_mode
    from renderer.viewer.platform.window import Window

    sides = options.parse_size(size)
    view_mode(mode)
    window = Window(sides)
    window.draw_waiting(f"Opening {Path(scene or 'the viewer').name}")  # before the slow imports
    window.swap()
    request = _request(scene, camera, time, mode, overrides)
    if find_spec("imgui_bundle"):
        from renderer.viewer.app import Viewer

        Viewer(window, glsl).run(request, with_panels)
    else:
        from renderer.viewer.plain import PlainViewer

        PlainViewer(window, glsl).run(request)


def _request(
    scene: str | None, camera: str | None, time: float, mode: str, overrides: list[str] | None
) -> "OpenRequest":
    from renderer.scene_files.loading import find_scene
    from renderer.scene_files.overrides import parse_assignments
    from renderer.viewer.model.opening import UNTITLED, OpenRequest

    path = UNTITLED if scene is None else find_scene(scene)
    return OpenRequest(path, parse_assignments(overrides or ()), camera, time, mode)
