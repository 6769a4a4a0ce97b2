"""Noticing saved files. Editors rename a new file over the old, so folders are watched."""

import contextlib
import threading
import time
from collections.abc import Callable
from pathlib import Path

import watchfiles

from renderer.support.files import file_stamp

_DEBOUNCE_MS = 40  # a save is often a truncation and then a write
_RECHECK_SECONDS = 2.0  # for drives that send no events, and folders that do not exist yet


class Watcher:
    def __init__(self, wake: Callable[[], None]) -> None:
        self._wake = wake
        self._stamps: dict[Path, object] = {}
        self._folders: set[Path] = set()
        self._notified, self._stop = threading.Event(), threading.Event()
        self._thread: threading.Thread | None = None
        self._checked = time.monotonic()

    def watch(self, files: set[Path]) -> None:
        new = files - self._stamps.keys()
        self._stamps.update({path: file_stamp(path) for path in new})
        folders = {path.resolve().parent for path in new if path.parent.is_dir()}
        if not folders <= self._folders:
            self.close()
            self._folders |= folders
            self._stop = threading.Event()
            self._thread = threading.Thread(
                target=self._listen, args=(set(self._folders), self._stop), daemon=True
            )
            self._thread.start()

    def _listen(self, folders: set[Path], stop: threading.Event) -> None:
        # If it fails, as for a name that is not UTF-8, changes are found by polling alone.
        with contextlib.suppress(OSError, RuntimeError, UnicodeError):
            for _ in watchfiles.watch(
                *folders,
                watch_filter=None,
                recursive=False,
                step=_DEBOUNCE_MS,
                debounce=400,
                stop_event=stop,
            ):
                self._notified.set()
                self._wake()

    def changed(self) -> set[Path]:
        if not self._notified.is_set() and time.monotonic() - self._checked < _RECHECK_SECONDS:
            return set()
        self._notified.clear()
        self._checked = time.monotonic()
        before = self._stamps
        self._stamps = {path: file_stamp(path) for path in self._stamps}
        return {path for path, seen in self._stamps.items() if seen != before[path]}

    def close(self) -> None:
        self._stop.set()
        if self._thread is not None:
            self._thread.join()
