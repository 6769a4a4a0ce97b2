"""The scene that programs hold. It wraps an OpenScene, whose members are not public."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, TypeVar

from renderer.assets.library import AssetLibrary
from renderer.scene import schema
from renderer.scene.data import SceneLists
from renderer.scene_files.building import OpenScene
from renderer.scene_files.loading import find_scene, open_scene
from renderer.support.errors import InputError, warn
from renderer.support.files import checked_path
from renderer.validation.documents import Document
from renderer.validation.table import is_observed

E = TypeVar("E", bound=schema.Entry)


class Scene(SceneLists):
    """Settings, an environment and lists of entries, whose attributes are the scene file's keys.

    Change any of them between frames. `folder` is what relative paths start from.
    """

    _scene: OpenScene

    def __init__(self, folder: str | os.PathLike[str] = ".") -> None:
        if (path := checked_path(folder, "Scene")).is_file():
            warn(f"Scene makes an empty scene in a folder, but {path} is a file; use load_scene")
        _attach(self, OpenScene(Document(path / "scene", {}), AssetLibrary()))

    def __setattr__(self, key: str, value: Any) -> None:
        if table := schema.SINGLE_TABLES.get(key):
            if not isinstance(value, table):
                raise InputError(f"scene.{key} must be a renderer.{table.__name__}")
            self._scene.replace(key, value)
        elif key == "scenarios" and isinstance(value, dict):
            self._scene.scenarios = value
        elif not key.startswith("_"):
            raise InputError(f"scene.{key} cannot be assigned; use scene.add and scene.remove")
        super().__setattr__(key, value)

    def add(self, entry: E) -> E:
        """Add a Camera, Material, Object, Light, Effect or probe to its list, and return it."""
        entries = self._scene.list_for(entry)
        if is_observed(entry):
            raise InputError(f"{entry!r} is already in a scene; remove it first, or make another")
        if isinstance(entry, schema.Material) and not entry.name:
            raise InputError("a material needs a name, by which objects use it")
        if entry.name in entries:
            raise InputError(
                f"the {type(entry).__name__} name '{entry.name}' is already taken; rename one"
            )
        self._scene.insert(entry)
        return entry

    def remove(self, entry: schema.Entry) -> None:
        """Take an entry out of its list."""
        entries = self._scene.list_for(entry)
        if entry not in entries:
            raise InputError(f"{entry!r} is not in this scene")
        self._scene.remove(entry)

    def save(self, path: str | os.PathLike[str] | None = None) -> None:
        """Write a .toml or .json file; by default, the one it came from, with comments kept."""
        if path is None:
            saved = self._scene.saved
            if saved is None or not saved.text:
                raise InputError("this scene did not come from a scene file; give save a path")
            if saved.is_outdated:
                raise InputError(
                    f"{saved.path} has changed since it was read; load it again, or pass its "
                    "path to save to overwrite it"
                )
            path = saved.path
        self._scene.save(checked_path(path, "save"))

    def export(
        self,
        path: str | os.PathLike[str],
        light: str = "live",
        *,
        atlas_size: int = 4096,
        force: bool = False,
    ) -> None:
        """Write a .glb, a .prefab, the .unity that it came from, or its baked probes as .json.

        A .glb's `light` is `live`, `lightmap` or `unlit`. A file is replaced only with `force`.
        """
        from renderer.export import export_scene

        export_scene(
            self._scene, checked_path(path, "export"), light, atlas_size, force, _new_pipeline
        )


@contextmanager
def _new_pipeline() -> Iterator[Any]:
    from renderer.api.render_context import RenderContext

    with RenderContext(None, None) as context, context.current() as pipeline:
        yield pipeline


def load_scene(source: str | os.PathLike[str], overrides: Mapping[str, Any] | None = None) -> Scene:
    """Open a .toml, .json, .unity or .prefab file, a bundled scene, or a model under studio light.

    `overrides` are as for `--set`: `{"settings.msaa": 1, "objects.ball.position": [0, 1, 0]}`.
    """
    checked_path(source, "load_scene")
    return wrap(open_scene(find_scene(source), overrides or {}, AssetLibrary()))


def wrap(opened: OpenScene) -> Scene:
    """Return the public Scene for an OpenScene."""
    return _attach(Scene.__new__(Scene), opened)


def unwrap(scene: Scene) -> OpenScene:
    """Return the OpenScene behind a public Scene."""
    return vars(scene)["_scene"]


def _attach(scene: Scene, opened: OpenScene) -> Scene:
    titles = *schema.SINGLE_TABLES, *schema.COLLECTIONS, "scenarios"
    shared = {key: getattr(opened, key) for key in titles}
    vars(scene).update(shared, _scene=opened)
    return scene
