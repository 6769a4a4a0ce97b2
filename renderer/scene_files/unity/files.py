"""The meshes and textures that an imported scene names. They stay in memory until it is saved."""

import re
from pathlib import PureWindowsPath

from renderer.assets.images import Image
from renderer.assets.model import Model
from renderer.scene_files.unity.hierarchy import UniqueNames
from renderer.scene_files.unity.model_meshes import UnityMesh

_FLOAT_SUFFIXES = (".exr", ".hdr")
_RESERVED = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)  # by Windows


class ConvertedFiles:
    """Gives each mesh and image a relative file name that is unique and valid on any system."""

    def __init__(self) -> None:
        self.by_name: dict[str, Model | Image] = {}
        self._names: dict[Model | Image, str] = {}
        self._unique = UniqueNames()

    def mesh(self, mesh: UnityMesh) -> str:
        return self._add(mesh.model, "meshes", mesh.name, ".glb")

    def image(self, image: Image) -> str:
        file = PureWindowsPath(image.name)
        suffix = file.suffix.lower()
        if image.edits or not isinstance(image.source, bytes) or not suffix[1:].isalnum():
            suffix = ".exr" if suffix in _FLOAT_SUFFIXES else ".png"
        return self._add(image, "textures", file.stem, suffix)

    def _add(self, asset: Model | Image, folder: str, name: str, suffix: str) -> str:
        if asset not in self._names:
            stem = re.sub(r"[^\w .()-]", "_", name).strip(" .")[:60] or "unnamed"
            stem = self._unique.take(f"{folder}/{'_' if _RESERVED.match(stem) else ''}{stem}")
            self._names[asset] = stem.replace(" #", "~") + suffix
            self.by_name[self._names[asset]] = asset
        return self._names[asset]
