"""The bake's preview, on a thread. A process would first have to start, and load the scene."""

import threading
from typing import Any

from renderer.bake.scene import BakeScene
from renderer.probes.assignment import BakedLighting
from renderer.support.errors import RendererError
from renderer.support.memo import Memo


class BackgroundPreviews:
    def __init__(self) -> None:
        self._kept = Memo[Any]()
        self._wanted: BakeScene | None = None
        self._started: BakeScene | None = None
        self._thread = threading.Thread()
        self._latest: BakedLighting | None = None
        self._has_news = threading.Event()

    def ask(self, scene: BakeScene | None) -> None:
        """Preview this scene next, or none."""
        self._wanted = scene
        self.poll()

    def close(self) -> None:
        self._wanted = None
        if self._thread.is_alive():
            self._thread.join()

    def poll(self) -> None:
        if self._wanted not in (None, self._started) and not self._thread.is_alive():
            self._started = self._wanted
            self._has_news.clear()
            self._thread = threading.Thread(target=self._run, args=(self._wanted,))
            self._thread.start()

    def latest(self, timeout: float = 0) -> BakedLighting | None:
        """Return the newest light. During a drag, that may be a step behind what was asked for."""
        self._has_news.wait(timeout)
        found, self._latest = self._latest, None
        return found if self._wanted else None

    def _run(self, scene: BakeScene) -> None:
        from renderer.bake.preview.steps import previews

        try:
            for light in previews(scene, self._kept):
                self._latest = light
                self._has_news.set()
                if self._wanted is not scene:
                    break
        except (RendererError, MemoryError):
            pass  # the real bake meets the same fault, and reports it
        finally:
            self._has_news.set()
