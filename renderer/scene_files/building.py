"""Checks a document, and builds its scene."""

from pathlib import Path
from typing import Any

from renderer.assets.library import AssetLibrary
from renderer.evaluation.cameras import CameraSelector
from renderer.evaluation.evaluator import Evaluator
from renderer.evaluation.snapshot import Snapshot
from renderer.scene import schema
from renderer.scene.assets import SceneAssets
from renderer.scene.data import SceneData
from renderer.scene.references import find_problems
from renderer.scene_files import saving
from renderer.validation.documents import Document
from renderer.validation.problems import Problem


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
    if problems := problems + find_problems(scene):
        raise document.error(problems)
    tables, replaced = saving.tables_of(scene), frozenset(document.overridden)
    scene.saved = saving.SavedState(document.path.absolute(), document.text, tables, replaced)
    return scene
