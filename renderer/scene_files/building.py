"""Checks a document, and builds its scene."""

import copy
from pathlib import Path
from typing import Any

from renderer.assets.library import AssetLibrary
from renderer.evaluation.cameras import CameraSelector
from renderer.evaluation.evaluator import Evaluator, check_time
from renderer.evaluation.snapshot import Snapshot
from renderer.scene import schema
from renderer.scene.assets import SceneAssets
from renderer.scene.data import SceneData
from renderer.scene.references import find_problems
from renderer.scene_files import saving
from renderer.scene_files.scenarios import BlendedScene
from renderer.validation.documents import Document
from renderer.validation.problems import Problem
from renderer.validation.table import plain


class OpenScene(SceneData):
    """A scene as the renderer's own code holds it: its data, its snapshots and its file."""

    def __init__(self, document: Document, assets: AssetLibrary) -> None:
        super().__init__(SceneAssets(document.path.parent.absolute(), assets, document.conversion))
        self.document = document
        self.saved: saving.SavedState | None = None
        self.blended = BlendedScene(self)
        self._evaluator = Evaluator(self.blended)
        self.view = CameraSelector(self.blended, _inside_camera).view

    def snapshot(self, time: float) -> Snapshot:
        check_time(time)
        self.blended.follow(time)
        return self._evaluator.snapshot(time)

    def as_document(self, **tables: Any) -> Document:
        """Return what builds a copy of the scene as it now is, with some tables replaced."""
        data = saving.data_of(self) | tables
        return Document(self.assets.folder / "scene", data, conversion=self.assets.conversion)

    def save(self, path: Path) -> None:
        self.snapshot(0.0)  # raises for a scene that would not load again
        self.saved = saving.save(self, self.saved, path)


def _inside_camera(snapshot: Snapshot) -> schema.Camera:
    from renderer.bake.analysis.interior import inside_camera

    return inside_camera(snapshot)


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
    scene.scenarios = copy.deepcopy(file.scenarios)
    # A material that was refused is not also reported as missing.
    refused = [f"no material '{p.path[1]}'" for p in problems if p.path[:-1] == ("materials",)]
    problems += [p for p in find_problems(scene) if not any(each in p.message for each in refused)]
    if problems := problems or scene.blended.problems():
        raise document.error(problems)
    tables, replaced = saving.tables_of(scene), frozenset(document.overridden)
    state = document.path.absolute(), document.text, tables, plain(file.scenarios), replaced
    scene.saved = saving.SavedState(*state)
    return scene
