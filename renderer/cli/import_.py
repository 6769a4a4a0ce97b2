from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from renderer.cli import options
from renderer.support.errors import InputError


def import_(
    scene: Annotated[str, Argument(metavar="SCENE", help="A .unity or .prefab file.")],
    out: Annotated[Path, Option("--out", "-o", metavar="OUT", help=".toml or .json.")],
    overrides: options.Overrides = None,
    force: Annotated[bool, Option("--force", help="Replace OUT if it exists.")] = False,
) -> None:
    """Write a Unity scene as a scene of ours, with its meshes and textures beside it."""
    from renderer.scene_files.attached import UNITY_SUFFIXES

    if Path(scene).suffix.lower() not in UNITY_SUFFIXES:
        raise InputError(
            f"{scene}: name a .unity or .prefab file; for a model, use `renderer init`"
        )
    if out.exists() and not force:
        raise InputError(f"{out}: it exists already; choose another name, or add --force")
    options.open_scene(scene, overrides).save(out.absolute())
    print(f"wrote {out}")
