"""Finds a scene's file, reads it with the importer for its suffix, and checks it."""

import itertools
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from renderer.assets.library import MODEL_LOADERS, AssetLibrary
from renderer.evaluation.cameras import INSIDE, CameraSelector
from renderer.evaluation.evaluator import Evaluator
from renderer.evaluation.snapshot import Snapshot
from renderer.scene import schema
from renderer.scene.assets import SceneAssets
from renderer.scene.data import SceneData
from renderer.scene.references import find_problems
from renderer.scene_files import saving
from renderer.scene_files.importers import IMPORTERS
from renderer.scene_files.overrides import apply_overrides
from renderer.support.errors import InputError, abridged, suggest
from renderer.support.files import bundled, locate, why_missing
from renderer.validation.documents import Document
from renderer.validation.problems import Problem

_MAX_FOLDERS_SEARCHED = 2000


class OpenScene(SceneData):
    """A scene as the renderer's own code holds it: its data, its snapshots and its file."""

    def __init__(self, document: Document, assets: AssetLibrary) -> None:
        super().__init__(SceneAssets(document.path.parent.absolute(), assets, document.conversion))
        self.document = document
        self.saved: saving.SavedState | None = None
        self.snapshot = Evaluator(self).snapshot
        self.view = CameraSelector(self, _inside_camera).view

    def as_document(self, **tables: Any) -> Document:
        """Return what builds a copy of the scene as it now is, with some tables replaced."""
        data = saving.data_of(self) | tables
        return Document(self.assets.folder / "scene", data, conversion=self.assets.conversion)

    def save(self, path: Path) -> None:
        self.snapshot(0.0)  # raises for a scene that would not load again
        self.saved = saving.save(self, self.saved, path)


def _inside_camera(snapshot: Snapshot) -> schema.Camera:
    from renderer.bake.rooms.interior import inside_camera

    return inside_camera(snapshot)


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


def open_scene(
    path: Path, overrides: Mapping[str, Any], assets: AssetLibrary, from_inside: bool = False
) -> OpenScene:
    """With `from_inside`, a bare model that is a room gets daylight in place of the studio."""
    document = None
    if from_inside and is_model(path):
        from renderer.scene_files.starter import import_bare_room

        cameras = [each.keys["name"] for each in assets.model(path.absolute()).cameras]
        document = None if INSIDE in cameras else import_bare_room(path, assets)
    document = document or IMPORTERS[path.suffix.lower()](path, assets)
    apply_overrides(document, overrides)
    return build_scene(document, assets)


def build_scene(document: Document, assets: AssetLibrary) -> OpenScene:
    file, problems = document.validate(schema.SceneFile)
    if file is None:
        raise document.error(problems)
    scene = OpenScene(document, assets)
    for key in schema.SINGLE_TABLES:
        scene.replace(key, getattr(file, key))
    for name, material in file.materials.items():
        if material.name not in (None, name) or not name:
            problems.append(Problem(("materials", name), "its name is its key; remove `name`"))
        else:
            material.name = name
    for title in schema.COLLECTIONS:
        entries = getattr(file, title)
        for entry in entries.values() if title == "materials" else entries:
            scene.insert(entry)
    if problems := problems + find_problems(scene):
        raise document.error(problems)
    tables, replaced = saving.tables_of(scene), frozenset(document.overridden)
    scene.saved = saving.SavedState(document.path.absolute(), document.text, tables, replaced)
    return scene
