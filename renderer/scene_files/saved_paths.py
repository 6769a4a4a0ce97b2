"""What the paths in a scene become when it is saved, perhaps in another folder."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from renderer.assets.primitives import PRIMITIVES
from renderer.scene.assets import SceneAssets
from renderer.scene.data import SceneData
from renderer.scene.schema import SceneFile
from renderer.scene_files.overrides import assign_in_entries, flattened
from renderer.support.errors import InputError
from renderer.support.files import name_from
from renderer.validation.fields import KeyPath, holds_many, table_at, table_of, value_type_of
from renderer.validation.problems import dotted
from renderer.validation.table import Table, given_keys, plain
from renderer.validation.values import FileName


def file_keys(
    table: Table, data: dict[str, Any], path: KeyPath
) -> Iterator[tuple[Any, Any, KeyPath]]:
    """Yield each key that names a file: the plain dict that holds it, its value and its path."""
    for key, value in given_keys(table).items():
        many = holds_many(type(table), key)
        items = (value.items() if isinstance(value, dict) else enumerate(value)) if many else ()
        if isinstance(value_type_of(type(table), key), FileName):
            yield from ((data[key], item, (*path, key, name)) for name, item in items)
            yield from () if many else [(data, value, (*path, key))]
        elif table_of(type(table), key):
            for name, item in items:
                yield from file_keys(item, data[key][name], (*path, key, name))
            yield from () if many else file_keys(value, data[key], (*path, key))


def beside(file: Path, name: str) -> str:
    """Return where a converted mesh or texture goes, relative to the scene's file."""
    return f"{file.stem}_files/{name}"


def rebase(
    scene: SceneData, table: Table, data: dict[str, Any], at: KeyPath, file: Path, attached: bool
) -> list[str]:
    """Make paths relative to the new file. Return the names of the converted files to write.

    A file that is `attached` to a Unity scene goes on naming those in memory.
    """
    converted = []
    for container, value, path in file_keys(table, data, at):
        if not isinstance(value, str):
            raise _in_memory(path)
        if attached and value in scene.assets.conversion.files:
            continue
        container[path[-1]] = name_in(file, scene.assets, value)
        if value in scene.assets.conversion.files:
            converted.append(value)
    return converted


def rebased_scenarios(scene: SceneData, file: Path) -> dict[str, Any]:
    """Return the scenarios as plain data, with their paths relative to the new file."""
    scenarios = plain(scene.scenarios)
    for name, values in scenarios.items():
        flat = dict(written := flattened(values, quotes=True))
        for key, value in written.items():
            path = assign_in_entries(scene, {}, key, value)[0][1]
            path = path if table_at(SceneFile, path[:-1]) else path[:-1]  # one of a dict of files
            inner = table_at(SceneFile, path[:-1])
            if inner and isinstance(value_type_of(inner, str(path[-1])), FileName):
                if not isinstance(value, str):
                    raise _in_memory(("scenarios", name, key))
                flat[key] = name_in(file, scene.assets, value)
        if flat != written:
            scenarios[name] = flat
    return scenarios


def _in_memory(path: KeyPath) -> InputError:
    return InputError(
        f"{dotted(path)} is data in memory, which a scene file cannot hold; "
        "write it to a file and give the scene that file's name"
    )


def name_in(file: Path, assets: SceneAssets, name: str) -> str:
    """Return the name for a mesh, texture or shader in a scene that is saved as `file`."""
    if name in assets.conversion.files:
        return beside(file, name)
    source = assets.locate(name)
    is_relative_file = not Path(name).is_absolute() and name not in PRIMITIVES and source.exists()
    if is_relative_file and file.parent.resolve() != assets.folder.resolve():
        return name_from(file.parent, source)
    return name
