"""Finds the mistakes in a scene's own shaders."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from renderer.assets.library import AssetLibrary
from renderer.gpu.shaders.preprocess import Preprocessor
from renderer.gpu.shaders.user_shader import read_user_shader
from renderer.scene import schema
from renderer.scene.data import label
from renderer.scene_files.building import OpenScene, build_scene
from renderer.support.errors import InputError, ShaderError
from renderer.support.files import glsl_folder
from renderer.validation.documents import Document
from renderer.validation.table import plain

_SIZE = 16, 16
_STAGE = {
    "cameras": [{"position": [0, 0, 3], "target": [0, 0, 0]}],
    "lights": [{"type": "directional", "direction": [0, -1, -1], "shadows": True}],
}


def shaded_tables(scene: OpenScene) -> Iterator[tuple[str, schema.Material | schema.Effect, Path]]:
    """Yield each material and effect that has a shader of its own, with its name and the file."""
    named: list[tuple[str, Any]] = [(each.name or "", each) for each in scene.materials]
    named += [pair for each in scene.objects for pair in each.materials.items()]
    named += [(label(scene.effects, i, "effects"), each) for i, each in enumerate(scene.effects)]
    for name, table in named:
        if table.shader and isinstance(path := scene.assets.shader(table.shader), Path):
            yield name, table, path


def shader_warnings(scene: OpenScene, glsl: Path | None) -> list[str]:
    """Return what can be told without compiling. It needs no OpenGL."""
    files = Preprocessor(glsl_folder(glsl))
    entries = {
        (path, "Effect" if isinstance(table, schema.Effect) else "Shade"): None
        for _, table, path in shaded_tables(scene)
    }
    return [message for each in entries for message in read_user_shader(files, *each).warnings]


def compile_shaders(scene: OpenScene, device: int | None, glsl: Path | None) -> None:
    """Draw a sphere with each shader, so that nothing is baked. Raise the errors of them all."""
    from renderer.api.render_context import RenderContext

    errors, assets = [], AssetLibrary()
    with RenderContext(device, glsl) as context:
        for name, table, _ in shaded_tables(scene):
            keys = {**plain(table), "name": name}
            tables: dict[str, Any] = {"effects": [{**keys, "enabled": True}]}
            if isinstance(table, schema.Material):
                sphere = {"mesh": "sphere", "material": name}
                tables = {"materials": {name: keys}, "objects": [sphere]}
            place = scene.assets.folder / "scene"
            document = Document(place, _STAGE | tables, conversion=scene.assets.conversion)
            try:
                context.render(build_scene(document, assets), None, _SIZE, 0.0, "lit")
            except InputError as error:
                errors.append(str(error))
    if errors:
        raise ShaderError("\n".join(dict.fromkeys(errors)))
