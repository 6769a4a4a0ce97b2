"""Spreads the compiling of a frame's shaders over several frames, so that the window stays alive.

A frame that has compiled for long enough is given up, and tried again with what it compiled.
"""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from renderer.gpu.shaders.programs import ShaderLibrary

_SECONDS = 0.6  # of compiling, before a frame is given up
_SECONDS_AT_FIRST = 2.0  # with no picture yet there is little to respond to, and retries take time
_REPEATED = 3  # a retry may compile for this many times as long as the work that it repeated took


class _OutOfTime(Exception):
    pass


class CompileBudget:
    def __init__(self, shaders: ShaderLibrary) -> None:
        self._shaders = shaders
        self.is_exceeded = False
        """Whether the last frame was given up."""
        self.compiled = 0
        """How many programs the tries at this frame have compiled."""

    @contextmanager
    def frame(self, has_picture: bool = True) -> Iterator[None]:
        start, deadline = time.monotonic(), None
        seconds = _SECONDS if has_picture else _SECONDS_AT_FIRST
        repeated = _REPEATED * self.is_exceeded  # a first try also does work that is kept

        def check() -> None:
            nonlocal deadline
            now = time.monotonic()
            deadline = deadline or now + max(seconds, repeated * (now - start))
            if now > deadline:
                raise _OutOfTime
            self.compiled += 1

        self.compiled *= self.is_exceeded
        self.is_exceeded = False
        unlimited, self._shaders.before_compile = self._shaders.before_compile, check
        try:
            yield
        except _OutOfTime:
            self.is_exceeded = True
        finally:
            self._shaders.before_compile = unlimited
