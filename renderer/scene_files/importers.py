"""The kinds of file that open as a scene. To add one, write an importer and list it here.

An importer returns a Document whose `data` is what a scene file would hold. Overrides, checks,
hot reload and saving then work on it as on any scene.
"""

from collections.abc import Callable
from pathlib import Path

from renderer.assets.library import MODEL_LOADERS, AssetLibrary
from renderer.scene_files.attached import UNITY_SUFFIXES, merged
from renderer.scene_files.staging.studio import import_bare_model
from renderer.support.errors import warn
from renderer.validation.documents import SUFFIXES, Document


def _read_scene_file(path: Path, assets: AssetLibrary) -> Document:
    assets.files.add(path.absolute())  # the viewer watches these
    document = Document.read(path)
    if not document.text.strip():
        warn(f"{path}: the file is empty, so there is only a sky; add [[objects]] to it")
    return merged(document, assets) if "unity" in document.data else document


def _import_unity_scene(path: Path, assets: AssetLibrary) -> Document:
    from renderer.scene_files.unity.scene import import_unity_scene

    return import_unity_scene(path, assets)


IMPORTERS: dict[str, Callable[[Path, AssetLibrary], Document]] = {
    **dict.fromkeys(SUFFIXES, _read_scene_file),
    **dict.fromkeys(UNITY_SUFFIXES, _import_unity_scene),
    **dict.fromkeys(MODEL_LOADERS, import_bare_model),
}
