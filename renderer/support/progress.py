"""Progress of long work. It goes to standard error unless a `listener` is set.

A terminal gets one line that is rewritten, and a log a new line now and then. That is why this is
not rich's progress bar, which writes nothing to a log until the work has ended.
"""

import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TypeVar

T = TypeVar("T")

listener: ContextVar[Callable[[str, float], None] | None] = ContextVar("listener", default=None)
"""If set, it is called with the label and the fraction done, and nothing is printed."""

_QUIET_SECONDS = 1.0  # work that ends sooner is never mentioned
_LOG_SECONDS = 5.0
_LEAST_DONE = 0.03  # the share of the work that is needed to estimate the time that is left


class _Report:
    def __init__(self, label: str) -> None:
        self._label, self._done, self._line = label, 0.0, ""
        self._listener, self._is_terminal = listener.get(), sys.stderr.isatty()
        self._start = time.monotonic()
        self._due = self._start + _QUIET_SECONDS

    def show(self, done: float) -> None:
        self._done, now = max(self._done, done), time.monotonic()
        if self._listener:
            self._listener(self._label, self._done)
        elif self._done > _LEAST_DONE and now >= self._due:
            left = (now - self._start) * (1 - self._done) / self._done
            self._line = f"{self._label}: {self._done:.0%}, {left:.0f} s left"
            sys.stderr.write(f"\r{self._line:<70}" if self._is_terminal else f"{self._line}\n")
            sys.stderr.flush()
            self._due = now + (0.1 if self._is_terminal else _LOG_SECONDS)

    def close(self) -> None:
        if self._is_terminal and self._line:
            sys.stderr.write(f"\r{'':<70}\r")


@dataclass
class _Span:
    """The part of a total that is left to the present step."""

    report: _Report
    start: float
    end: float
    width: float


_span: ContextVar[_Span | None] = ContextVar("span", default=None)


@contextmanager
def total(label: str) -> Iterator[None]:
    """Report all the steps in a block as one piece of work."""
    report = _Report(label)
    token = _span.set(_Span(report, 0, 1, 1))
    try:
        report.show(0)
        yield
    finally:
        _span.reset(token)
        report.close()


@contextmanager
def step(share: float) -> Iterator[None]:
    """Count a block as a share of the step or the total around it, if there is one."""
    if (outer := _span.get()) is None:
        yield
        return
    end = min(outer.start + share * outer.width, outer.end)
    token = _span.set(_Span(outer.report, outer.start, end, end - outer.start))
    try:
        yield
    finally:
        _span.reset(token)
    outer.start = end
    outer.report.show(end)


def advance(items: Sequence[T]) -> Iterator[T]:
    """Yield the items, as the rest of the present step."""
    span = _span.get()
    for done, item in enumerate(items):
        if span:
            span.report.show(span.start + (span.end - span.start) * done / len(items))
        yield item


def track(items: Sequence[T], label: str) -> Iterator[T]:
    """Yield the items, as work with a total of its own."""
    report = _Report(label)
    try:
        for done, item in enumerate(items):
            report.show(done / len(items))
            yield item
    finally:
        report.close()
