"""Scenarios: named sets of values, and the scene as it is under a blend of them."""

import copy
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from renderer.evaluation.keyframes import at_time, weights_of
from renderer.scene import schema
from renderer.scene.data import MEMBERSHIP, SceneData
from renderer.scene.references import find_problems
from renderer.scene.schema.common import animates
from renderer.scene_files.overrides import assign_in_entries, flattened
from renderer.support.errors import InputError, suggest
from renderer.validation.fields import KeyPath, holds_many, value_type_of
from renderer.validation.problems import Problem, dotted
from renderer.validation.table import Table, copy_of, given_keys, is_given, observe, plain, set_keys
from renderer.validation.values import ColorValue, Number, NumberArray, Vector

_FIXED_KEYS = "name", "scenario"
_SCENARIO = "settings", "scenario"


class BlendedScene(SceneData):
    """The written scene with scenarios applied. Only the entries that they change are copies."""

    def __init__(self, written: SceneData) -> None:
        super().__init__(written.assets)
        self._written = written
        self._versions: dict[str, dict[Table, Table]] = {}
        """For each scenario, the tables that it changes, and what each becomes."""
        self._copies: dict[Table, Table] = {}
        self._weights: dict[str, float] | None = None

    def follow(self, time: float) -> None:
        """Take over the written scene's changes, and blend its scenarios as they are at `time`."""
        written = self._written
        is_reordered = any(key in (MEMBERSHIP, "name") for _, key in written.changes)
        is_edited = any(table in self._copies for table, _ in written.changes)
        scenarios = written.scenarios and plain(written.scenarios)
        if is_reordered or scenarios != self.scenarios:
            _refuse(self.problems())
            self.changes[self.settings, "scenario"] = None  # for Snapshot.light_varies
        elif is_edited:
            _refuse(self._read_scenarios())
        for table, key in written.changes:
            self.changes[self._copies.get(table, table), key] = None
        if self._weights is None or any(table is written.settings for table, _ in written.changes):
            _refuse(list(self._unknown_names()))
        written.changes.clear()
        self._blend(weights_of(at_time(written.settings, time).scenario))

    def problems(self) -> list[Problem]:
        """Return the problems of every scenario, whether or not it is shown."""
        if problems := [*self._read_scenarios(), *self._unknown_names()]:
            return problems
        for name, versions in self._versions.items():
            self._blend({name: 1})
            found = find_problems(self, {self._copies[table] for table in versions})
            problems += [Problem(("scenarios", name), str(each)) for each in found]
        self._weights = None
        return problems

    def keys_set_in(self, table: Table) -> list[str]:
        """Return the keys of a written table that the present blend changes."""
        if table not in self._copies:
            return []
        own, blended = plain(table), plain(self._copies[table])
        return [key for key in blended if blended[key] != own.get(key)]

    def _read_scenarios(self) -> list[Problem]:
        versions, problems, glowing = {}, list[Problem](), set[str]()
        for name, values in self._written.scenarios.items():
            edited: dict[Table, dict[str, Any]] = {}
            versions[name] = own = dict[Table, Table]()
            if not isinstance(name, str) or not isinstance(values, Mapping):
                return [Problem(("scenarios", str(name)), "expected a table of keys, by its name")]
            for key, value in flattened(values, quotes=True).items():
                try:
                    for table, path in assign_in_entries(self._written, edited, key, value):
                        _check_path(table, path)
                        glowing |= {str(path[-2])} if path[-1] == "emission" else set()
                        own[table] = table
                except (LookupError, InputError) as error:
                    problems.append(Problem(("scenarios", name, key), error.args[0]))
            for table in own:
                try:
                    own[table] = type(table)(**edited[table])
                except InputError as error:
                    problems.append(Problem(("scenarios", name), str(error)))
        if not problems:
            self._versions, self._weights, self.may_glow = versions, None, frozenset(glowing)
            self.scenarios = copy.deepcopy(plain(self._written.scenarios))
            self._replace_entries({table for each in versions.values() for table in each})
        return problems

    def _replace_entries(self, changed: set[Table]) -> None:
        for table in self._copies.keys() - changed:
            observe(dropped := self._copies.pop(table), None)
            self.changes[dropped, MEMBERSHIP] = None
            if table in (self._written.settings, self._written.environment) or (
                isinstance(table, schema.Entry) and table in self._written.list_for(table)
            ):
                self.changes[table, MEMBERSHIP] = None
        for table in changed - self._copies.keys():
            observe(self._copies.setdefault(table, copy_of(table)), self._record)
            self.changes[self._copies[table], MEMBERSHIP] = None
        for title in schema.SINGLE_TABLES:
            table = getattr(self._written, title)
            setattr(self, title, self._copies.get(table, table))
        for title, entries in self._entries.items():
            entries[:] = [self._copies.get(each, each) for each in getattr(self._written, title)]
            self._by_name[title].clear()

    def _unknown_names(self) -> Iterator[Problem]:
        settings, known = self._written.settings, self._written.scenarios
        places: dict[KeyPath, Any] = {_SCENARIO: settings}
        places |= {("settings", "keyframes", n): each for n, each in enumerate(settings.keyframes)}
        for path, table in places.items():
            for name in weights_of(table.scenario).keys() - known.keys():
                yield Problem(path, f"there is no scenario '{name}'; {suggest(name, known)}")

    def _blend(self, weights: dict[str, float]) -> None:
        if weights == self._weights:
            return
        total = max(sum(weights.values()), 1)
        shares = [(self._versions[name], weight / total) for name, weight in weights.items()]
        shares.append(({}, 1 - sum(share for _, share in shares)))
        shares = [each for each in shares if each[1] > 1e-9]
        for table, own in self._copies.items():
            tables = [versions.get(table, table) for versions, _ in shares]
            set_keys(own, copy_of(_blended(tables, [share for _, share in shares])))
        self._weights = weights


