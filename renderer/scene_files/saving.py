"""Writing a scene back: only what was edited changes, so comments, order and spelling stay."""

import json
import tomllib
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from renderer.scene import schema
from renderer.scene.data import SceneData
from renderer.scene_files.attached import parted
from renderer.scene_files.converted_files import write_converted
from renderer.scene_files.saved_paths import beside, rebase, rebased_scenarios
from renderer.scene_files.toml_sections import TomlSections
from renderer.support.errors import InputError
from renderer.support.files import file_stamp, is_within, name_from, read_text, write_text
from renderer.validation.documents import SUFFIXES
from renderer.validation.fields import KeyPath
from renderer.validation.table import Table, plain

TableData = dict[Table, dict[str, Any]]
Tables = dict[str, TableData]
"""For each top-level key, its tables in order, each with its plain data."""


@dataclass(frozen=True)
class SavedState:
    """A scene's file as it was last read or written, and the scene as it was then."""

    path: Path
    text: str
    tables: Tables
    scenarios: dict[str, Any]
    replaced: frozenset[KeyPath] = frozenset()
    """The keys that overrides changed, which therefore differ from the text."""
    unity: dict[str, Any] = field(default_factory=dict)
    """Its `unity` table. With one, `tables` has only what the file holds itself."""

    @property
    def is_outdated(self) -> bool:
        """Whether someone else has written to the file since."""
        return self.path.is_file() and read_text(self.path) != self.text


def tables_of(scene: SceneData) -> Tables:
    tables: Tables = {}
    for title in (*schema.SINGLE_TABLES, *schema.COLLECTIONS):
        held = getattr(scene, title)
        tables[title] = {t: plain(t) for t in ([held] if isinstance(held, Table) else held)}
    return tables


def data_of(scene: SceneData) -> dict[str, Any]:
    """Return the scene as the plain data of a file."""
    return {**as_data(tables_of(scene)), "scenarios": plain(scene.scenarios)}


def as_data(tables: Tables) -> dict[str, Any]:
    data: dict[str, Any] = {title: list(each.values()) for title, each in tables.items()}
    data |= {title: data[title][0] for title in schema.SINGLE_TABLES}
    return {**data, "materials": _by_name(tables["materials"])}


def held_by(file: Path, scene: SceneData, tables: Tables) -> tuple[Tables, dict[str, Any]]:
    """Return what a file that is attached to the scene's Unity scene holds of its tables."""
    return parted(scene, tables, name_from(file.parent, scene.assets.conversion.unity.path))


def save(scene: SceneData, origin: SavedState | None, path: Path, attached: bool) -> SavedState:
    """Write the scene, and return its new state. `origin` is the state when last read or saved.

    If `attached`, it is written as changes to the Unity scene that it came from.
    """
    suffix = path.suffix.lower()
    if suffix not in SUFFIXES:
        raise InputError(f"{path}: a scene is saved as .toml or .json; change the extension")
    for folder in scene.assets.conversion.read_only:
        if is_within(path, folder):
            raise InputError(
                f"{path}: we never write in Unity's {folder.name}; choose another place"
            )
    if origin is not None and (origin.path.suffix.lower() != suffix or not origin.text):
        origin = None
    now = tables_of(scene)
    converted: set[str] = set()
    for title, tables in now.items():
        for index, (table, data) in enumerate(tables.items()):
            converted.update(rebase(scene, table, data, (title, index), path, attached))
    now, unity = held_by(path, scene, now) if attached else (now, {})
    scenarios = rebased_scenarios(scene, path)
    named = {"scenarios": scenarios, "unity": unity}
    text = _rewrite(origin, now, named, suffix == ".json")
    if origin and suffix == ".toml" and not _says_the_same(text, origin, now, named):
        raise InputError(
            f"{path}: not saved, since its layout cannot take these edits; write its dotted keys "
            "under [headers], or save it as .json"
        )
    for name in sorted(converted):
        write_converted(scene.assets.conversion.files[name], path.parent / beside(path, name))
    write_text(path, text, like=origin.path if origin and file_stamp(path) is None else path)
    return SavedState(path, text, now, scenarios, origin.replaced if origin else frozenset(), unity)


class _WholeJson:
    """A JSON file with the interface of TomlSections. It has no comments to keep."""

    def __init__(self, text: str) -> None:
        self._data = json.loads(text)

    def __str__(self) -> str:
        return json.dumps(self._data, indent=2) + "\n"

    def editing(self, _: KeyPath) -> AbstractContextManager[Any]:
        return nullcontext(self._data)


