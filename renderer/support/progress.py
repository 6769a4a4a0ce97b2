"""Progress of long work. It goes to standard error unless a `listener` is set."""

import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")

listener: ContextVar[Callable[[str, float], None] | None] = ContextVar("listener", default=None)
"""If set, it is called with the label and the fraction done, and nothing is printed."""

_QUIET_SECONDS = 1.0  # work that ends sooner is never mentioned
_LOG_SECONDS = 5.0


def track(items: Sequence[T], label: str) -> Iterator[T]:
    """Yield the items, and report how far the caller has come and the time left.

    A terminal gets one line that is rewritten, and a log a new line now and then. That is why this
    is not rich's progress bar, which writes nothing to a log until the work has ended.
    """
    report, is_terminal, line = listener.get(), sys.stderr.isatty(), ""
    start = due = time.monotonic()
    try:
        for done, item in enumerate(items):
            now = time.monotonic()
            if report:
                report(label, done / len(items))
            elif done == 1:  # the first item includes start-up, so the estimate leaves it out
                start, due = now, max(start + _QUIET_SECONDS, now + _QUIET_SECONDS / 2)
            elif done and now >= due:
                left = (now - start) * (len(items) - done) / (done - 1)
                line = f"{label}: {done / len(items):.0%}, {left:.0f} s left"
                sys.stderr.write(f"\r{line:<70}" if is_terminal else f"{line}\n")
                sys.stderr.flush()
                due = now + (0.1 if is_terminal else _LOG_SECONDS)
            yield item
    finally:
        if is_terminal and line:
            sys.stderr.write(f"\r{'':<70}\r")
