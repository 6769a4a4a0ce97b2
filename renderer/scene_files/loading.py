"""Finds a scene's file, and reads it with the importer for its suffix."""

import itertools
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from renderer.assets.library import MODEL_LOADERS, AssetLibrary
from renderer.evaluation.cameras import INSIDE
from renderer.evaluation.keyframes import unused_keyframes
from renderer.scene_files.building import OpenScene, build_scene
from renderer.scene_files.importers import IMPORTERS
from renderer.scene_files.overrides import apply_overrides
from renderer.support.errors import InputError, abridged, suggest, warn
from renderer.support.files import bundled, locate, why_missing

_MAX_FOLDERS_SEARCHED = 2000


def bundled_scenes() -> dict[str, Path]:
    return {path.stem: path for path in sorted(bundled("scenes").glob("*.toml"))}


def find_scene(source: str | os.PathLike[str], folder: Path = Path()) -> Path:
    name, path = os.fspath(source), locate(folder, source)
    if not os.path.isfile(path) and name in bundled_scenes():  # noqa: PTH113, which never raises
        return bundled_scenes()[name]
    if name and os.path.isdir(path):  # noqa: PTH112
        raise InputError(f"{name}: this is a folder; {_files_to_name(path)}")
    if not path.suffix:
        raise InputError(
            f"{name}: not a scene file or a bundled scene; {suggest(name, bundled_scenes())}"
        )
    if not os.path.isfile(path):  # noqa: PTH113
        raise InputError(f"{path}: {why_missing(path)}")
    if path.suffix.lower() not in IMPORTERS:
        readable = ", ".join(IMPORTERS)
        raise InputError(f"{path}: not a scene or a model that we read; use {readable}")
    return path


def _files_to_name(folder: Path) -> str:
    """Return a remedy that lists a folder's Unity scenes, or else its models and scene files."""
    found: list[Path] = []
    for parent, folders, files in itertools.islice(os.walk(folder), _MAX_FOLDERS_SEARCHED):
        folders[:] = sorted(each for each in folders if each != "Library" and each[0] != ".")
        found += [Path(parent, each) for each in sorted(files)]
    for suffixes in ([".unity"], MODEL_LOADERS, [".toml"]):
        if names := [f'"{each}"' for each in found if each.suffix.lower() in suffixes]:
            return f"name a file in it, such as {abridged(names, 3)}"
    return "name a scene or a model file"


def is_model(path: Path) -> bool:
    return path.suffix.lower() in MODEL_LOADERS


def is_daylit_model(path: Path, scene: OpenScene) -> bool:
    """Return whether a scene is a bare model that `open_scene` has lit as a room."""
    return is_model(path) and INSIDE in scene.cameras


def open_scene(
    path: Path, overrides: Mapping[str, Any], assets: AssetLibrary, from_inside: bool = False
) -> OpenScene:
    """With `from_inside`, a bare model that is a room gets daylight in place of the studio."""
    document = None
    if from_inside and is_model(path):
        from renderer.scene_files.staging.starter import import_bare_room

        cameras = [each.keys["name"] for each in assets.model(path.absolute()).cameras]
        document = None if INSIDE in cameras else import_bare_room(path, assets)
    document = document or IMPORTERS[path.suffix.lower()](path, assets)
    apply_overrides(document, overrides)
    scene = build_scene(document, assets)
    if problems := list(unused_keyframes(scene)):
        for message in document.describe(problems):
            warn(message)
    return scene
