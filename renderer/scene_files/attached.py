"""A scene file that holds only changes to a live Unity scene: merging the two, and parting them.

Both work on keys in which one of Unity's entries is named by its id, so either side may rename it.
"""

import copy
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from renderer.assets.library import AssetLibrary
from renderer.scene import schema
from renderer.scene.data import SceneData
from renderer.scene.names import REFERENCES, redirected, unused_name
from renderer.support.errors import abridged, warn
from renderer.support.files import locate, why_missing
from renderer.validation.documents import Document
from renderer.validation.problems import Problem
from renderer.validation.table import Table

if TYPE_CHECKING:
    from renderer.scene_files.unity.source import UnitySource

Keys = dict[str, Any]
UNITY_SUFFIXES = (".unity", ".prefab")
_KINDS: dict[str, type[Table]] = {**schema.SINGLE_TABLES, **schema.COLLECTIONS}


class _UnityKey(Table):
    unity: schema.UnityBase


class Edits(NamedTuple):
    """How a scene differs from the Unity scene that it came from."""

    changed: dict[Table, Keys]
    """For each of Unity's tables, the keys that differ. None is a key that is no longer given."""
    removed: list[str]
    added: dict[Table, Keys]


def edits_of(scene: SceneData, tables: dict[str, dict[Table, Keys]]) -> Edits:
    """`tables` has the plain keys of all the scene's tables, by their top-level key."""
    source: UnitySource = scene.assets.conversion.unity
    ids, edits = scene.unity_ids, Edits({}, [], {})
    were = _ids_by_name(source.entries)
    are = {
        (title, getattr(each, "name", "")): ids[each]
        for title in tables
        for each in tables[title]
        if each in ids
    }
    for table, keys in (pair for each in tables.values() for pair in each.items()):
        new = redirected(keys, are)
        if table not in ids:
            edits.added[table] = new
            continue
        old = redirected(source.checked(ids[table]), were)
        edits.changed[table] = {
            key: new.get(key) for key in old | new if old.get(key) != new.get(key)
        }
    present = {ids[table] for table in edits.changed}
    edits.removed.extend(each for each in source.entries if each not in present)
    return edits


def parted(
    scene: SceneData, tables: dict[str, dict[Table, Keys]], unity_file: str
) -> tuple[dict[str, dict[Table, Keys]], Keys]:
    """Return the tables that an attached file holds itself, and its `unity` table."""
    edits, ids = edits_of(scene, tables), scene.unity_ids
    own = {
        title: {t: edits.added[t] for t in each if t in edits.added}
        for title, each in tables.items()
    }
    unity: Keys = {
        "scene": unity_file,
        "removed": sorted(edits.removed),
        "reset": {},
        "changes": {},
    }
    for table, keys in edits.changed.items():
        given = {key: value for key, value in keys.items() if value is not None}
        rivals = {other for key in given for other in table.rivals_of(key)}
        if reset := sorted(keys.keys() - given.keys() - rivals):
            unity["reset"][ids[table]] = reset
        if ids[table] in schema.SINGLE_TABLES:
            own[ids[table]] = {table: given}
        elif given:
            unity["changes"][ids[table]] = given
    return own, {key: value for key, value in unity.items() if value}


def merged(document: Document, assets: AssetLibrary) -> Document:
    """Return the whole scene of a document that has a `unity` table."""
    from renderer.scene_files.unity.scene import import_unity_scene

    base = _checked(document)
    if not (path := locate(document.path.parent, base.scene)).is_file():
        raise document.error([Problem(("unity", "scene"), f"{path}: {why_missing(path)}")])
    conversion = import_unity_scene(path, assets).conversion
    source: UnitySource = conversion.unity
    were, own = _ids_by_name(source.entries), document.data
    entries = {id_: redirected(copy.deepcopy(keys), were) for id_, keys in source.entries.items()}
    changes = {
        **base.changes,
        **{title: own[title] for title in schema.SINGLE_TABLES if title in own},
    }
    if lost := [each for each in {**changes, **base.reset} if each not in entries]:
        warn(
            f"{document.path}: {path.name} no longer has {abridged(lost, 3)}, so the changes to "
            "that are not used; take them out, or bring it back in Unity"
        )
    for id_, keys in entries.items():
        given = changes.get(id_, {})
        dropped = {other for key in given for other in _KINDS[_title(id_)].rivals_of(key)}
        entries[id_] = {
            k: v for k, v in keys.items() if k not in {*dropped, *base.reset.get(id_, ())}
        } | given
    removed = set(base.removed) - schema.SINGLE_TABLES.keys()
    while removed:
        entries = {id_: keys for id_, keys in entries.items() if id_ not in removed}
        removed = {id_ for id_, keys in entries.items() if str(keys.get("parent")) in removed}

    whole = replace(document, data={}, conversion=replace(conversion, is_attached=True))
    _add_tables(whole, entries, own, source)
    return whole