def _rewrite(origin: SavedState | None, now: Tables, named: dict[str, Any], is_json: bool) -> str:
    """`named` has the `scenarios` and `unity` tables."""
    before = origin.tables if origin else {}
    empty = '{"version": 1}' if is_json else "version = 1\n"
    text = origin.text if origin else empty
    file = _WholeJson(text) if is_json else TomlSections(text)
    if named["unity"] != (was := origin.unity if origin else {}):
        with file.editing(("unity",)) as document:
            _merge(document, {"unity": was}, {"unity": named["unity"]})
    for title, tables in now.items():
        old = before.get(title, {})
        is_unchanged = list(old.items()) == list(tables.items())
        is_all_defaults = not (old or any(tables.values()) or title in schema.COLLECTIONS)
        if is_unchanged or is_all_defaults:
            continue
        if title not in schema.COLLECTIONS:
            (data,), previous = tables.values(), next(iter(old.values()), {})
            with file.editing((title,)) as document:
                _merge(document, {title: previous}, {title: data})
        elif title == "materials":
            _merge_named(file, title, _by_name(old), _by_name(tables))
        elif origin and (title,) in origin.replaced:
            with file.editing((title,)) as document:
                document[title] = list(tables.values())
        elif (
            isinstance(file, TomlSections)
            and file.has_headers_for(title)
            and _in_order(old, tables)
        ):
            _merge_entries(file, title, old, tables)
        else:
            with file.editing((title,)) as document:
                _merge_list(document, title, old, tables)
    _merge_named(file, "scenarios", origin.scenarios if origin else {}, named["scenarios"])
    return str(file)


def _says_the_same(toml: str, origin: SavedState, now: Tables, named: dict[str, Any]) -> bool:
    """Return whether the TOML holds what the same edits give as JSON.

    It is a safety check, because tomlkit can put a key in the wrong table among dotted keys.
    """
    as_json = replace(origin, text=json.dumps(tomllib.loads(origin.text)))
    wanted = json.loads(_rewrite(as_json, now, named, is_json=True))
    try:
        written = tomllib.loads(toml)
    except tomllib.TOMLDecodeError:
        return False
    return all((written.get(key) or None) == (wanted.get(key) or None) for key in written | wanted)


def _in_order(old: dict[Table, Any], new: dict[Table, Any]) -> bool:
    """Return whether the entries that stay keep their order, and any others come after them."""
    kept = [table for table in old if table in new]
    return list(new)[: len(kept)] == kept


def _merge_entries(file: TomlSections, title: str, old: TableData, new: TableData) -> None:
    added = [data for table, data in new.items() if table not in old]
    for index, data in enumerate(added, len(old)):
        with file.editing((title, index)) as document:
            document[title] = [data]
    for index, (table, data) in enumerate(old.items()):
        if table not in new:
            file.remove((title, index))
        elif new[table] != data:
            with file.editing((title, index)) as document:
                _merge(document[title][0], data, new[table])


def _merge_named(
    file: TomlSections | _WholeJson, title: str, old: dict[str, Any], new: dict[str, Any]
) -> None:
    for name in {**new, **old}:
        if old.get(name) != new.get(name):
            was, now = ({name: each[name]} if name in each else {} for each in (old, new))
            with file.editing((title, name)) as document:
                _merge(document, {title: was}, {title: now})


def _by_name(materials: TableData) -> dict[str, Any]:
    return {d["name"]: {k: v for k, v in d.items() if k != "name"} for d in materials.values()}


def _merge(target: Any, old: dict[str, Any], new: dict[str, Any]) -> None:
    for key in old.keys() - new.keys():
        target.pop(key, None)
    for key, value in new.items():
        if key in old and old[key] == value:
            continue
        if isinstance(value, dict) and isinstance(target.get(key), dict):
            _merge(target[key], old.get(key, {}), value)
        else:
            target[key] = value


def _merge_list(document: Any, title: str, old: TableData, new: TableData) -> None:
    import tomlkit

    if title not in document or not new:
        _merge(document, {title: None}, {title: list(new.values())} if new else {})
        return
    items = document[title]
    kept = {table: data for table, data in old.items() if table in new}
    if list(kept) != [table for table in new if table in kept]:
        kept = {}  # reordered: nothing can stay in place
    for index, table in reversed(list(enumerate(old))):
        if table not in kept:
            del items[index]
    for index, (table, data) in enumerate(new.items()):
        if table in kept:
            _merge(items[index], kept[table], data)
        elif isinstance(items, tomlkit.items.Array):
            inline = tomlkit.inline_table()
            inline.update(data)
            items.insert(index, inline)
        else:
            items.insert(index, data)
