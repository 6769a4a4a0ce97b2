"""Renaming, copying and removing entries, together with their children and the names in use."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any

from renderer.scene import schema
from renderer.scene.data import SceneData, title_of
from renderer.scene.names import NESTED, REFERENCES, NewNames, redirected, unused_name
from renderer.validation.table import Table, plain
from renderer.viewer.model.history import Change, Keys, edit


def entries_of(scene: SceneData) -> Iterator[Any]:
    return itertools.chain.from_iterable(getattr(scene, title) for title in schema.COLLECTIONS)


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
        after = redirected(before, names)
        for key in (*REFERENCES, *NESTED):
            if before.get(key) != after.get(key):
                uses.setdefault(table, {})[key] = after.get(key)
    return uses


def copies(scene: SceneData, entries: Sequence[Table]) -> dict[Table, Table]:
    """Return a copy of each entry and descendant. The copies name one another."""
    family = with_descendants(scene, entries)
    taken = {type(each): set(scene.list_for(each).names()) for each in family}
    new: dict[Table, str] = {}
    for each in family:
        new[each] = unused_name(each.name or type(each).__name__.lower(), taken[type(each)])
        taken[type(each)].add(new[each])
    names = {(title_of(each), each.name): new[each] for each in family if each.name}
    return {
        each: type(each)(**{**redirected(plain(each), names), "name": new[each]}) for each in family
    }


def removal(scene: SceneData, entries: Sequence[Table]) -> list[Change]:
    """Return the changes that remove entries, their descendants, and the uses of their names."""
    gone = dict.fromkeys(with_descendants(scene, entries))
    names = {(title_of(each), each.name): None for each in gone if each.name}
    removed = [
        Change(entry, plain(entry), None, index)
        for title in schema.COLLECTIONS
        for index, entry in enumerate(getattr(scene, title))
        if entry in gone
    ]
    uses = renamed_uses(scene, names).items()
    return [*(edit(table, **keys) for table, keys in uses if table not in gone), *reversed(removed)]
