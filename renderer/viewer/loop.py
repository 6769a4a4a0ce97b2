"""The viewer's main loop. It reloads files, polls bakes, and sleeps when there is nothing to do."""

import signal
import sys
import time
from abc import ABC, abstractmethod
from pathlib import Path

from renderer.gpu.context import Gpu
from renderer.viewer.editor import Editor
from renderer.viewer.navigation import BUTTONS, LEFT
from renderer.viewer.session import EditSession
from renderer.viewer.watcher import Watcher
from renderer.viewer.window import Window

_AWAKE_SECONDS = 0.7  # keep drawing this long after input, for tooltips and ImGui's queue
_IDLE_SECONDS = 0.25


class ViewerLoop(ABC):
    def __init__(
        self,
        session: EditSession,
        size: tuple[int, int],
        camera: str | None,
        time: float,
        mode: str,
        glsl: Path | None,
    ) -> None:
        self._window = Window(size)
        self._gpu = Gpu(self._window.gl, glsl, owned=False)
        self._gpu.shaders.keep_last_good = True
        self._editor = Editor(session, self._gpu, camera, time, mode)
        self._watcher = Watcher(self._window.wake)
        self._reported: list[str] = []
        self._saved: tuple[str, float] | None = None
        """What was saved and when, until the picture shows it."""
        self._interrupted = False

    @abstractmethod
    def _set_up(self, with_panels: bool) -> None:
        """Connect the input, before the first frame."""

    @abstractmethod
    def _frame(self, seconds: float) -> bool:
        """Act on the input and fill the window. Return whether the scene was drawn."""

    def _tear_down(self) -> None:
        self._window.close()

    def run(self, with_panels: bool = True) -> None:
        editor, window = self._editor, self._window
        self._set_up(with_panels)
        signal.signal(signal.SIGINT, self._interrupt)
        last = last_activity = time.monotonic()
        seen: object = None
        try:
            while not editor.quitting:
                self._reload_changes()
                now = time.monotonic()
                messages = editor.notice, self._saved, editor.errors
                state = window.events, messages, editor.image.count
                if state != seen or self._has_work():
                    seen, last_activity = state, now
                if now - last_activity < _AWAKE_SECONDS:
                    with self._gpu.current():
                        editor.time += (now - last) * editor.playing
                        drew = self._frame(now - last)
                    self._report()
                    window.swap()
                    last_activity += max(time.monotonic() - now - 0.1, 0)  # drawing is not idling
                    if editor.bakes.busy or not (drew or editor.pipeline.reflections.busy):
                        window.wait(0.1 if editor.bakes.busy and not drew else 0.015)
                else:
                    window.wait(_IDLE_SECONDS)
                last = now
        finally:
            editor.bakes.close()
            self._watcher.close()
            self._tear_down()

    def _interrupt(self, *_: object) -> None:
        """Ctrl+C in the terminal asks about unsaved edits; a second one does not."""
        if self._interrupted and self._editor.question == "quit":
            raise KeyboardInterrupt
        self._interrupted = True
        self._window.events += 1
        self._editor.quit()

    def _has_work(self) -> bool:
        editor = self._editor
        is_capturing = editor.pipeline.reflections.busy and not editor.image.error
        is_held = bool(self._window.held) or any(map(self._window.is_button_down, BUTTONS))
        is_unfinished = editor.bakes.busy or is_capturing or not editor.image.is_final
        return editor.playing or is_held or is_unfinished

    def _reload_changes(self) -> None:
        editor, shaders = self._editor, self._gpu.shaders
        self._watcher.watch(editor.session.assets.files | shaders.files)
        if changed := self._watcher.changed():
            self._saved = ", ".join(sorted({path.name for path in changed})), time.monotonic()
            shaders.reload(changed)
            if not editor.session.error:  # else a shader may be the file that the scene lacked
                changed -= shaders.files
            with editor.reporting():
                editor.session.files_changed(changed)
        editor.bakes.poll(may_start=not self._window.is_button_down(LEFT))
        if self._window.take_close_request():
            editor.quit()

    def _update_picture(self, size: tuple[int, int], is_changing: bool) -> bool:
        """Return whether the scene was drawn."""
        editor = self._editor
        editor.refresh(size)
        in_motion = is_changing or editor.playing or self._saved is not None
        return editor.image.update(editor.snapshot, editor.view, editor.mode, in_motion)

    def _report(self) -> None:
        """Print each new error, and each reload that worked."""
        errors = self._editor.errors
        for message in errors:
            if message not in self._reported or self._saved:
                print(f"error: {message}", file=sys.stderr, flush=True)
        if self._saved and not errors and not self._editor.session.conflict:
            names, since = self._saved
            self._editor.notify(f"Reloaded {names} in {time.monotonic() - since:.2f} s")
        self._reported, self._saved = errors, None
