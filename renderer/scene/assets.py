"""Resolves the names in a scene to the models, images and shaders that they stand for."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, TypeVar

from renderer.assets.images import Image
from renderer.assets.library import AssetLibrary
from renderer.assets.model import Model
from renderer.assets.primitives import PRIMITIVES, primitive
from renderer.support.errors import InputError, suggest
from renderer.support.files import bundled, locate, why_missing
from renderer.validation.documents import Conversion
from renderer.validation.table import Table

A = TypeVar("A", Model, Image)


class SceneAssets:
    def __init__(self, folder: Path, library: AssetLibrary, conversion: Conversion) -> None:
        self.folder = folder
        """Relative paths start from here."""
        self.conversion = conversion
        """Its `files` come before those on disk."""
        self._library = library
        self._located: dict[str, Path] = {}
        self._held: dict[str, Model | Image] = {}
        """By name. The library keeps only what something else holds."""
        self.has_grown = False
        """Whether a file has been loaded under a new name since `release_unused`."""

    def forget_changed(self) -> None:
        self._library.forget_changed()
        self._located.clear()

    def forget_rewritten(self) -> None:
        """As `forget_changed`, but a file that has been deleted stays as it was read."""
        self._library.forget_changed(counts_deleted=False)

    def release_unused(self, tables: Iterable[object]) -> None:
        """Let go of the models and images that none of some tables names."""
        if self._held:
            self._held = {name: self._held[name] for name in _texts(tables) if name in self._held}
        self.has_grown = False

    def _hold(self, name: str, asset: A) -> A:
        self.has_grown |= name not in self._held
        self._held[name] = asset
        return asset

    def locate(self, name: str) -> Path:
        if name not in self._located:
            self._located[name] = locate(self.folder, name)
        return self._located[name]

    def model(self, mesh: str | Model) -> Model:
        if isinstance(mesh, Model):
            return mesh
        if isinstance(converted := self.conversion.files.get(mesh), Model):
            return converted
        if mesh.strip().lower() in PRIMITIVES:
            return primitive(mesh.strip().lower())
        if "." not in mesh:
            raise InputError(f"'{mesh}' is no primitive or model file; {suggest(mesh, PRIMITIVES)}")
        return self._hold(mesh, self._library.model(self.locate(mesh)))

    def image(self, source: Any) -> Image:
        if isinstance(source, str):
            converted = self.conversion.files.get(source)
            if isinstance(converted, Image):
                return converted
            return self._hold(source, self._library.image(self.locate(source)))
        return self._library.image_of(source)

    def shader(self, name: str) -> str | Path:
        """Return the path of the user's shader, or else the name of a built-in one."""
        path = self.locate(name)
        self._library.files.add(path)
        if path.is_file():
            return path.resolve()
        if name == path.name and (bundled("glsl") / "materials" / name).is_file():
            return name
        raise InputError(f"{path}: {why_missing(path)}")


def _texts(values: Iterable[object]) -> Iterator[str]:
    """Yield the strings among some values, and those of the tables and dicts among them."""
    for value in values:
        if isinstance(value, str):
            yield value
        elif isinstance(value, Table):
            yield from _texts(getattr(value, key) for key in value.model_fields_set)
        elif isinstance(value, dict):
            yield from _texts(value.values())
