"""Baking in another process: first a draft, which the window shows meanwhile, and then in full.

The process lasts as long as the viewer, so that it can reuse its work on the geometry.
"""

import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import ExitStack
from functools import cache
from typing import Any

from renderer.assets.library import AssetLibrary
from renderer.bake.cache import Arrays
from renderer.bake.scheduler import BAKING, BakeRequest, BakeScheduler
from renderer.evaluation.snapshot import Snapshot
from renderer.probes.assignment import BakedLighting
from renderer.scene_files.building import OpenScene, build_scene
from renderer.support import progress
from renderer.support.errors import RendererError
from renderer.support.memo import Memos
from renderer.support.processes import process_pool, when_closed
from renderer.validation.documents import Document

_DEBOUNCE_SECONDS = 0.4  # wait for edits to pause, since each one cancels the bake
_DRAFT_QUALITY = 0.03  # below this, a bake's time is nearly all in preparing the geometry
_DRAFT_SHARE = 0.2  # of the progress


class BackgroundBakeScheduler(BakeScheduler):
    def __init__(self, scene: Callable[[], OpenScene]) -> None:
        super().__init__()
        self._scene = scene
        self._wanted = ""
        self._queue: list[BakeRequest] = []
        """What is still to bake of the wanted light."""
        self._due = 0.0
        self._is_opening, self._asked = True, False
        self._future: Future[Any] | None = None
        self._pipe: Any = None
        self._process = ExitStack()
        self._pool: Executor | None = None
        self._result: BakedLighting | None = None
        self.label, self.fraction = "", 0.0
        self.error: str | None = None

    @property
    def busy(self) -> bool:
        return bool(self._queue)

    def lighting_for(self, snapshot: Snapshot) -> BakedLighting:
        self._asked = False
        baked = super().lighting_for(snapshot)
        if not self._asked:  # the edit that called for a bake was undone
            self.cancel()
        if self._is_opening:  # the bake need not wait for the first frame
            self._is_opening, self._due = False, 0.0
            self.poll(may_start=True)
        return baked

    def _obtain(self, request: BakeRequest) -> BakedLighting | None:
        self._asked = True
        if self._wanted != request.key:
            self.cancel()
            found = request.from_cache()
            if all(found.values()):
                return request.assemble(found)
            self._wanted, self._queue = request.key, [request]
            if request.scene.quality > 2 * _DRAFT_QUALITY and request.has_no_light(found):
                self._queue.insert(0, BakeRequest(request.scene.snapshot, _DRAFT_QUALITY))
            self._due = time.monotonic() + _DEBOUNCE_SECONDS
            self.label, self.fraction = "Preparing to bake", 0.0
        return self._result

    def poll(self, may_start: bool) -> None:
        """`may_start` is false during a drag."""
        while self._future is not None and self._pipe.poll():
            label, done = self._pipe.recv()
            first = _DRAFT_SHARE if self._result else 0
            last = _DRAFT_SHARE if len(self._queue) > 1 else 1
            self.label = label
            self.fraction = first + (last - first) * done if label == BAKING else done
        if self._future is not None and self._future.done():
            self._finish(self._future)
        if self._queue and self._future is None and may_start and time.monotonic() >= self._due:
            # The far end is held open here too, or `poll` would find the end of the pipe.
            self._pipe, self._far_end = multiprocessing.Pipe()
            self._pool = self._pool or self._process.enter_context(process_pool(1, wait=False))
            job = self._scene().as_document(), self._queue[0].scene.draft_quality, self._far_end
            self._future = self._pool.submit(_bake, *job)

    def _finish(self, future: Future[Any]) -> None:
        self._pipe.close()
        self._future, request = None, self._queue.pop(0)
        try:
            key, found = future.result()
        except BrokenExecutor:
            self.error = (
                "the bake's process died, perhaps for lack of memory; lower settings.bake_quality"
            )
            self._end_process()
        except MemoryError:
            self.error = "the bake ran out of memory; lower settings.bake_quality"
        except RendererError as error:
            self.error = str(error)
        except Exception as error:  # a fault of ours must not close the window on unsaved edits
            self.error = f"the bake failed with {error!r}; run `renderer bake` for the details"
        else:
            if key == request.key:
                self._result = request.assemble(found)
            else:  # a file changed while it was being read, and we will hear of that shortly
                self.cancel()
        if self.error:
            self._queue = []

    def cancel(self) -> None:
        if self._future is not None:
            self._pipe.close()
        self._wanted, self._queue = "", []
        self._future = self._result = self.error = None

    def close(self) -> None:
        self.cancel()
        self._end_process()

    def _end_process(self) -> None:
        self._process.close()
        self._pool = None


@cache
def _kept_between_bakes() -> tuple[AssetLibrary, Memos]:
    if hasattr(os, "nice"):
        os.nice(5)
    return AssetLibrary(), Memos()


def _bake(
    document: Document, draft_quality: float | None, pipe: Any
) -> tuple[str, dict[str, Arrays]]:
    """Send progress down the pipe, and stop if it closes. Return the request's key and arrays."""
    # This ends the bake, and not the process.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    ended, (assets, geometry) = threading.Event(), _kept_between_bakes()
    when_closed(pipe, lambda: None if ended.is_set() else signal.raise_signal(signal.SIGTERM))
    progress.listener.set(lambda label, fraction: pipe.send((label, fraction)))
    try:
        assets.forget_changed()
        request = BakeRequest(build_scene(document, assets).snapshot(0.0), draft_quality)
        return request.key, request.trace(request.from_cache(), geometry)
    finally:
        ended.set()
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
