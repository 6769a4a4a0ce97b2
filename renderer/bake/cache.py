"""Baked arrays on disk, by a digest of all that went into them. Any of it may be deleted."""

import contextlib
import os
import time
import zlib
from collections.abc import Iterator
from itertools import accumulate
from pathlib import Path

import numpy as np
from numpy.lib.format import dtype_to_descr

from renderer.support.errors import InputError, warn
from renderer.support.files import discard, replacing
from renderer.support.geometry import Array

Arrays = dict[str, Array]

REVISION = 15
"""Part of every bake's key. Raise it whenever the baker's results or their fields change."""

_DEFAULT_MEGABYTES = 4096
_ABANDONED_SECONDS = 3600
# Only files with such names are ever deleted, whatever folder we are pointed at.
_PLANS = "bake-plan-"
_ENTRIES, _PARTIALS = "bake-*.np[yz]", ".*.partial.np[yz]"


def cache_folder() -> Path:
    if chosen := os.environ.get("RENDERER_CACHE"):
        return Path(chosen).absolute()
    return user_cache_folder()


def user_cache_folder() -> Path:
    import platformdirs

    return platformdirs.user_cache_path("forward-plus-renderer")


@contextlib.contextmanager
def cached_in(folder: Path) -> Iterator[None]:
    before = os.environ.get("RENDERER_CACHE")
    os.environ["RENDERER_CACHE"] = str(folder)
    try:
        yield
    finally:
        os.environ.pop("RENDERER_CACHE")
        os.environ.update({} if before is None else {"RENDERER_CACHE": before})


def load(key: str) -> Arrays | None:
    path = _path(key)
    try:
        with path.open("rb") as file:
            arrays = {name: np.load(file) for name in np.load(file).tolist()}
            is_whole = np.load(file) == _checksum(key, arrays)
    except (FileNotFoundError, PermissionError):  # on Windows, while it is being replaced
        return None
    except Exception:  # damage can surface as almost any error of numpy's
        is_whole = False
    if not is_whole:
        if os.path.isfile(path):  # noqa: PTH113, which never raises
            warn(f"{path} is damaged; baking it again")
        return None
    with contextlib.suppress(OSError):
        os.utime(path)  # the least recently used go first
    return arrays


def store(key: str, arrays: Arrays) -> None:
    try:
        path = _write(key, arrays)
    except InputError as error:
        warn(f"the bake is not cached. {error} with RENDERER_CACHE")
    else:
        trim(path)


def store_part(key: str, arrays: Arrays) -> bool:
    """Store intermediate work, and return whether it was written. Only `store` warns."""
    with contextlib.suppress(InputError):
        return bool(_write(key, arrays))
    return False


def _path(key: str) -> Path:
    return cache_folder() / f"bake-{key}.npy"


def _write(key: str, arrays: Arrays) -> Path:
    """Write the names, the arrays and a checksum, one after another. A zip reads 3 times slower."""
    # Copying a record array may change its padding, so write and checksum the same copy.
    arrays = {name: np.asarray(each, order="C") for name, each in arrays.items()}
    try:
        with replacing(path := _path(key)) as temporary, temporary.open("wb") as file:
            for each in (np.array([*arrays]), *arrays.values(), np.array(_checksum(key, arrays))):
                np.save(file, each, allow_pickle=False)
    except InputError:
        if load(key) is None:  # else another process stored it first, and is reading it
            raise
    return path


def _checksum(key: str, arrays: Arrays) -> int:
    layout = [(name, each.shape, dtype_to_descr(each.dtype)) for name, each in arrays.items()]
    checksum = zlib.crc32(repr((key, layout)).encode())
    for each in arrays.values():
        checksum = zlib.crc32(np.ascontiguousarray(each).reshape(-1).view(np.uint8).data, checksum)
    return checksum


def trim(newest: Path | None = None) -> None:
    """Delete the least recently used entries over the size limit, and abandoned partial files."""
    megabytes = os.environ.get("RENDERER_CACHE_MB", str(_DEFAULT_MEGABYTES))
    if not megabytes.isdecimal():
        raise InputError(f"RENDERER_CACHE_MB is '{megabytes}'; set it to a whole number")
    room = int(megabytes) << 20
    with contextlib.suppress(OSError):  # another process is trimming too
        entries = [(path.stat(), path) for path in cache_folder().glob(_ENTRIES)]
        entries.sort(key=lambda entry: -entry[0].st_mtime_ns)
        # A plan is some ten times its results' size, and must not push many scenes' results out.
        results = [each for each in entries if not each[1].name.startswith(_PLANS)]
        totals = accumulate(status.st_size for status, _ in results)
        first = {path for (_, path), total in zip(results, totals, strict=True) if total < room / 2}
        for status, path in sorted(entries, key=lambda entry: entry[1] not in first):
            room -= status.st_size
            if room < 0 and path != newest:
                discard(path)
        for path in cache_folder().glob(_PARTIALS):
            if time.time() - path.stat().st_mtime > _ABANDONED_SECONDS:
                discard(path)
