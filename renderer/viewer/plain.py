"""The viewer without its panels, for where imgui-bundle is not installed, as on Intel Macs."""

from pathlib import Path

import numpy as np

from renderer.gpu.device.inputs import textures
from renderer.gpu.device.targets import clear
from renderer.viewer.loop import ViewerLoop
from renderer.viewer.model.navigation import BUTTONS
from renderer.viewer.platform import keyboard
from renderer.viewer.platform.window import BACKDROP, Window
from renderer.viewer.shots import save_screenshot

NOTICE = (
    "imgui-bundle is not installed, so there are no panels: edit the files, and they reload. Drag "
    "to look, WASD flies, C is the next camera, V the next view, Space plays, P takes a screenshot."
)


class PlainViewer(ViewerLoop):
    def __init__(self, window: Window, glsl: Path | None) -> None:
        super().__init__(window, glsl)
        self._pointer, self._drag, self._notches = np.zeros(2), np.zeros(2), 0.0
        self._button: int | None = None
        self._pans = False
        self._chords: list[str] = []
        self._window.listen("key", lambda *event: self._chords.append(keyboard.chord(*event)))
        self._window.listen("cursor_pos", self._on_move)
        self._window.listen("scroll", self._on_scroll)

    def _splash(self, label: str) -> None:
        self._window.draw_waiting(label)

    def _connect(self) -> None:
        editor = self._editor
        self._actions = {
            "c": editor.next_camera,
            "f": editor.frame_selection,
            "v": lambda: editor.next_view(1),
            "shift+v": lambda: editor.next_view(-1),
            "p": lambda: save_screenshot(editor),
            "f12": lambda: save_screenshot(editor),
            "space": lambda: setattr(editor, "playing", not editor.playing),
            "ctrl+q": editor.quit,
        }
        self._chords.clear()
        editor.notify(NOTICE)

    def _held_button(self) -> int | None:
        return next(filter(self._window.is_button_down, BUTTONS), None)

    def _on_move(self, *pointer: float) -> None:
        """Add to the drag. Its button and Shift are noted now: by the frame they may be up."""
        if (button := self._held_button()) is not None:
            self._button, self._pans = button, "shift" in self._window.held
            self._drag += pointer - self._pointer
        self._pointer = np.array(pointer)

    def _on_scroll(self, _: float, notches: float) -> None:
        self._notches += notches

    def _frame(self, seconds: float) -> bool:
        editor, window, gpu = self._editor, self._window, self._gpu
        chords, self._chords = self._chords, []
        for chord in chords:
            with editor.reporting():
                self._actions.get(chord, lambda: None)()
        if editor.question:  # about a dropped panorama, which is the only edit there can be
            editor.quitting, editor.question = editor.question == "quit", None
        drag, notches = (self._drag[0], self._drag[1]), self._notches
        self._drag, self._notches = np.zeros(2), 0.0
        button = self._button if any(drag) else self._held_button()
        moved = editor.navigation.steer(button, drag, notches, self._pans, window.size[1])
        flew = editor.navigation.fly(window.held, seconds)
        drew = self._update_picture(window.pixel_size, moved or flew)

        screen = gpu.gl.screen
        screen.viewport = screen.scissor = (0, 0, *window.pixel_size)
        clear(screen, BACKDROP)
        if editor.image.texture is not None:
            gpu.full_screen("viewer/present.frag", screen, textures(source=editor.image.texture))
        waiting = editor.progress.label if editor.progress else ""
        parts = editor.session.path.name, "error: see the terminal" * bool(editor.errors), waiting
        window.set_title(" - ".join(filter(None, (*parts, "renderer"))))
        return drew
