"""Models and images by path, each loaded once and again only when its files change."""

import weakref
from collections import deque
from collections.abc import Callable, Hashable, Iterable
from pathlib import Path
from typing import Any, TypeVar

from renderer.assets.fbx import load_fbx
from renderer.assets.gltf import load_gltf
from renderer.assets.images import Image
from renderer.assets.meshfiles import load_obj, load_ply, load_stl
from renderer.assets.model import Model
from renderer.support.errors import InputError, warn
from renderer.support.file_versions import FileVersions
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

_KEPT_UNUSED = 4  # the last models and images outlive their scenes, so that a few can take turns


class AssetLibrary:
    """Scenes that share a library share meshes and images, and so their copies on the GPU.

    A model or an image lives for as long as a scene or a frame holds it.
    """

    def __init__(self) -> None:
        self._loaded: dict[Hashable, tuple[Callable[[], Any], FileVersions]] = {}
        self._recent = deque[object](maxlen=_KEPT_UNUSED)
        self._in_memory = weakref.WeakValueDictionary[int, Image]()
        self.files: set[Path] = set()
        """Every file that was asked for, found or not."""
        self._warnings: dict[Path, tuple[str, ...]] = {}

    def model(self, path: Path) -> Model:
        if path.suffix.lower() not in MODEL_LOADERS:
            raise InputError(f"{path}: not a model that we read; use {', '.join(MODEL_LOADERS)}")
        return self.load(path, _load_model, lambda model: model.files, is_weak=True)

    def image(self, path: Path) -> Image:
        return self.load(path, Image.open, options="image", is_weak=True)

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

    def forget_changed(self, counts_deleted: bool = True) -> None:
        """Drop whatever is out of date on disk, so that it is loaded again when next asked for."""
        self._loaded = {
            key: (asset, versions)
            for key, (asset, versions) in self._loaded.items()
            if asset() is not None and not versions.changed(counts_deleted)
        }

    def load(
        self,
        path: Path,
        load: Callable[[Path], T],
        files: Callable[[T], Iterable[Path]] = lambda _: (),
        options: Hashable = None,
        is_weak: bool = False,
    ) -> T:
        """Return `load(path)`, which is kept until that file or one of its `files` changes.

        Different things that are made from one file must have different `options`. One that
        `is_weak` is also dropped once nothing else holds it.
        """
        key = path, options
        if key in self._loaded and (known := self._loaded[key][0]()) is not None:
            return known
        self.files.add(path)
        versions = FileVersions()
        versions.note([path])
        asset = load(path)
        versions.note(files(asset))
        self.files.update(files(asset))
        self._recent.append(asset)
        self._loaded[key] = weakref.ref(asset) if is_weak else lambda: asset, versions
        return asset


def _load_model(path: Path) -> Model:
    model = MODEL_LOADERS[path.suffix.lower()](path)
    for message in model.warnings:
        warn(message)
    return model
