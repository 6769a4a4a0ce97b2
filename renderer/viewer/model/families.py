"""Renaming, copying and removing entries, together with their children and the names in use."""

import itertools
import re
from collections.abc import Container, Iterator, Mapping, Sequence
from typing import Any

from renderer.scene import schema
from renderer.scene.data import SceneData
from renderer.validation.table import Table, plain
from renderer.viewer.model.history import Change, Keys, edit

REFERENCES: dict[str, type[schema.Entry]] = {
    "material": schema.Material,
    "extra_materials": schema.Material,
    "parent": schema.Object,
    "anchor": schema.Object,
    "proxy_volume_override": schema.Object,
    "sun": schema.Light,
}
"""The keys that hold other entries' names, and the kind of those entries."""

NewNames = Mapping[tuple[type, str | None], str | None]
"""By an entry's kind and name, its new name, or None if it is gone."""


def entries_of(scene: SceneData) -> Iterator[Any]:
    return itertools.chain.from_iterable(getattr(scene, title) for title in schema.COLLECTIONS)


def unused_name(name: str, taken: Container[str]) -> str:
    stem = re.sub(r" \d+$", "", name)
    names = itertools.chain([stem], (f"{stem} {number}" for number in itertools.count(2)))
    return next(each for each in names if each not in taken)


def with_descendants(scene: SceneData, entries: Sequence[Table]) -> list[Any]:
    """Return the entries and all that live in their spaces, in the scene's order."""
    chosen = set(entries)
    return [each for each in entries_of(scene) if not chosen.isdisjoint(lineage(scene, each))]


def lineage(scene: SceneData, entry: Table) -> Iterator[Table]:
    """Yield an entry, and then its ancestors."""
    yield entry
    while (parent := getattr(entry, "parent", None)) in scene.objects:
        yield (entry := scene.objects[parent or ""])


def renamed_uses(scene: SceneData, names: NewNames) -> dict[Table, Keys]:
    """Return the edits of the tables that use some names."""
    uses: dict[Table, Keys] = {}
    for table in (scene.environment, *entries_of(scene)):
        before = plain(table, keeps_arrays=True)
        after = _redirected(before, names)
        for key in (*REFERENCES, "nodes", "atmosphere"):
            if before.get(key) != after.get(key):
                uses.setdefault(table, {})[key] = after.get(key)
    return uses


def _redirected(keys: Keys, names: NewNames) -> Keys:
    """Return a table's keys with the new names. A key that names what is gone is left out."""
    result = dict(keys)
    for key in keys.keys() & REFERENCES.keys():
        is_list = isinstance(keys[key], list)
        new = [
            names.get((REFERENCES[key], each), each)
            for each in (keys[key] if is_list else [keys[key]])
        ]
        result[key] = [*filter(None, new)] or None if is_list else new[0]
    if keys.get("nodes"):
        result["nodes"] = {name: _redirected(node, names) for name, node in keys["nodes"].items()}
    if keys.get("atmosphere"):
        result["atmosphere"] = _redirected(keys["atmosphere"], names)
    return {key: value for key, value in result.items() if value is not None}


def copies(scene: SceneData, entries: Sequence[Table]) -> dict[Table, Table]:
    """Return a copy of each entry and descendant. The copies name one another."""
    family = with_descendants(scene, entries)
    taken = {type(each): set(scene.list_for(each).names()) for each in family}
    new: dict[Table, str] = {}
    for each in family:
        new[each] = unused_name(each.name or type(each).__name__.lower(), taken[type(each)])
        taken[type(each)].add(new[each])
    names = {(type(each), each.name): new[each] for each in family if each.name}
    return {
        each: type(each)(**{**_redirected(plain(each), names), "name": new[each]})
        for each in family
    }


def removal(scene: SceneData, entries: Sequence[Table]) -> list[Change]:
    """Return the changes that remove entries, their descendants, and the uses of their names."""
    gone = dict.fromkeys(with_descendants(scene, entries))
    names = {(type(each), each.name): None for each in gone if each.name}
    removed = [
        Change(entry, plain(entry), None, index)
        for title in schema.COLLECTIONS
        for index, entry in enumerate(getattr(scene, title))
        if entry in gone
    ]
    uses = renamed_uses(scene, names).items()
    return [*(edit(table, **keys) for table, keys in uses if table not in gone), *reversed(removed)]
