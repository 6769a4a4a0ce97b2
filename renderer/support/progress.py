"""Progress of long work, shown on standard error unless someone else is listening."""

import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")

listener: ContextVar[Callable[[str, float], None] | None] = ContextVar("listener", default=None)
"""Takes the label and the fraction done in place of the terminal."""

_QUIET_SECONDS = 1.0  # work that ends sooner is never mentioned
_LOG_SECONDS = 5.0


def track(items: Sequence[T], label: str) -> Iterator[T]:
    """Yields the items, reporting how far the caller has come and the time left."""
    report = listener.get() or _Terminal()
    try:
        for done, item in enumerate(items):
            report(label, done / len(items))
            yield item
    finally:
        if isinstance(report, _Terminal):
            report.close()


class _Terminal:
    """One line that is rewritten in place, or a new line now and then when output is a log."""

    def __init__(self) -> None:
        self._next = time.monotonic() + _QUIET_SECONDS
        self._paced_from: tuple[float, float] | None = None
        """The time and fraction after the first item, which also pays for starting up."""
        self._live = sys.stderr.isatty()
        self._shown = False

    def __call__(self, label: str, fraction: float) -> None:
        now = time.monotonic()
        if self._paced_from is None:
            if fraction > 0:
                self._paced_from = now, fraction
                self._next = max(self._next, now + _QUIET_SECONDS / 2)
            return
        if now < self._next:
            return
        since, done = self._paced_from
        left = (now - since) * (1 - fraction) / (fraction - done)
        line = f"{label}: {fraction:.0%}, {left:.0f} s left"
        sys.stderr.write(f"\r{line:<70}" if self._live else f"{line}\n")
        sys.stderr.flush()
        self._shown = True
        self._next = now + (0.1 if self._live else _LOG_SECONDS)

    def close(self) -> None:
        if self._live and self._shown:
            sys.stderr.write(f"\r{'':<70}\r")
