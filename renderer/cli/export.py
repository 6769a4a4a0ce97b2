from pathlib import Path
from typing import Annotated

from typer import Option

from renderer.cli import options
from renderer.support.errors import InputError, warn


def export(
    scene: options.SceneName,
    out: Annotated[
        Path, Option("--out", "-o", metavar="OUT", help=".glb, .prefab, .unity or .json.")
    ],
    light: Annotated[
        str, Option(metavar="KIND", help="For a .glb: live, lightmap or unlit.")
    ] = "live",
    atlas_size: Annotated[
        int, Option(metavar="N", help="About how many texels the atlas has on a side.")
    ] = 4096,
    force: Annotated[bool, Option("--force", help="Replace OUT if it exists.")] = False,
    camera: Annotated[
        str | None, Option(metavar="inside", help="Light a bare room by daylight, as `shot` does.")
    ] = None,
    overrides: options.Overrides = None,
) -> None:
    """Write a scene as glTF, its lights and probes for Unity, or a Unity scene with its edits."""
    from renderer.api.scene import wrap
    from renderer.evaluation.cameras import INSIDE
    from renderer.export import check_request
    from renderer.scene_files.loading import is_daylit_model

    if camera not in (None, INSIDE):
        raise InputError(
            f"--camera {camera}: an export has all the cameras; leave it out, or use "
            f"--camera {INSIDE} to light a bare room"
        )
    if out.is_file() and not force:
        raise InputError(f"{out}: it exists already; choose another name, or add --force")
    check_request(out, light, atlas_size, force)
    opened = options.open_scene(scene, overrides, camera)
    if camera and not is_daylit_model(opened.document.path, opened):
        warn(f"{scene} is not a bare room, so --camera {INSIDE} changes nothing")
    wrap(opened).export(out, light, atlas_size=atlas_size, force=force)
    print(f"wrote {out}")
