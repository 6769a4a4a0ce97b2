"""Checks a document, and builds its scene."""

import copy
from dataclasses import replace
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
from renderer.scene_files.attached import merged
from renderer.scene_files.scenarios import BlendedScene
from renderer.validation.documents import Document
from renderer.validation.problems import Problem
from renderer.validation.table import Table, plain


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
        conversion = replace(self.assets.conversion, unity=None, is_attached=False)
        return Document(self.assets.folder / "scene", data, conversion=conversion)

    def save(self, path: Path, attaches: bool = False) -> None:
        """With `attaches`, a Unity scene is saved as its changes, and not as a whole copy."""
        self.snapshot(0.0)  # raises for a scene that would not load again
        conversion = self.assets.conversion
        attached = conversion.is_attached or (attaches and conversion.unity is not None)
        self.saved = saving.save(self, self.saved, path, attached)

    def with_unity_as_it_is_now(self, assets: AssetLibrary) -> "OpenScene":
        """Return a scene of this one's changes, saved or not, and its Unity scene read afresh."""
        own, unity = saving.held_by(self.assets.folder / "scene", self, saving.tables_of(self))
        data = saving.as_data(own) | {"unity": unity, "scenarios": plain(self.scenarios)}
        document = merged(Document(self.document.path, data), assets)
        document.conversion = replace(
            document.conversion, is_attached=self.assets.conversion.is_attached
        )
        scene = build_scene(document, assets)
        if (saved := self.saved) and saved.text:
            now, twins = (
                saving.held_by(saved.path, scene, saving.tables_of(scene))[0],
                dict[Table, Table](),
            )
            for title, each in own.items():
                twins.update(zip(each, now[title], strict=False))
            tables = {
                title: {twins.get(t, t): keys for t, keys in each.items()}
                for title, each in saved.tables.items()
            }
            whole = {each for each in document.overridden if len(each) == 1}
            scene.saved = replace(saved, tables=tables, replaced=saved.replaced | whole)
        return scene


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
    if (conversion := document.conversion).unity is not None:
        for title, each in tables.items():
            ids = (
                (t, conversion.unity_ids.get((title, keys.get("name", ""))))
                for t, keys in each.items()
            )
            scene.unity_ids |= {table: id_ for table, id_ in ids if id_}
        scene.unity_ids |= {getattr(scene, title): title for title in schema.SINGLE_TABLES}
    path, unity = document.path.absolute(), dict[str, Any]()
    if conversion.is_attached:
        tables, unity = saving.held_by(path, scene, tables)
    scene.saved = saving.SavedState(
        path, document.text, tables, plain(file.scenarios), replaced, unity
    )
    return scene
