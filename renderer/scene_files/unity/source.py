"""What an import remembers of a Unity scene, to match edits to it and write them back."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from renderer.scene import schema
from renderer.scene_files.unity.context import Context
from renderer.scene_files.unity.hierarchy import GameObject
from renderer.scene_files.unity.prefabs import UnityObject
from renderer.support.memo import digest
from renderer.validation.table import plain

ORIGIN = "origin"
"""The key under which a converter leaves an entry's Origin, until the import takes it out."""


class Origin(NamedTuple):
    node: GameObject
    component: UnityObject
    """For an object, the GameObject itself."""


@dataclass(frozen=True, eq=False)
class UnitySource:
    path: Path
    digest: str
    """Of the file's bytes when it was read."""
    context: Context
    settings: dict[str, UnityObject]
    """Its RenderSettings and LightmapSettings, if it has them."""
    data: dict[str, Any]
    """The scene's data as imported."""
    origins: dict[tuple[str, str], Origin]
    """By an entry's list and name."""

    @cached_property
    def entries(self) -> dict[str, dict[str, Any]]:
        """Each table's keys by its id. What Unity does not number, as a material, goes by name."""
        found = {title: self.data.get(title, {}) for title in schema.SINGLE_TABLES}
        for name, keys in self.data.get("materials", {}).items():
            found[f"materials/{name}"] = {**keys, "name": name}
        for title in (each for each in schema.COLLECTIONS if each != "materials"):
            found |= {self.id_of(title, each["name"]): each for each in self.data.get(title, ())}
        return found

    def id_of(self, title: str, name: str) -> str:
        origin = self.origins.get((title, name))
        return f"{title}/{':'.join(map(str, origin.component.address)) if origin else name}"

    def origin_of(self, id_: str) -> Origin | None:
        return self.origins.get((title_in(id_), self.entries[id_].get("name", "")))

    def checked(self, id_: str) -> dict[str, Any]:
        """Return a table's keys as a scene spells them once they are validated."""
        kinds: dict[str, Any] = schema.SINGLE_TABLES | schema.COLLECTIONS
        return plain(kinds[title_in(id_)](**self.entries[id_]))


def title_in(id_: str) -> str:
    return id_.partition("/")[0]


def file_id(*names: str) -> int:
    """Return the file ID of an object that we add. It is the same in every export."""
    return int(digest(*names)[:15], 16) | 1 << 60
