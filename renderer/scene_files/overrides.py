"""Changing any value of a scene before it is checked: `--set`, and the overrides of shots."""

import copy
import re
import tomllib
from collections.abc import Iterable, Mapping, Set
from typing import Any

from renderer.scene.data import SceneData
from renderer.scene.schema import COLLECTIONS, SINGLE_TABLES, SceneFile
from renderer.support.errors import InputError, suggest
from renderer.validation.documents import Document
from renderer.validation.fields import KeyPath, holds_many, table_at
from renderer.validation.table import Table, plain


def parse_assignments(assignments: Iterable[str]) -> dict[str, Any]:
    """Read `key=value`, where the value is TOML or else a bare word."""
    overrides = {}
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        if not equals or not key.strip():
            raise InputError(f"--set {assignment}: expected KEY=VALUE, such as settings.msaa=1")
        overrides[key.strip()] = parse_value(text)
    return overrides


def parse_value(text: str) -> Any:
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return {"True": True, "False": False}.get(text.strip(), text.strip())


def apply_overrides(document: Document, overrides: Mapping[str, Any]) -> None:
    """Assign values by dotted path. A list's entry goes by its name, its index, or * for all."""
    for key, value in overrides.items():
        try:
            for path in _assign(document.data, (), _steps(key), value):
                document.overridden[path] = f"override {key}"
        except LookupError as error:
            raise InputError(f"{document.path}, override {key}: {error.args[0]}") from None


def assign_in_entries(
    scene: SceneData, edited: dict[Table, dict[str, Any]], key: str, value: Any
) -> list[tuple[Table, KeyPath]]:
    """Assign a value in `edited`, which holds copies of the keys of a scene's tables.

    Return each table that it reached, and the path. Raise LookupError if it reaches none.
    """
    title, *steps = _steps(key)
    if title not in (titles := [*SINGLE_TABLES, *COLLECTIONS]):
        raise LookupError(f"a scene has no '{title}'; {suggest(title, titles)}")
    if len(steps) <= (title in COLLECTIONS):
        raise LookupError("name one key of a table, such as lights.sun.intensity")
    held, tables = getattr(scene, title), dict[KeyPath, Table]()
    if title in SINGLE_TABLES:
        tables[title,] = held
    else:
        names: Any = [{"name": each.name or ""} for each in held]
        names = dict.fromkeys(held.names()) if title == "materials" else names
        tables = {(title, each): held[each] for each in _matches(names, (title,), steps.pop(0))}
    return [
        (table, assigned)
        for path, table in tables.items()
        for assigned in _assign(edited.setdefault(table, plain(table, True)), path, steps, value)
    ]


def flattened(
    table: Mapping[str, Any], whole: Set[str] = frozenset(), quotes: bool = False, prefix: str = ""
) -> dict[str, Any]:
    """Return nested tables as dotted keys. TOML reads `a.b = 1` as a table within a table.

    A table with any key in `whole` stays one value. With `quotes`, an inner key that has a dot is
    one name, such as "Light.001".
    """
    flat = {}
    for name, value in table.items():
        key = f'{prefix}"{name}"' if quotes and prefix and "." in str(name) else f"{prefix}{name}"
        if isinstance(value, dict) and value and not value.keys() & whole:
            flat.update(flattened(value, whole, quotes, f"{key}."))
        else:
            flat[key] = value
    return flat


def _steps(key: str) -> list[str]:
    found = re.findall(r'"([^"]+)"|([^."\[\]]+)', key)
    return [quoted or bare for quoted, bare in found] or [key]


def _assign(container: Any, path: KeyPath, steps: list[str], value: Any) -> list[KeyPath]:
    """Assign `value` at `steps` below `container`, and return the paths that were assigned."""
    assigned = []
    table = table_at(SceneFile, path)
    for key in _matches(container, path, steps[0]):
        if table is not None:
            for excluded in table.rivals_of(str(key)):
                container.pop(excluded, None)
        if len(steps) == 1:
            container[key] = copy.deepcopy(value)
            assigned.append((*path, key))
            continue
        if (*path, key) == ("settings", "scenario") and isinstance(container.get(key), str):
            container[key] = {}  # a weight takes the place of a name
        if isinstance(container, dict) and container.get(key) in (None, True):
            known = table is not None and key in table.model_fields
            default = table.model_fields[str(key)].default if table and known else None
            is_list = isinstance(default, tuple) and (default or holds_many(table, str(key)))
            container[key] = list(default) if is_list else {}  # type: ignore[arg-type]
        assigned += _assign(container[key], (*path, key), steps[1:], value)
    return assigned


def _matches(container: Any, path: KeyPath, step: str) -> list[Any]:
    if isinstance(container, dict):
        if path == ("materials",) and step not in (*container, "*"):
            raise LookupError(f"there is no material '{step}'; {suggest(step, container)}")
        keys = list(container) if step == "*" else [step]
    elif isinstance(container, list):
        names = [str(item.get("name", "")) if isinstance(item, dict) else "" for item in container]
        keys = [i for i, name in enumerate(names) if step in (name, "*")]
        keys = keys or [i for i in range(len(container)) if step == str(i)]
        if not keys and container:
            choices = [name or str(index) for index, name in enumerate(names)]
            raise LookupError(f"{path[-1]} has no entry '{step}'; {suggest(step, choices)}")
    else:
        raise LookupError(f"{path[-1]} is a single value, with no '{step}' in it; set it whole")
    if not keys:
        raise LookupError(f"the scene has no {path[-1] if path else 'keys'}; add one to the file")
    return keys
