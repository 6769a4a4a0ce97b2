"""Resolves the names in a scene to the models, images and shaders that they stand for."""

from pathlib import Path
from typing import Any

from renderer.assets.images import Image
from renderer.assets.library import AssetLibrary
from renderer.assets.model import Model
from renderer.assets.primitives import PRIMITIVES, primitive
from renderer.support.errors import InputError, suggest
from renderer.support.files import bundled, locate, why_missing
from renderer.validation.documents import Conversion


class SceneAssets:
    def __init__(self, folder: Path, library: AssetLibrary, conversion: Conversion) -> None:
        self.folder = folder
        """Relative paths start from here."""
        self.conversion = conversion
        """Its `files` come before those on disk."""
        self._library = library
        self._located: dict[str, Path] = {}

    def forget_changed(self) -> None:
        self._library.forget_changed()
        self._located.clear()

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
        return self._library.model(self.locate(mesh))

    def image(self, source: Any) -> Image:
        if isinstance(source, str):
            converted = self.conversion.files.get(source)
            if isinstance(converted, Image):
                return converted
            return self._library.image(self.locate(source))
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
