"""Dear ImGui's platform back end: it passes the window's input on, and sets the style."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import glfw
import imgui_bundle
from imgui_bundle import imgui

from renderer.viewer.platform import keyboard
from renderer.viewer.platform.input_queue import InputQueue, Kind
from renderer.viewer.platform.window import Window

FONT_SIZE = 15.0

_DOUBLE_CLICK_SECONDS = 0.3
_FOCUS_FRAMES = 3
_IMGUI_NAMES = {
    **{digit: f"_{digit}" for digit in "0123456789"},
    **{way: f"{way}_arrow" for way in ("left", "right", "up", "down")},
    "kp_enter": "keypad_enter",
}
_KEYS = {
    name: getattr(imgui.Key, _IMGUI_NAMES.get(name, name))
    for name in keyboard.NAMES.values()
    if name != "shift"
}
_MODIFIER_NAMES = {"control": "ctrl", "shift": "shift", "alt": "alt", "super": "super"}
_MODIFIERS = {
    getattr(glfw, f"KEY_{side}_{name.upper()}"): getattr(imgui.Key, f"mod_{theirs}")
    for side in ("LEFT", "RIGHT")
    for name, theirs in _MODIFIER_NAMES.items()
}


class ImguiInput:
    def __init__(self, window: Window) -> None:
        imgui.create_context()
        self._window, self._io = window, imgui.get_io()
        self._io.set_ini_filename("")
        # ImGui's own pacing lets a move and a release share a frame, so InputQueue replaces it.
        self._io.config_input_trickle_event_queue = False
        self._queue = InputQueue()
        self.chord = ""
        """What was pressed for this frame, if anything, such as `ctrl+shift+s`."""
        self._listen("cursor_pos", Kind.STREAM, self._io.add_mouse_pos_event)
        self._listen("char", Kind.STREAM, self._io.add_input_character)
        self._listen("scroll", Kind.WHEEL, self._io.add_mouse_wheel_event)
        window.listen("mouse_button", self._on_button)
        self._listen("window_focus", Kind.TRANSITION, lambda on: self._io.add_focus_event(bool(on)))
        window.listen("key", self._on_key)
        self._io.add_mouse_pos_event(*glfw.get_cursor_pos(window.handle))  # in case it never moves
        platform = imgui.get_platform_io()
        platform.platform_set_clipboard_text_fn = lambda _, text: window.copy(text)
        platform.platform_get_clipboard_text_fn = lambda _: window.paste()
        self._style()

    @property
    def is_behind(self) -> bool:
        """Whether some input is waiting for a later frame."""
        return bool(self._queue)

    def _listen(self, event: str, kind: Kind, deliver: Callable[..., object]) -> None:
        self._window.listen(event, lambda *values: self._queue.add(kind, partial(deliver, *values)))

    def _on_key(self, key: int, scancode: int, action: int, modifiers: int) -> None:
        if action == glfw.REPEAT:  # ImGui repeats keys by itself
            return
        known = _MODIFIERS.get(key) or _KEYS.get(keyboard.shortcut_name(key, scancode))
        chord = keyboard.chord(key, scancode, action, modifiers)

        def deliver() -> None:
            self.chord = chord
            if known:
                self._io.add_key_event(known, action == glfw.PRESS)

        self._queue.add(Kind.TRANSITION, deliver)
        if known == imgui.Key.enter and action == glfw.PRESS:
            self._wait_for_focus()

    def _on_button(self, button: int, action: int, _: int) -> None:
        self._queue.add(Kind.TRANSITION, partial(self._deliver_button, button, action))
        if action == glfw.RELEASE:
            self._wait_for_focus()

    def _wait_for_focus(self) -> None:
        """Queue frames with no input. Keys that came while a field gets the focus would be lost."""
        for _ in range(_FOCUS_FRAMES):
            self._queue.add(Kind.TRANSITION, lambda: None)

    def _deliver_button(self, button: int, action: int) -> None:
        if button < 3:
            if action == glfw.RELEASE:  # two drags are no double click, however fast they arrive
                was_drag = imgui.is_mouse_dragging(button)
                self._io.mouse_double_click_time = 0 if was_drag else _DOUBLE_CLICK_SECONDS
            self._io.add_mouse_button_event(button, action == glfw.PRESS)

    def _style(self) -> None:
        font = Path(imgui_bundle.__file__).parent / "assets/fonts/Roboto/Roboto-Regular.ttf"
        if font.is_file():
            self._io.fonts.add_font_from_file_ttf(str(font), FONT_SIZE)
        style, window = imgui.get_style(), self._window
        style.frame_rounding = style.grab_rounding = style.popup_rounding = 3
        style.window_border_size = 0
        style.set_color_(imgui.Col_.window_bg, imgui.ImVec4(0.11, 0.115, 0.13, 1))
        style.set_color_(imgui.Col_.frame_bg, imgui.ImVec4(0.2, 0.21, 0.24, 1))
        for part in (imgui.Col_.slider_grab, imgui.Col_.slider_grab_active):
            style.set_color_(part, imgui.ImVec4(0.26, 0.55, 0.95, 0.35))  # its value shows through
        # On macOS and Wayland the window's units are already scaled; elsewhere they are pixels.
        pixels_per_unit = window.pixel_size[0] / window.size[0]
        style.font_scale_dpi = glfw.get_window_content_scale(window.handle)[0] / pixels_per_unit
        style.scale_all_sizes(style.font_scale_dpi)

    def begin_frame(self, seconds: float) -> None:
        (width, height), (across, down) = self._window.size, self._window.pixel_size
        self._io.display_size = imgui.ImVec2(width, height)
        self._io.display_framebuffer_scale = imgui.ImVec2(across / width, down / height)
        self._io.delta_time = max(seconds, 1e-4)
        self.chord = ""
        self._queue.deliver_frame()
        imgui.new_frame()

    def close(self) -> None:
        imgui.destroy_context()
