"""Caches that avoid repeating work: by the identity of its inputs, or by their content."""

import hashlib
import threading
from collections import defaultdict
from collections.abc import Callable, Hashable
from typing import Any, Generic, TypeVar

import numpy as np

T = TypeVar("T")


class Memo(Generic[T]):
    """The last result of a computation, kept for as long as its inputs compare equal.

    The parts of a snapshot are immutable and compare by identity, so this serves as a dirty flag.
    """

    def __init__(self) -> None:
        self._last: tuple[object, T] | None = None

    def get(self, inputs: object, compute: Callable[[], T]) -> T:
        if self._last is None or self._last[0] != inputs:
            self._last = inputs, compute()
        return self._last[1]

    def peek(self, inputs: object) -> T | None:
        return self._last[1] if self._last is not None and self._last[0] == inputs else None


class Memos:
    """A `Memo` for each name. A thread waits for a value that another is computing."""

    def __init__(self) -> None:
        self._memos = defaultdict[str, Memo[Any]](Memo)
        self._locks: dict[str, Any] = {}

    def get(self, name: str, inputs: object, compute: Callable[[], T]) -> T:
        with self._locks.setdefault(name, threading.RLock()):
            return self._memos[name].get(inputs, compute)

    def peek(self, name: str, inputs: object = None) -> Any:
        """Return the value if it is kept for these inputs, and otherwise None."""
        return self._memos[name].peek(inputs)

    def put(self, name: str, value: object) -> None:
        """Keep a value that depends on no inputs, for `peek`."""
        self.forget(name)
        self.get(name, None, lambda: value)

    def forget(self, name: str) -> None:
        self._memos.pop(name, None)


class LruCache(Generic[T]):
    """Keeps the values of the last few keys, so that alternating between them is free."""

    def __init__(self, keep: int = 3) -> None:
        self._keep = keep
        self._made: dict[Hashable, T] = {}

    def get(self, key: Hashable, make: Callable[[], T]) -> T:
        thing = self._made[key] = self._made.pop(key) if key in self._made else make()
        if len(self._made) > self._keep:
            del self._made[next(iter(self._made))]
        return thing

    def clear(self) -> None:
        self._made.clear()


def digest(*parts: object) -> str:
    """Return a hash of arrays, bytes, plain values and nested tuples or lists of them."""
    hasher = hashlib.sha256()

    def add(part: object) -> None:
        if isinstance(part, np.ndarray):
            hasher.update(f"{part.dtype}{part.shape}".encode())
            hasher.update(np.ascontiguousarray(part).reshape(-1).view(np.uint8).data)
        elif isinstance(part, bytes):
            hasher.update(b"%d:" % len(part))
            hasher.update(part)
        elif isinstance(part, tuple | list):
            hasher.update(b"(%d" % len(part))
            for item in part:
                add(item)
        else:
            hasher.update(f"{part!r},".encode())

    add(parts)
    return hasher.hexdigest()[:32]
