from pathlib import Path
from typing import Annotated

from typer import Option

from renderer.cli import options
from renderer.support.errors import InputError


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
    from renderer.export import check_request

    if out.is_file() and not force:
        raise InputError(f"{out}: it exists already; choose another name, or add --force")
    check_request(out, light, atlas_size, force)
    wrap(options.open_scene(scene, overrides, camera)).export(
        out, light, atlas_size=atlas_size, force=force
    )
    print(f"wrote {out}")
