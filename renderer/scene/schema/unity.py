"""The keys of a scene that is kept as changes to a Unity scene."""

from collections.abc import Sequence
from typing import Annotated, Any

from pydantic import Field

from renderer.validation.annotations import Name
from renderer.validation.table import Table
from renderer.validation.values import RawTable, Text, Vector

_Names = Annotated[Sequence[str], Vector(Text(), None)]


class UnityBase(Table):
    """A Unity scene that this file changes and adds to. An id is such as `lights/410087040`."""

    scene: Name
    """The .unity or .prefab file, which is read afresh each time."""
    changes: dict[str, Annotated[Any, RawTable()]] = Field(default_factory=dict)
    """By id, the keys that take the place of Unity's."""
    reset: dict[str, _Names] = Field(default_factory=dict)
    """By id, or for `settings` and `environment`, the keys that go back to our defaults."""
    removed: _Names = ()
    """The ids of the entries that are left out, with their children."""
