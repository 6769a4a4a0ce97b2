from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from renderer.support.errors import InputError


def init(
    model: Annotated[
        Path, Argument(metavar="MODEL", help="A .gltf, .glb, .fbx, .obj, .ply or .stl file.")
    ],
    out: Annotated[
        Path | None,
        Option("--out", "-o", metavar="SCENE.toml", help="Default: MODEL's name, here."),
    ] = None,
) -> None:
    """Write a commented scene around a model, with a camera, sun, sky and bounced light."""
    from renderer.assets.library import AssetLibrary
    from renderer.scene_files.staging.starter import SCHEMA_FILE, starter_scene
    from renderer.support.files import bundled, read_text, write_text

    out = out or Path(f"{model.stem}.toml")
    if out.suffix.lower() != ".toml":
        raise InputError(f"{out}: the scene is written as TOML; end its name in .toml")
    if out.exists():
        raise InputError(
            f"{out} is already there, and nothing is overwritten; choose another name with -o"
        )
    write_text(out, starter_scene(model, out.parent, AssetLibrary()))
    if not (schema := out.parent / SCHEMA_FILE).exists():
        write_text(schema, read_text(bundled("scenes") / SCHEMA_FILE))
        print(f"Wrote {schema}, with which an editor can complete the scene's keys.")
    print(f'Wrote {out}. Next: renderer view "{out}", or renderer shot "{out}" -o picture.png')
