"""Loading a scene on a thread, while the window says so."""

import threading
from concurrent.futures import Future, wait
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from renderer.evaluation.cameras import INSIDE
from renderer.support.files import bundled
from renderer.viewer.model.session import EditSession

UNTITLED = bundled("scenes") / "assets/untitled.toml"
"""The scene behind the file browser, when the viewer starts with no file."""


@dataclass(frozen=True)
class OpenRequest:
    """A file to open, and how to show it at first."""

    path: Path
    overrides: dict[str, Any] = field(default_factory=dict)
    camera: str | None = None
    time: float = 0.0
    mode: str = "lit"

    def load(self) -> EditSession:
        session = EditSession(self.path, self.overrides, self.camera in (None, INSIDE))
        session.scene.view(self.camera, (16, 9), session.scene.snapshot(self.time))
        return session


class Opening:
    def __init__(self, request: OpenRequest) -> None:
        self._request = request
        self.session = Future[EditSession]()
        # A daemon, so that closing the window need not wait for a large model.
        threading.Thread(target=self._load, daemon=True).start()

    def has_ended(self, timeout: float) -> bool:
        return bool(wait([self.session], timeout).done)

    def _load(self) -> None:
        try:
            self.session.set_result(self._request.load())
        except Exception as error:  # the main thread raises it again
            self.session.set_exception(error)
