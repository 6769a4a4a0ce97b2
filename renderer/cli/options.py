"""Arguments and options that several commands take."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from renderer.support import limits
from renderer.support.errors import InputError

if TYPE_CHECKING:
    from renderer.scene_files.building import OpenScene

SCENE_HELP = "A .toml, .json, .unity or .prefab file, a bundled scene's name, or a model."
SceneName = Annotated[str, Argument(metavar="SCENE", help=SCENE_HELP)]
Overrides = Annotated[
    list[str] | None,
    Option(
        "--set",
        metavar="KEY=VALUE",
        help="Change a value of the scene, such as settings.msaa=1. Repeatable.",
    ),
]
Size = Annotated[str, Option(metavar="WxH", help="Width and height in pixels.")]
CameraName = Annotated[
    str | None,
    Option(metavar="NAME", help="Default: the scene's first. `inside` finds a view in a room."),
]
Time = Annotated[float, Option(metavar="T", help="The moment to show, in seconds.")]
ViewName = Annotated[
    str,
    Option(
        "--view",
        metavar="NAME",
        help="lit, depth, normal, tiles, probe_weights, indirect_diffuse, ...",
    ),
]
Device = Annotated[
    int | None,
    Option(metavar="N", min=0, help="The EGL device, as `renderer doctor` numbers them."),
]
Glsl = Annotated[
    Path | None, Option(metavar="DIR", help="Use this copy of the shaders: see copy-glsl.")
]

DEFAULT_SIZE = "1280x720"


def parse_size(text: str) -> tuple[int, int]:
    sides = re.fullmatch(r"\s*([1-9]\d{0,8})\s*[xX×,]\s*([1-9]\d{0,8})\s*", text)
    if not sides:
        raise InputError(f"--size {text}: expected a width and a height above 0, such as 1280x720")
    size = int(sides[1]), int(sides[2])
    limits.IMAGE_SIDE.check(max(size), "the size", "use a smaller one")
    return size


def open_scene(name: str, assignments: list[str] | None, camera: str | None = None) -> "OpenScene":
    from renderer.assets.library import AssetLibrary
    from renderer.evaluation.cameras import INSIDE
    from renderer.scene_files import loading
    from renderer.scene_files.overrides import parse_assignments

    overrides = parse_assignments(assignments or ())
    return loading.open_scene(loading.find_scene(name), overrides, AssetLibrary(), camera == INSIDE)