def _checked(document: Document) -> schema.UnityBase:
    """Return a document's `unity` table, once all that a merge goes into has the right shape."""
    data = document.data
    holder, problems = replace(document, data={"unity": data["unity"]}).validate(_UnityKey)
    for title in _KINDS.keys() & data.keys():
        is_table = title in schema.SINGLE_TABLES or title == "materials"
        value = data[title]
        items = (
            value.values()
            if title == "materials" and isinstance(value, dict)
            else [value]
            if is_table
            else value
        )
        if not isinstance(value, dict if is_table else list) or not all(
            isinstance(e, dict) for e in items
        ):
            problems += replace(document, data={title: value}).validate(schema.SceneFile)[1]
    if holder and Path(holder.unity.scene).suffix.lower() not in UNITY_SUFFIXES:
        problems.append(Problem(("unity", "scene"), "name a .unity or .prefab file"))
    for id_, keys in holder.unity.reset.items() if holder else ():
        known = _KINDS[_title(id_)].model_fields if _title(id_) in _KINDS else keys
        if unknown := [each for each in keys if each not in known]:
            problems.append(
                Problem(("unity", "reset", id_), f"it has no key '{unknown[0]}'; take that out")
            )
    if problems or holder is None:
        raise document.error(problems)
    return holder.unity


def _add_tables(
    whole: Document, entries: dict[str, Keys], own: Keys, source: "UnitySource"
) -> None:
    """Fill a document with Unity's entries and then the file's own, with names in place of ids."""
    from renderer.scene_files.unity.source import file_id

    added = {title: list(own.get(title, ())) for title in schema.COLLECTIONS}
    added["materials"] = [{**keys, "name": name} for name, keys in own.get("materials", {}).items()]
    names: dict[tuple[str, Any], str | None] = {}
    lists: dict[str, list[Keys]] = {title: [] for title in schema.COLLECTIONS}
    ids, place = {}, whole.overridden
    for title, mine in added.items():
        # What was added here and then exported is now Unity's.
        kept = [
            e for e in mine if f"{title}/{file_id(title, str(e.get('name')))}" not in source.entries
        ]
        if len(kept) < len(mine):
            place[title,] = "its own entries"
        taken = {str(each.get("name")) for each in kept}
        for id_, keys in entries.items():
            if _title(id_) == title:
                name = str(keys.get("name") or source.entries[id_]["name"])
                taken.add(name := unused_name(name, taken) if name in taken else name)
                names[title, id_], ids[title, name] = name, id_
                place[title, name if title == "materials" else len(lists[title])] = f"Unity's {id_}"
                lists[title].append({**keys, "name": name})
        for number, keys in enumerate(kept if title != "materials" else ()):
            place[title, len(lists[title]) + number] = f"its own {title}[{mine.index(keys)}]"
        lists[title] += kept

    named = {
        (REFERENCES[key], name)
        for each in lists.values()
        for keys in each
        for key, name in _names_in(keys)
    }
    gone = [each for each in named if each not in names and each[1].startswith(f"{each[0]}/")]
    names |= dict.fromkeys(gone)
    whole.data = {key: value for key, value in own.items() if key != "unity"}
    whole.data |= {title: redirected(entries[title], names) for title in schema.SINGLE_TABLES}
    whole.data |= {
        title: [redirected(keys, names) for keys in each] for title, each in lists.items()
    }
    whole.data["materials"] = {each.pop("name"): each for each in whole.data["materials"]}
    whole.conversion = replace(whole.conversion, unity_ids=ids)
    if gone:
        listed = abridged(sorted(name for _, name in gone), 3)
        warn(f"{whole.path}: the keys that name {listed} are not used, since that is gone")


def _names_in(keys: Keys) -> list[tuple[str, str]]:
    return [
        (key, name) for key, name in keys.items() if key in REFERENCES and isinstance(name, str)
    ]


def _title(id_: str) -> str:
    return id_.partition("/")[0]


def _ids_by_name(entries: dict[str, Keys]) -> dict[tuple[str, Any], str]:
    return {(_title(id_), keys.get("name")): id_ for id_, keys in entries.items()}
