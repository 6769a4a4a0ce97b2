"""Tells whether files have changed since they were read."""

import hashlib
import time
from collections.abc import Iterable
from pathlib import Path

from renderer.support.files import file_stamp

_CLOCK_STEP = 2.0  # seconds: the coarsest that a file system keeps times, as FAT does
_LARGEST_COMPARED = 16 << 20  # bytes: a larger file takes longer than most clocks' step to write


class FileVersions:
    """A file that was read just after it was written may be written again with the same size and
    time. So its bytes are compared too, as git does for a "racily clean" file."""

    def __init__(self) -> None:
        self._seen: dict[Path, tuple[object, str]] = {}

    @property
    def paths(self) -> set[Path]:
        return set(self._seen)

    def note(self, paths: Iterable[Path]) -> None:
        """Remember the files as they are now, unless they have been noted already."""
        for path in paths:
            if path not in self._seen:
                stamp = file_stamp(path)
                is_young = stamp and abs(time.time() - stamp[0] / 1e9) < _CLOCK_STEP
                is_racy = stamp and is_young and stamp[1] < _LARGEST_COMPARED
                self._seen[path] = stamp, _content(path) if is_racy else ""

    def forget(self, paths: set[Path]) -> None:
        self._seen = {path: seen for path, seen in self._seen.items() if path not in paths}

    def changed(self, counts_deleted: bool) -> set[Path]:
        stamps = ((path, file_stamp(path), *seen) for path, seen in self._seen.items())
        return {
            path
            for path, now, before, content in stamps
            if (now or counts_deleted)
            and (now != before or (content and content != _content(path)))
        }


def _content(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return ""
