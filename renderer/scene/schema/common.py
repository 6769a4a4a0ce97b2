"""Keys that several tables share."""

import itertools
from collections.abc import Sequence
from typing import Annotated, Any

from renderer.validation.annotations import Flag, Name, Real
from renderer.validation.table import Table
from renderer.validation.values import Choice

Interpolation = Annotated[str, Choice("linear", "smooth", "step")]


class Entry(Table):
    name: Name | None = None
    """What other entries, `--set` and Python call it."""


class Keyframe(Table):
    time: Real
    """Seconds."""


class Animated(Entry):
    parent: Name | None = None
    """The object whose space it lives in."""
    interpolation: Interpolation = "linear"
    """How values pass from one keyframe to the next."""
    loop: Flag = True
    """Whether the keyframes repeat after the last one."""


def animates(table: Any, key: str) -> bool:
    """Return whether any of a table's keyframes gives a key."""
    return any(getattr(each, key) not in (None, {}) for each in table.keyframes)


def check_order(keyframes: Sequence[Keyframe]) -> None:
    for earlier, later in itertools.pairwise(keyframes):
        if later.time <= earlier.time:
            raise ValueError(
                f"the keyframe at {later.time:g} s follows one at {earlier.time:g} s; "
                "list them in order of time"
            )
