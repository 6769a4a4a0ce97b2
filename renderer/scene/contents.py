"""What a scene holds: lists of entries that report their changes, and the files that they name."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, Generic, TypeVar

from renderer.assets.images import Image
from renderer.assets.library import AssetLibrary
from renderer.assets.model import Model
from renderer.assets.primitives import PRIMITIVES, primitive
from renderer.scene import schema
from renderer.scene.table import Table
from renderer.support.errors import InputError, suggest
from renderer.support.files import bundled, locate, why_missing

E = TypeVar("E", bound=schema.Entry)

MEMBERSHIP = "membership"
"""The key that is reported when an entry joins or leaves its list."""


class NoSuchEntry(InputError, KeyError):
    def __str__(self) -> str:
        return str(self.args[0])  # KeyError would put it in quotes


class Entries(Generic[E]):
    """One of a scene's lists, indexed by name or position. Iterating gives the entries."""

    def __init__(self, title: str, changed: Callable[[Any, str], None]) -> None:
        self._title = title
        self._changed = changed
        self._entries: list[E] = []
        self._named: dict[str | None, E] | None = {}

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
        if self._named is None:
            self._named = {entry.name: entry for entry in self._entries}
        return self._named

    def _insert(self, entry: E, index: int | None = None) -> None:
        self._entries.insert(len(self) if index is None else index, entry)
        self._by_name()[entry.name] = entry
        entry._watch(self._report)
        self._changed(entry, MEMBERSHIP)

    def _remove(self, entry: E) -> None:
        self._entries.remove(entry)
        entry._watch(None)
        self._report(entry, MEMBERSHIP)

    def _report(self, entry: E, key: str) -> None:
        if key in ("name", MEMBERSHIP):
            self._named = None
        self._changed(entry, key)


class Contents:
    """The data of a scene. `Scene` adds what users do with it."""

    def __init__(self, folder: Path, assets: AssetLibrary) -> None:
        self._folder = folder
        self._assets = assets
        self._changes: dict[tuple[Table, str], None] = {}
        self._located: dict[str, Path] = {}
        self.settings = schema.Settings()
        self.environment = schema.Environment()
        self.cameras = Entries[schema.Camera]("cameras", self._record)
        self.materials = Entries[schema.Material]("materials", self._record)
        self.objects = Entries[schema.Object]("objects", self._record)
        self.lights = Entries[schema.Light]("lights", self._record)
        self.light_arrays = Entries[schema.LightArray]("light arrays", self._record)
        self.reflection_probes = Entries[schema.ReflectionProbe]("reflection probes", self._record)
        self.light_probe_groups = Entries[schema.LightProbeGroup](
            "light probe groups", self._record
        )
        self.probe_volumes = Entries[schema.ProbeVolume]("probe volumes", self._record)

    def __setattr__(self, key: str, value: Any) -> None:
        if table := {"settings": schema.Settings, "environment": schema.Environment}.get(key):
            if not isinstance(value, table):
                raise InputError(f"scene.{key} must be a renderer.{table.__name__}")
            value._watch(self._record)
            self._record(value, MEMBERSHIP)
        elif not key.startswith("_") and (key not in schema.COLLECTIONS or hasattr(self, key)):
            raise InputError(f"scene.{key} cannot be assigned; use scene.add and scene.remove")
        super().__setattr__(key, value)

    def _record(self, table: Table, key: str) -> None:
        self._changes[table, key] = None

    def _list_for(self, entry: object) -> Entries[Any]:
        for name, kind in schema.COLLECTIONS.items():
            if isinstance(entry, kind):
                return getattr(self, name)
        kinds = ", ".join(kind.__name__ for kind in schema.COLLECTIONS.values())
        raise InputError(f"a scene holds {kinds}, not {type(entry).__name__}")

    def _reload_files(self) -> None:
        """Takes in whichever of its models and images have changed on disk."""
        self._assets.forget_changed()
        self._located.clear()
        for table in (self.environment, *self.materials, *self.objects, *self.reflection_probes):
            self._record(table, "files")

    def _locate(self, name: str) -> Path:
        if name not in self._located:
            self._located[name] = locate(self._folder, name)
        return self._located[name]

    def _model(self, mesh: str | Model) -> Model:
        if isinstance(mesh, Model):
            return mesh
        if mesh.strip().lower() in PRIMITIVES:
            return primitive(mesh.strip().lower())
        if "." not in mesh:
            raise InputError(f"'{mesh}' is no primitive or model file; {suggest(mesh, PRIMITIVES)}")
        return self._assets.model(self._locate(mesh))

    def _image(self, source: Any) -> Image:
        if isinstance(source, str):
            return self._assets.image(self._locate(source))
        return self._assets.image_of(source)

    def _shader(self, name: str) -> str | Path:
        """The user's file, or else the name of one of ours."""
        path = self._locate(name)
        self._assets.files.add(path)
        if path.is_file():
            return path.resolve()
        if name == path.name and (bundled("glsl") / "materials" / name).is_file():
            return name
        raise InputError(f"{path}: {why_missing(path)}")


def label(entries: Sequence[schema.Entry] | Entries[Any], index: int, kind: str) -> str:
    """An entry's name, or what to call it if it has none."""
    return entries[index].name or f"{kind}[{index}]"
