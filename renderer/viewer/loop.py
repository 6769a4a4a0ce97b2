"""The viewer's main loop. It opens and reloads files, polls bakes, and sleeps when it can."""

import signal
import sys
import time
from abc import ABC, abstractmethod
from pathlib import Path

from renderer.gpu.device.context import Gpu
from renderer.support.errors import RendererError
from renderer.viewer.editor import Editor
from renderer.viewer.model.navigation import BUTTONS, LEFT
from renderer.viewer.model.opening import UNTITLED, Opening, OpenRequest
from renderer.viewer.model.session import EditSession
from renderer.viewer.platform.watcher import Watcher
from renderer.viewer.platform.window import Window
from renderer.viewer.shots import save_screenshot

_AWAKE_SECONDS = 0.7  # keep drawing this long after input, for tooltips
_IDLE_SECONDS = 0.25
_SPLASH_SECONDS = 0.1  # between frames: they take the GIL from the thread that loads


class ViewerLoop(ABC):
    _editor: Editor

    def __init__(self, window: Window, glsl: Path | None) -> None:
        self._window = window
        self._gpu = Gpu(self._window.gl, glsl, owned=False)
        self._gpu.shaders.keep_last_good = True
        self._watcher = Watcher(self._window.wake)
        self._reported: list[str] = []
        self._saved: tuple[str, float] | None = None
        """What was saved and when, until the picture shows it."""
        self._in_motion = False
        """Whether something has moved since the scene was last drawn."""
        self._interrupted = False

    @abstractmethod
    def _splash(self, label: str) -> None:
        """Fill the window while a scene is loading."""

    @abstractmethod
    def _connect(self) -> None:
        """Connect the controls to a new editor."""

    @abstractmethod
    def _frame(self, seconds: float) -> bool:
        """Act on the input and fill the window. Return whether the scene was drawn."""

    def _is_behind_input(self) -> bool:
        """Return whether input is waiting. Nothing is then drawn, so that it soon catches up."""
        return False

    def _tear_down(self) -> None:
        self._window.close()

    def run(self, request: OpenRequest, with_panels: bool = True) -> None:
        try:
            if session := self._load(request):
                self._edit(session, request)
                self._editor.visible["panels"] = with_panels
                signal.signal(signal.SIGINT, self._interrupt)
                try:
                    self._loop()
                finally:
                    self._editor.close()
        finally:
            self._watcher.close()
            self._tear_down()

    def _load(self, request: OpenRequest) -> EditSession | None:
        """Return the opened scene, or None if the window is closed first."""
        label = f"Opening {request.path.name}"
        self._show_splash(label)
        opening = Opening(request)
        while not opening.has_ended(_SPLASH_SECONDS):
            if self._window.take_close_request():
                return None
            self._show_splash(label)
        session = opening.session.result()
        self._show_splash("Preparing the scene")
        return session

    def _show_splash(self, label: str) -> None:
        with self._gpu.current():
            self._splash(label)
        self._window.swap()

    def _edit(self, session: EditSession, request: OpenRequest) -> None:
        self._editor = Editor(session, self._gpu, request.camera, request.time, request.mode)
        self._editor.question = "open" if request.path == UNTITLED else None
        self._connect()

    def _loop(self) -> None:
        window = self._window
        last = last_activity = time.monotonic()
        seen: object = None
        while not self._editor.quitting:
            self._open_wanted()
            self._take_wanted_screenshot()
            self._reload_changes()
            editor, now = self._editor, time.monotonic()
            messages = editor.notice, self._saved, editor.errors
            state = window.events, messages, [image.count for image in editor.images]
            if state != seen or self._has_work() or self._is_behind_input():
                seen, last_activity = state, now
            if now - last_activity < _AWAKE_SECONDS:
                with self._gpu.current():
                    editor.time += (now - last) * editor.playing
                    drew = self._frame(now - last)
                if not self._is_behind_input():
                    self._report()
                    window.swap()
                    last_activity += max(time.monotonic() - now - 0.1, 0)  # drawing is not idling
                    self._pause(drew)
            else:
                window.wait(_IDLE_SECONDS)
            last = now

    def _pause(self, drew: bool) -> None:
        """Leave the processor to the bakes, or to other programs if there is nothing to draw."""
        if self._is_behind_input():  # more came during the frame
            return
        images = self._editor.images
        is_baking = any(image.bakes.busy for image in images) or bool(self._editor.reference)
        is_slow = is_baking and not any(image.bakes.is_relighting for image in images)
        if is_baking or not (drew or any(image.pipeline.reflections.busy for image in images)):
            self._window.wait(0.1 if is_slow and not drew else 0.015)

    def _interrupt(self, *_: object) -> None:
        """Ctrl+C in the terminal asks about unsaved edits; a second one does not."""
        if self._interrupted and (self._editor.question == "quit" or self._editor.quitting):
            raise KeyboardInterrupt
        self._interrupted = True
        self._window.events += 1
        self._editor.quit()

    def _has_work(self) -> bool:
        editor = self._editor
        is_held = bool(self._window.held) or any(map(self._window.is_button_down, BUTTONS))
        is_tracing = bool(editor.reference and editor.reference.progress)
        return (
            editor.playing
            or is_held
            or is_tracing
            or editor.task is not None
            or any(image.has_work for image in editor.images)
        )

    def _open_wanted(self) -> None:
        """Open what was dropped or asked for. If that fails, the scene stays."""
        editor = self._editor
        for path in self._window.take_dropped():
            with editor.reporting():
                if editor.wanted:
                    raise RendererError(f"{path.name} is not opened; drop one file at a time")
                editor.open(path)
        if editor.wanted is None or editor.question:
            return
        request, editor.wanted = OpenRequest(editor.wanted), None
        with editor.reporting():
            if session := self._load(request):
                editor.close()
                self._edit(session, request)
                self._editor.visible = editor.visible
                self._editor.notify(f"Opened {request.path}")
            else:
                editor.quit()

    def _take_wanted_screenshot(self) -> None:
        editor = self._editor
        if size := editor.wanted_screenshot:
            editor.wanted_screenshot = None
            self._show_splash("Drawing a screenshot of {} by {}".format(*size))
            with self._gpu.current(), editor.reporting():
                save_screenshot(editor, size)

    def _reload_changes(self) -> None:
        editor, shaders = self._editor, self._gpu.shaders
        self._watcher.watch(editor.session.assets.files | shaders.files)
        changed = self._watcher.changed() & (editor.session.assets.files | shaders.files)
        with editor.reporting():
            if changed and not editor.session.is_own_save(changed):
                self._saved = ", ".join(sorted({path.name for path in changed})), time.monotonic()
                shaders.reload(changed)
                if not editor.session.error:  # else a shader may be the file that the scene lacked
                    changed -= shaders.files
                editor.session.files_changed(changed)
        if (editor.session.selected or editor.visible["lights"]) and not editor.errors:
            editor.image.bakes.warm_up(editor.snapshot)  # an edit is likely
        for image in editor.images:
            image.bakes.paused = editor.is_baking_paused
            image.bakes.poll(may_start=not self._window.is_button_down(LEFT))
        if self._window.take_close_request():
            editor.quit()

    def _update_picture(self, size: tuple[int, int], is_changing: bool) -> bool:
        """Return whether the scene was drawn."""
        editor = self._editor
        editor.refresh(size)
        self._in_motion |= is_changing or editor.playing or self._saved is not None
        if self._is_behind_input():
            return False
        in_motion, self._in_motion = self._in_motion, False
        return editor.update_images(in_motion)

    def _report(self) -> None:
        """Print each new error, and each reload that worked."""
        if self._editor.image.compiles.is_exceeded:
            return
        errors = self._editor.errors
        for message in errors:
            if message not in self._reported or self._saved:
                print(f"error: {message}", file=sys.stderr, flush=True)
        if self._saved and not errors and not self._editor.session.conflict:
            names, since = self._saved
            self._editor.notify(f"Reloaded {names} in {time.monotonic() - since:.2f} s")
        self._reported, self._saved = errors, None
