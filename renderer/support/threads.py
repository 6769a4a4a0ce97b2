"""Spreads work on large arrays over the cores.

Threads are enough, since the kernels, Embree and numpy release the GIL. The chunks do not depend on
the number of threads, so neither does the result.
"""

import ctypes
import os
import sys
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar, cast

import numpy as np

from renderer.support.progress import advance

T = TypeVar("T")

RAYS_AT_ONCE = 1 << 17
"""A chunk's size. Its arrays fit the processor's cache, and memory stays bounded."""

_NAME = "renderer-worker"


def thread_count() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return cores or 1


def map_chunks(
    work: Callable[..., T], chunks: Sequence[tuple[Any, ...]], is_tracked: bool = False
) -> list[T]:
    """Return `work(*chunk)` for each chunk. If tracked, they are the present step's progress."""
    if len(chunks) < 2 or threading.current_thread().name.startswith(_NAME):
        return [work(*chunk) for chunk in (advance(chunks) if is_tracked else chunks)]
    pool = ThreadPoolExecutor(thread_count(), _NAME)
    try:
        futures = [pool.submit(work, *chunk) for chunk in chunks]
        return [each.result() for each in (advance(futures) if is_tracked else futures)]
    finally:
        pool.shutdown(cancel_futures=True)


def in_background(work: Callable[[], T], may_spread: bool = False) -> Future[T]:
    """Start work on a thread that does not delay the end of the process.

    It keeps to that one, unless it `may_spread`.
    """
    future = Future[T]()

    def run() -> None:
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=run, name=None if may_spread else _NAME, daemon=True).start()
    return future


def release_memory() -> None:
    """Give freed memory back. glibc keeps each thread's apart, where no other can reuse it."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


def by_rows(work: Callable[..., T], *arrays: Any) -> T:
    """Return `work(*arrays)`, computed on chunks of their rows. A scalar goes to every chunk.

    `work` returns an array or a NamedTuple of arrays, with one row for each row that it is given.
    """
    if len(arrays[0]) <= RAYS_AT_ONCE:
        return work(*arrays)
    chunks = [
        tuple(each[rows] if np.ndim(each) else each for each in arrays)
        for (rows,) in chunk_slices(len(arrays[0]), 2)
    ]
    parts: list[Any] = map_chunks(work, chunks)
    if hasattr(parts[0], "_make"):
        return parts[0]._make(map(np.concatenate, zip(*parts, strict=True)))
    return cast(T, np.concatenate(parts))


def chunk_slices(count: int, rays_each: int) -> list[tuple[slice]]:
    """Return chunks of one slice each, which cover `count` items with `rays_each` rays."""
    step = max(1, RAYS_AT_ONCE // rays_each)
    return [(slice(start, min(start + step, count)),) for start in range(0, count, step)]
