import shutil
from pathlib import Path
from typing import Annotated

from typer import Argument

from renderer.support.errors import InputError
from renderer.support.files import bundled


def copy_glsl(folder: Annotated[Path, Argument(metavar="DIR", help="A new folder.")]) -> None:
    """Copy the renderer's own shaders out, to read or to edit."""
    if folder.exists() and (folder.is_file() or any(folder.iterdir())):
        raise InputError(
            f"{folder} is already there, and nothing is overwritten; name a new folder"
        )
    shutil.copytree(bundled("glsl"), folder, dirs_exist_ok=True, copy_function=shutil.copyfile)
    print(f"copied to {folder}; use it with --glsl {folder}, or by setting RENDERER_GLSL")
