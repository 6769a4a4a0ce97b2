"""Holds the window's input, and hands it to the interface at a pace that loses none.

An immediate-mode widget sees only the state at each frame. If a drag's last move and the release
came in one frame, as they do after a slow one, the widget would never see that move.
"""

from collections import deque
from collections.abc import Callable
from enum import IntEnum


class Kind(IntEnum):
    """In the order in which they may follow one another within a frame."""

    STREAM = 0  # the pointer's position, and text
    WHEEL = 1  # it acts where the pointer is, so no move may come after it
    TRANSITION = 2  # of a button, a key or the focus: each has a frame to itself


class InputQueue:
    def __init__(self) -> None:
        self._events: deque[tuple[Kind, Callable[[], object]]] = deque()

    def __bool__(self) -> bool:
        return bool(self._events)

    def add(self, kind: Kind, deliver: Callable[[], object]) -> None:
        self._events.append((kind, deliver))

    def deliver_frame(self) -> None:
        """Deliver the oldest events, as many as can share a frame."""
        if not self._events:
            return
        last, deliver = self._events.popleft()
        deliver()
        while self._events and last <= self._events[0][0] < Kind.TRANSITION:
            last, deliver = self._events.popleft()
            deliver()