def _refuse(problems: list[Problem]) -> None:
    if problems:
        raise InputError("\n".join(map(str, problems)))


def _check_path(table: Any, path: KeyPath) -> None:
    if path[-1] in _FIXED_KEYS or path[:2] in (_SCENARIO, ("settings", "keyframes")):
        raise LookupError(f"a scenario cannot change {dotted(path)}; remove this key")
    key, keyframes = str(path[-1]), getattr(table, "keyframes", ())
    is_own = len(path) == 2 + isinstance(table, schema.Entry)
    if is_own and keyframes and key in type(keyframes[0]).model_fields and animates(table, key):
        raise LookupError(f"keyframes give {dotted(path)} its value; remove them, or this key")


def _blended(tables: list[Table], weights: list[float], inherits: bool = False) -> dict[str, Any]:
    """Return the keys of a blend. Numbers and colours blend; the heaviest table gives the rest.

    With `inherits`, a key that any table leaves to the model's material is not blended.
    """
    heaviest = tables[int(np.argmax(weights))]
    keys = given_keys(heaviest)
    for key in {key for table in tables for key in given_keys(table)}:
        values = [getattr(table, key) for table in tables]
        has_rival = any(is_given(heaviest, other) for other in heaviest.rivals_of(key))
        is_inherited = inherits and not all(is_given(each, key) for each in tables)
        if has_rival or is_inherited or any(each is None for each in values):
            continue
        if (value := _blended_value(type(heaviest), key, values, weights)) is not None:
            keys[key] = value
    return keys


def _blended_value(table: type[Table], key: str, values: list[Any], weights: list[float]) -> Any:
    if all(isinstance(each, Table) for each in values):
        return _blended(values, weights)
    if all(isinstance(each, dict) for each in values):
        inner = {name: item for each in values for name, item in each.items()}
        if not inner or not all(isinstance(item, Table) for item in inner.values()):
            return None
        return {
            name: _blended([each.get(name) or type(item)() for each in values], weights, True)
            for name, item in inner.items()
        }
    kind = None if holds_many(table, key) else value_type_of(table, key)
    if not isinstance(kind, Number | Vector | ColorValue | NumberArray):
        return None
    try:
        arrays = np.broadcast_arrays(*values)
    except ValueError:  # lists of different lengths
        return None
    if all(np.array_equal(each, arrays[0]) for each in arrays):
        return None
    return kind.convert(np.tensordot(weights, arrays, 1).tolist())
