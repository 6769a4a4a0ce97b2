"""Models and images by path, each loaded once and again only when its files change."""

from collections.abc import Callable, Hashable, Iterable
from pathlib import Path
from typing import Any, TypeVar
from weakref import WeakValueDictionary

from renderer.assets.fbx import load_fbx
from renderer.assets.gltf import load_gltf
from renderer.assets.images import Image
from renderer.assets.meshfiles import load_obj, load_ply, load_stl
from renderer.assets.model import Model
from renderer.support.errors import InputError, warn
from renderer.support.files import file_stamp
from renderer.support.geometry import Array

T = TypeVar("T")

MODEL_LOADERS: dict[str, Callable[[Path], Model]] = {
    ".gltf": load_gltf,
    ".glb": load_gltf,
    ".fbx": load_fbx,
    ".obj": load_obj,
    ".ply": load_ply,
    ".stl": load_stl,
}
"""By suffix. A loader that is listed here works in scenes, in commands and in the viewer."""


class AssetLibrary:
    """Scenes that share a library share meshes and images, and so their copies on the GPU."""

    def __init__(self) -> None:
        self._loaded: dict[Hashable, tuple[Any, dict[Path, object]]] = {}
        self._in_memory = WeakValueDictionary[int, Image]()
        self.files: set[Path] = set()
        """Every file that was asked for, found or not."""
        self._warnings: dict[Path, tuple[str, ...]] = {}

    def model(self, path: Path) -> Model:
        if path.suffix.lower() not in MODEL_LOADERS:
            raise InputError(f"{path}: not a model that we read; use {', '.join(MODEL_LOADERS)}")
        return self.load(path, _load_model, lambda model: model.files)

    def image(self, path: Path) -> Image:
        return self.load(path, Image.open, options="image")

    def image_of(self, pixels: Array) -> Image:
        """Return an Image of a read-only array. It is the same one while anything uses it."""
        image = self._in_memory.get(id(pixels)) or Image("an array", pixels)
        return self._in_memory.setdefault(id(pixels), image)

    def warn_unless_repeated(self, path: Path, messages: tuple[str, ...]) -> None:
        """Give the warnings about a file that it did not have when it was last read."""
        for message in messages:
            if message not in self._warnings.get(path, ()):
                warn(message)
        self._warnings[path] = messages

    def forget_changed(self) -> None:
        """Drop whatever is out of date on disk, so that it is loaded again when next asked for."""
        self._loaded = {
            key: (asset, stamps)
            for key, (asset, stamps) in self._loaded.items()
            if all(file_stamp(file) == seen for file, seen in stamps.items())
        }

    def load(
        self,
        path: Path,
        load: Callable[[Path], T],
        files: Callable[[T], Iterable[Path]] = lambda _: (),
        options: Hashable = None,
    ) -> T:
        """Return `load(path)`, which is kept until that file or one of its `files` changes.

        Different things that are made from one file must have different `options`.
        """
        if (key := (path, options)) not in self._loaded:
            self.files.add(path)
            before = file_stamp(path)
            asset = load(path)
            stamps = {file: file_stamp(file) for file in files(asset)}
            self._loaded[key] = asset, {**stamps, path: before}
            self.files.update(files(asset))
        return self._loaded[key][0]


def _load_model(path: Path) -> Model:
    model = MODEL_LOADERS[path.suffix.lower()](path)
    for message in model.warnings:
        warn(message)
    return model
