"""Baking in another process, while the window shows a preview of the new light.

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
from renderer.bake.scheduler import BakeRequest, BakeScheduler
from renderer.evaluation.snapshot import Snapshot
from renderer.probes.assignment import BakedLighting
from renderer.scene_files.building import OpenScene, build_scene
from renderer.support import progress
from renderer.support.errors import RendererError
from renderer.support.memo import Memo
from renderer.support.processes import process_pool, when_closed
from renderer.validation.documents import Document
from renderer.viewer.background_previews import BackgroundPreviews

_DEBOUNCE_SECONDS = 0.4  # wait for edits to pause, since each one cancels the bake
# How long a frame waits for a preview: the first frame, and the first after an edit that has ended.
# Drawing holds the GIL, so on a software rasteriser the preview would else be seconds late.
_OPENING_SECONDS, _EDIT_SECONDS = 4.0, 1.0


class BackgroundBakeScheduler(BakeScheduler):
    def __init__(self, scene: Callable[[], OpenScene]) -> None:
        super().__init__()
        self._scene = scene
        self._wanted: BakeRequest | None = None
        self._since = 0.0
        self._asked = False
        self._future: Future[Any] | None = None
        self._pipe: Any = None
        self._process = ExitStack()
        self._pool: Executor | None = None
        self._previews = BackgroundPreviews()
        self._timeout = _OPENING_SECONDS
        self._result: BakedLighting | None = None
        self.label, self.fraction = "", 0.0
        self.error: str | None = None

    @property
    def busy(self) -> bool:
        return self._wanted is not None and self._result is None and self.error is None

    def lighting_for(self, snapshot: Snapshot) -> BakedLighting:
        self._asked = False
        baked = super().lighting_for(snapshot)
        if not self._asked:  # the edit that called for a bake was undone
            self.cancel()
        self._timeout = min(self._timeout, _EDIT_SECONDS)
        return baked

    def _obtain(self, request: BakeRequest) -> BakedLighting | None:
        self._asked = True
        if self._wanted is None or self._wanted.key != request.key:
            self.cancel()
            found = request.from_cache()
            if all(found.values()):
                return request.assemble(found)
            self._wanted, self._since = request, time.monotonic()
            self.label, self.fraction = "Preparing to bake", 0.0
            self._previews.ask(request.scene)
            return self._previews.latest(self._timeout)
        return self._result or self._previews.latest()

    def poll(self, may_start: bool) -> None:
        """`may_start` is false during a drag."""
        self._timeout = max(self._timeout, _EDIT_SECONDS) if may_start else 0
        if not self.busy or self._wanted is None:
            return
        self._previews.poll()
        is_steady = time.monotonic() - self._since > _DEBOUNCE_SECONDS
        if self._future is None and may_start and is_steady:
            scene, (self._pipe, far_end) = self._scene(), multiprocessing.Pipe()
            self._pool = self._pool or self._process.enter_context(process_pool(1, wait=False))
            self._future = self._pool.submit(_bake, scene.as_document(), far_end)
            self._far_end = far_end  # held open, or `poll` would find the end of the pipe
        while self._future is not None and self._pipe.poll():
            self.label, self.fraction = self._pipe.recv()
        if self._future is not None and self._future.done():
            self._finish(self._wanted, self._future)

    def _finish(self, request: BakeRequest, future: Future[Any]) -> None:
        try:
            key, found = future.result()
        except BrokenExecutor:
            self.error = (
                "the bake's process died, perhaps for lack of memory; lower settings.bake_quality"
            )
            self._end_process()
        except (RendererError, MemoryError) as error:
            self.error = str(error) or "the bake ran out of memory"
        else:
            if key == request.key:
                self._result = request.assemble(found)
            else:  # a file changed while it was being read, and we will hear of that shortly
                self.cancel()

    def cancel(self) -> None:
        if self._future is not None:
            self._pipe.close()
        self._wanted = self._future = self._result = self.error = None
        self._previews.ask(None)

    def close(self) -> None:
        self.cancel()
        self._previews.close()
        self._end_process()

    def _end_process(self) -> None:
        self._process.close()
        self._pool = None


@cache
def _kept_between_bakes() -> tuple[AssetLibrary, Memo[Any]]:
    if hasattr(os, "nice"):
        os.nice(5)
    return AssetLibrary(), Memo()


def _bake(document: Document, pipe: Any) -> tuple[str, dict[str, Arrays]]:
    """Send progress down the pipe, and stop if it closes. Return the request's key and arrays."""
    signal.signal(
        signal.SIGTERM, lambda *_: sys.exit()
    )  # which ends this bake, and not the process
    ended, (assets, geometry) = threading.Event(), _kept_between_bakes()
    when_closed(pipe, lambda: None if ended.is_set() else signal.raise_signal(signal.SIGTERM))
    progress.listener.set(lambda label, fraction: pipe.send((label, fraction)))
    try:
        assets.forget_changed()
        request = BakeRequest(build_scene(document, assets).snapshot(0.0))
        return request.key, request.trace(request.from_cache(), geometry)
    finally:
        ended.set()
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
