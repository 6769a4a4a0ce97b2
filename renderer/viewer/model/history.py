"""Edits to a scene that can be undone. An edit that would break the scene is never made."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

from renderer.scene_files.building import OpenScene
from renderer.support.errors import InputError
from renderer.validation.table import Table, plain, set_keys

Keys = dict[str, Any]


@dataclass(frozen=True)
class Change:
    """A table's keys before and after. None on one side means that it is not in the scene."""

    table: Table
    before: Keys | None
    after: Keys | None
    index: int | None = None

    def reversed(self) -> "Change":
        return Change(self.table, self.after, self.before, self.index)


Step = tuple[Change, ...]


def edit(table: Table, **values: Any) -> Change:
    """Return the change that assigns some keys. A value of None resets a key to its default."""
    keys = {**plain(table), **plain(values)}
    given = [key for key, value in values.items() if value is not None]
    excluded = {other for key in given for other in table.rivals_of(key)}
    after = {key: value for key, value in keys.items() if value is not None and key not in excluded}
    return Change(table, plain(table), after)


def _continues(last: Step, step: Step) -> bool:
    """Return whether a step edits the keys of only those tables whose keys the last one did."""
    edited = {each.table for each in last if each.before is not None and each.after is not None}
    return len(edited) == len(last) and all(
        each.table in edited and each.after is not None for each in step
    )


class History:
    def __init__(self, scene: OpenScene) -> None:
        self._scene = scene
        self._done: list[Step] = []
        self._undone: list[Step] = []
        self._saved: Step | None = None
        self._open = False

    @property
    def unsaved(self) -> bool:
        return (self._done[-1] if self._done else None) is not self._saved

    def mark_saved(self) -> None:
        self._saved = self._done[-1] if self._done else None
        self.end_step()

    def mark_unsaved(self) -> None:
        self._saved = ()

    def end_step(self) -> None:
        """End the undo step. Until then, edits of the same tables join it, as during a drag."""
        self._open = False

    def do(self, changes: Iterable[Change]) -> None:
        step = tuple(change for change in changes if change.before != change.after)
        if not step:
            return
        self._apply(step)
        if self._open and _continues(self._done[-1], step):
            latest = {each.table: each.after for each in step}
            step = tuple(
                replace(each, after=latest.get(each.table, each.after)) for each in self._done.pop()
            )
        self._done.append(step)
        self._undone.clear()
        self._open = True

    def undo(self) -> Step:
        """Return the changes that this made, which are none if there was no step."""
        self.end_step()
        if step := tuple(change.reversed() for last in self._done[-1:] for change in last[::-1]):
            self._apply(step)
            self._undone.append(self._done.pop())
        return step

    def redo(self) -> Step:
        self.end_step()
        if step := self._undone[-1] if self._undone else ():
            self._apply(step)
            self._done.append(self._undone.pop())
        return step

    def moved_to(
        self, scene: OpenScene, twins: dict[Table, Table], keys_of: Callable[[Table], Keys]
    ) -> "History":
        """Return this history for a saved copy of its scene.

        `twins` has the copy's table for each of the scene's, and `keys_of` gives the keys that a
        table would have in the copy, whose paths may start from another folder.
        """
        twins = dict(twins)

        def moved(change: Change) -> Change:
            kind = type(change.table)
            if change.table not in twins:  # it was deleted, or added and then undone
                twins[change.table] = kind(**keys_of(change.table))
            before, after = (
                keys and keys_of(kind(**keys)) for keys in (change.before, change.after)
            )
            return Change(twins[change.table], before, after, change.index)

        copy = History(scene)
        copy._done, copy._undone = (
            [tuple(map(moved, step)) for step in steps] for steps in (self._done, self._undone)
        )
        copy.mark_saved()
        return copy

    def _apply(self, step: Step) -> None:
        made = []
        try:
            for change in step:
                self._make(change)
                made.append(change)
            self._scene.snapshot(0.0)
        except InputError:
            for change in reversed(made):
                self._make(change.reversed())
            raise

    def _make(self, change: Change) -> None:
        if change.before is None:
            self._scene.insert(change.table, change.index)
        elif change.after is None:
            self._scene.remove(change.table)
        else:
            set_keys(change.table, change.after)
