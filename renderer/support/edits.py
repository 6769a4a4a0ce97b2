"""Which rows differ between two versions of an immutable table, so that only those are redone."""

import weakref
from collections.abc import Callable
from typing import Any, Generic, TypeVar

import numpy as np

from renderer.support.geometry import Ints

T = TypeVar("T")

_NO_ROWS = np.empty(0, int)
_EDITS = weakref.WeakKeyDictionary[Any, tuple[weakref.ref[Any], Ints]]()


def edited(original: object, copy: T, rows: Ints) -> T:
    """Return `copy`, having noted that it differs from `original` in these rows alone."""
    _EDITS[copy] = weakref.ref(original), rows
    return copy


def changed_rows(old: object, new: object) -> Ints | None:
    """Return the rows that may differ, or None if that is not known.

    It is known if one was made from the other, or both from a third, as two moments are.
    """
    for old_base, old_rows in _versions(old):
        for new_base, new_rows in _versions(new):
            if old_base is new_base is not None:
                return np.union1d(old_rows, new_rows) if len(old_rows) else new_rows
    return None


def _versions(table: object) -> list[tuple[object, Ints]]:
    edit = _EDITS.get(table)
    return [(table, _NO_ROWS), *([(edit[0](), edit[1])] if edit else [])]


class RowsMemo(Generic[T]):
    """A Memo of a value that is made from a table, and patched when only some rows change."""

    def __init__(self) -> None:
        self._last: tuple[object, object, T] | None = None

    def get(
        self,
        table: object,
        inputs: object,
        make: Callable[[], T],
        patch: Callable[[T, Ints], T | None],
    ) -> T:
        """`patch` may change the last value in place. If it returns None, `make` is called."""
        last, self._last, value = self._last, None, None
        if last is not None and last[1] == inputs:
            if last[0] is table:
                value = last[2]
            elif (rows := changed_rows(last[0], table)) is not None:
                value = patch(last[2], rows)
        self._last = table, inputs, make() if value is None else value
        return self._last[2]
