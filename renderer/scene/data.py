"""A scene's settings and lists of entries, and a record of which keys have changed."""

from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any, Generic, TypeVar

from renderer.scene import schema
from renderer.scene.assets import SceneAssets
from renderer.support.errors import InputError, suggest
from renderer.validation.table import Table, observe

E = TypeVar("E", bound=schema.Entry)

MEMBERSHIP = "membership"
"""The key that is reported when an entry joins or leaves its list."""


class NoSuchEntry(InputError, KeyError):
    def __str__(self) -> str:
        return str(self.args[0])  # KeyError would put it in quotes


class EntryList(Generic[E]):
    """A read-only view of one of a scene's lists, indexed by name or position."""

    def __init__(self, title: str, entries: list[E], by_name: dict[str | None, E]) -> None:
        """SceneData owns both containers. `by_name` is a cache, which it empties when stale."""
        self._title, self._entries, self._named = title, entries, by_name

    def __len__(self) -> int:
        return len(self._entries)

    def __iter__(self) -> Iterator[E]:
        return iter(tuple(self._entries))

    def __contains__(self, name: object) -> bool:
        return name in self._by_name() if isinstance(name, str) else name in self._entries

    def __getitem__(self, key: str | int) -> E:
        if not isinstance(key, str):
            return self._entries[key]
        if key not in self:
            raise NoSuchEntry(
                f"'{key}' is not among the {self._title}; {suggest(key, self.names())}"
            )
        return self._by_name()[key]

    def __repr__(self) -> str:
        return f"<{len(self)} {self._title}: {', '.join(self.names()[:10])}>"

    def names(self) -> list[str]:
        return [entry.name for entry in self._entries if entry.name]

    def _by_name(self) -> dict[str | None, E]:
        if not self._named:
            self._named.update((entry.name, entry) for entry in self._entries)
        return self._named


class SceneLists:
    """The attributes that the public Scene and SceneData share. See schema.COLLECTIONS."""

    settings: schema.Settings
    environment: schema.Environment
    cameras: EntryList[schema.Camera]
    materials: EntryList[schema.Material]
    objects: EntryList[schema.Object]
    lights: EntryList[schema.Light]
    light_arrays: EntryList[schema.LightArray]
    reflection_probes: EntryList[schema.ReflectionProbe]
    light_probe_groups: EntryList[schema.LightProbeGroup]
    probe_volumes: EntryList[schema.ProbeVolume]
    effects: EntryList[schema.Effect]
    scenarios: dict[str, dict[str, Any]]


class SceneData(SceneLists):
    """The editable scene. Assigning to a key of any of its tables adds to `changes`."""

    def __init__(self, assets: SceneAssets) -> None:
        self.assets, self.scenarios = assets, {}
        self.may_glow = frozenset[str]()
        """The names of the materials to which a scenario gives an emission."""
        self.unity_ids: dict[Table, str] = {}
        """The tables that came from a Unity scene, each with its id there."""
        self.changes: dict[tuple[Table, str], None] = {}
        """The keys that were assigned since the last snapshot, as an ordered set."""
        self._entries: dict[str, list[Any]] = {title: [] for title in schema.COLLECTIONS}
        self._by_name: dict[str, dict[Any, Any]] = {title: {} for title in schema.COLLECTIONS}
        for title, entries in self._entries.items():
            setattr(self, title, EntryList(title.replace("_", " "), entries, self._by_name[title]))
        for key, table_type in schema.SINGLE_TABLES.items():
            self.replace(key, table_type())

    def replace(self, key: str, table: Table) -> None:
        """Set `settings` or `environment`."""
        if self.unity_ids:
            self.unity_ids[table] = key
        setattr(self, key, table)
        observe(table, self._record)
        self.changes[table, MEMBERSHIP] = None

    def insert(self, entry: Any, index: int | None = None) -> None:
        title = title_of(entry)
        self._entries[title].insert(len(self._entries[title]) if index is None else index, entry)
        if self._by_name[title]:
            self._by_name[title][entry.name] = entry
        observe(entry, self._record)
        self.changes[entry, MEMBERSHIP] = None

    def remove(self, entry: Table) -> None:
        self._entries[title_of(entry)].remove(entry)
        observe(entry, None)
        self._record(entry, MEMBERSHIP)

    def list_for(self, entry: object) -> EntryList[Any]:
        return getattr(self, title_of(entry))

    def reload_assets(self) -> None:
        """Have the next snapshot load the models and images that have changed on disk."""
        self.assets.forget_changed()
        with_files = self.materials, self.objects, self.lights, self.reflection_probes, self.effects
        for table in chain([self.environment], *with_files):
            self._record(table, "files")

    def release_unused_assets(self) -> None:
        self.assets.release_unused(
            chain([self.environment, self.scenarios], *self._entries.values())
        )

    def _record(self, table: Table, key: str) -> None:
        if key in ("name", MEMBERSHIP):
            self._by_name[title_of(table)].clear()
        self.changes[table, key] = None


def title_of(entry: object) -> str:
    for title, entry_type in schema.COLLECTIONS.items():
        if isinstance(entry, entry_type):
            return title
    names = ", ".join(entry_type.__name__ for entry_type in schema.COLLECTIONS.values())
    given = f"the class {entry.__name__}" if isinstance(entry, type) else type(entry).__name__
    raise InputError(f"a scene holds {names}, one at a time, not {given}")


def label(entries: Sequence[schema.Entry] | EntryList[Any], index: int, kind: str) -> str:
    """Return an entry's name, or `kind[index]` if it has none."""
    return entries[index].name or f"{kind}[{index}]"
