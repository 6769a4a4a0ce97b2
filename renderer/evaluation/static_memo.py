"""A Memo for work that sees only the static part of a scene, as bakes and captures do."""

from collections.abc import Callable
from dataclasses import fields
from typing import Generic, TypeVar

from renderer.evaluation.snapshot import Snapshot
from renderer.support.edits import changed_rows

T = TypeVar("T")

_WHOLE_PARTS = [each.name for each in fields(Snapshot) if each.name not in ("transforms", "lights")]


class StaticMemo(Generic[T]):
    """Keeps its value while only instances and lights that are not static are edited."""

    def __init__(self) -> None:
        self._last: tuple[Snapshot, object, T] | None = None

    def get(self, rest: Snapshot, inputs: object, compute: Callable[[], T]) -> T:
        last = self._last
        if last and last[1] == inputs and (last[0] is rest or _is_static_same(last[0], rest)):
            self._last = rest, inputs, last[2]
        else:
            self._last = rest, inputs, compute()
        return self._last[2]


def _is_static_same(old: Snapshot, new: Snapshot) -> bool:
    moved, relit = (
        changed_rows(old.transforms, new.transforms),
        changed_rows(old.lights, new.lights),
    )
    if moved is None or relit is None:
        return False
    if any(getattr(old, name) is not getattr(new, name) for name in _WHOLE_PARTS):
        return False
    if any(each.lights.rows["static"][relit].any() for each in (old, new)):
        return False
    if old.transforms is new.transforms:
        return True
    instances = new.instances
    if instances.proxy_volumes or (instances["anchor"] >= 0).any():
        return False  # a static instance may take its light from an object that has moved
    if new.probe_volumes and not new.static_blockers.any():
        return False  # the volume is then fitted to the instances that move
    return not (instances["static"][moved] | instances["reflection_static"][moved]).any()
