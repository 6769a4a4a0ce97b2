"""Bakes in another process: a patch if something moved, a draft to show, then the full bake.

The process lasts as long as the viewer, so that it keeps its plans. After an edit of the light it
only shades them again, and drafts follow each other for as long as the edits go on.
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
from dataclasses import replace
from functools import cache
from typing import Any

from renderer.assets.library import AssetLibrary
from renderer.bake.cache import Arrays
from renderer.bake.scene.static import BakeScene
from renderer.bake.scheduler import BAKING, BakeRequest, BakeScheduler, PatchRequest
from renderer.evaluation.snapshot import Snapshot
from renderer.indirect.assignment import BakedLighting
from renderer.indirect.moved import carried_along
from renderer.scene_files.building import OpenScene, build_scene
from renderer.support import progress
from renderer.support.errors import RendererError
from renderer.support.memo import Memo, Memos
from renderer.support.processes import process_pool, when_closed
from renderer.validation.documents import Document

_DEBOUNCE_SECONDS = 0.4  # wait for edits to pause, since each one cancels the bake
_DRAFT_QUALITY = 0.03  # below this, a bake's time is nearly all in preparing the geometry
_DRAFT_SHARE = 0.2  # the draft's share of the progress bar


class BackgroundBakeScheduler(BakeScheduler):
    def __init__(self, scene: Callable[[], OpenScene]) -> None:
        super().__init__()
        self._scene, self._time = scene, 0.0
        self._wanted: BakeRequest | None = None
        self._queue: list[BakeRequest] = []
        """The requests still to run for `_wanted`, in order: patch, draft, full bake."""
        self._running: BakeRequest | None = None
        self._due = 0.0
        self._is_opening, self._asked = True, False
        self._drafted: BakeScene | None = None
        """The scene of the last draft, whose plans the process still holds."""
        self._future: Future[Any] | None = None
        self._pipe: Any = None
        self._process = ExitStack()
        self._pool: Executor | None = None
        self._result: BakedLighting | None = None
        self._carried = Memo[BakedLighting]()
        self.label, self.fraction = "", 0.0
        self.paused = False
        self.error: str | None = None

    @property
    def is_stale(self) -> bool:
        """Whether the light that was last given out is not the scene's finished light."""
        return bool(self._queue)

    @property
    def busy(self) -> bool:
        return self.is_stale and not self.paused

    @property
    def is_relighting(self) -> bool:
        """Whether a draft is a moment away, since it needs no planning."""
        return self.busy and self._is_quick(self._running or self._queue[0])

    def lighting_for(self, snapshot: Snapshot) -> BakedLighting:
        self._asked, self._time = False, snapshot.time
        baked = super().lighting_for(snapshot)
        if self._wanted and not self._asked:  # the edit that called for a bake was undone
            self.cancel()
        if self._is_opening:  # the bake need not wait for the first frame
            self._is_opening, self._due = False, 0.0
            self.poll(may_start=True)
        self.poll(may_start=False)
        if (lightmap := baked.lightmap) is None:
            return baked

        def carried() -> BakedLighting:
            moved = carried_along(lightmap, snapshot.rest)
            return baked if moved is lightmap else replace(baked, lightmap=moved)

        return self._carried.get((baked, snapshot.rest.transforms), carried)

    def _obtain(self, request: BakeRequest) -> BakedLighting | None:
        self._asked = True
        if self._wanted is None or self._wanted.key != request.key:
            found = request.from_cache()
            if all(found.values()):
                self.cancel()
                return request.assemble(found)
            # Let a running draft finish if it is quick, so that light follows a drag, or if its
            # plans are still valid.
            running = self._running
            fits = running and running.scene.transfer_key == request.scene.transfer_key
            if not (running and running.scene.draft_quality and (fits or self._is_quick(running))):
                self._stop()
            self._wanted, self._queue, self.error = request, [request], None
            snapshot, scene = request.scene.snapshot, request.scene
            if scene.quality > _DRAFT_QUALITY and request.has_no_light(found):
                self._queue.insert(0, BakeRequest(snapshot, _DRAFT_QUALITY))
                drafted = self._drafted or scene
                if scene.lightmap_key and scene.geometry_key != drafted.geometry_key:
                    self._queue.insert(0, PatchRequest(snapshot, _DRAFT_QUALITY))
            self._due = time.monotonic() + _DEBOUNCE_SECONDS
            self.label, self.fraction = "Preparing to bake", 0.0
        return self._result

    def _is_quick(self, request: BakeRequest) -> bool:
        """Whether it is a patch, or a draft whose plans the process has."""
        planned = self._drafted and self._drafted.transfer_key
        is_planned = request.scene.draft_quality and request.scene.transfer_key == planned
        return bool(is_planned) or isinstance(request, PatchRequest)

    def poll(self, may_start: bool) -> None:
        """`may_start` is false during a drag. A draft that only relights starts regardless."""
        if self.paused:
            self._stop()
        while self._future is not None and self._pipe.poll():
            label, done = self._pipe.recv()
            first, last = (0, _DRAFT_SHARE) if len(self._queue) > 1 else (_DRAFT_SHARE, 1)
            self.label = label
            self.fraction = first + (last - first) * done if label == BAKING else done
        if self._future is not None and self._future.done():
            self._finish(self._future)
        if not self.busy or self._future is not None:
            return
        if self._is_quick(self._queue[0]) or (may_start and time.monotonic() >= self._due):
            self._start(self._queue[0])

    def _start(self, request: BakeRequest) -> None:
        # The far end is held open here too, or `poll` would find the end of the pipe.
        self._pipe, self._far_end = multiprocessing.Pipe()
        self._pool = self._pool or self._process.enter_context(process_pool(1, wait=False))
        job = self._scene().as_document(), self._time, type(request), request.scene.draft_quality
        self._running, self._future = request, self._pool.submit(_bake, *job, self._far_end)

    def _finish(self, future: Future[Any]) -> None:
        request = self._running
        assert request is not None
        self._stop()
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
                self._take(request, request.assemble(found))
            else:  # the scene or a file changed meanwhile, and we will hear of that shortly
                self.cancel()
        if self.error:
            self._queue = []

    def _take(self, request: BakeRequest, light: BakedLighting) -> None:
        is_wanted = self._wanted is not None
        self._queue = [each for each in self._queue if each.key != request.key]
        if isinstance(request, PatchRequest):
            is_wanted &= light.lightmap is not None
            light = replace(self._baked_lighting, lightmap=light.lightmap, key=light.key)
        elif request.scene.draft_quality:
            self._drafted = request.scene
        self._result = light if is_wanted else self._result

    def warm_up(self, snapshot: Snapshot) -> None:
        """Plan a draft if the light came from the cache, so that the first edit is quick too."""
        if self._pool is None and self._baked_lighting.key and not (self.paused or self._queue):
            self._start(BakeRequest(snapshot, _DRAFT_QUALITY))

    def _stop(self) -> None:
        if self._future is not None:
            self._pipe.close()
        self._future = self._running = None

    def cancel(self) -> None:
        self._stop()
        self._queue = []
        self._wanted = self._result = self.error = None

    def close(self) -> None:
        self.cancel()
        self._end_process()

    def _end_process(self) -> None:
        self._process.close()
        self._pool = self._drafted = None


@cache
def _kept_between_bakes() -> tuple[AssetLibrary, Memos]:
    if hasattr(os, "nice"):
        os.nice(5)
    return AssetLibrary(), Memos()


def _bake(
    document: Document,
    moment: float,
    kind: type[BakeRequest],
    draft_quality: float | None,
    pipe: Any,
) -> tuple[str, dict[str, Arrays]]:
    """Send progress down the pipe, and stop if it closes. Return the request's key and arrays."""
    # This ends the bake, and not the process.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    ended, (assets, geometry) = threading.Event(), _kept_between_bakes()
    when_closed(pipe, lambda: None if ended.is_set() else signal.raise_signal(signal.SIGTERM))
    progress.listener.set(lambda label, fraction: pipe.send((label, fraction)))
    try:
        assets.forget_changed()
        scene = build_scene(document, assets)
        geometry.put("scene", scene)  # it holds the models, for the next bake
        request = kind(scene.snapshot(moment), draft_quality)
        return request.key, request.trace(request.from_cache(), geometry)
    finally:
        ended.set()
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
