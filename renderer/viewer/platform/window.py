"""A moderngl-window window on GLFW, and what its keyboard and pointer have done."""

import contextlib
import os
import sys
import time
import warnings
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import Any

with contextlib.suppress(ImportError):
    import imgui_bundle  # noqa: F401  # first: it points the glfw package at its own library

import glfw
import moderngl
from moderngl_window.context.glfw import Window as GlfwWindow

from renderer.gpu.device.drivers import VERSIONS, driver_advice
from renderer.support.errors import NoDisplay, RendererError
from renderer.support.files import as_utf8
from renderer.viewer.platform import keyboard

BACKDROP = 0.16, 0.165, 0.185, 1.0
"""The sRGB colour of a window with no picture yet."""
_TRACK, _BAR = (0.25, 0.26, 0.3, 1.0), (0.9, 0.7, 0.0, 1.0)


class Window:
    def __init__(self, size: tuple[int, int]) -> None:
        self._window = _open(size)
        self.handle = self._window._window  # noqa: SLF001  # moderngl-window has no accessor
        self.gl: moderngl.Context = self._window.ctx
        self.events = 0
        """The number of input events so far, from which the viewer tells that it is idle."""
        self.held: set[str] = set()
        """The keys that are down, by their place on a US keyboard, and `shift`."""
        self._dropped: list[str] = []
        self._title = ""
        self._listeners: dict[str, list[Callable[..., object]]] = defaultdict(list)
        # moderngl-window's own events leave out the Command key, focus and exposure.
        for event in (
            *("key", "char", "cursor_pos", "mouse_button", "scroll", "drop"),
            *("window_focus", "window_refresh", "window_size", "window_close"),
        ):
            getattr(glfw, f"set_{event}_callback")(self.handle, self._dispatcher(event))
        self.listen("key", self._note_key)
        self.listen("drop", self._dropped.extend)

    def listen(self, event: str, listener: Callable[..., object]) -> None:
        """Add a listener, which gets the arguments of GLFW's callback except the window."""
        self._listeners[event].append(listener)

    def _dispatcher(self, event: str) -> Callable[..., None]:
        def callback(_: object, *arguments: Any) -> None:
            self.events += 1
            for listener in self._listeners[event]:
                listener(*arguments)

        return callback

    def _note_key(self, key: int, _: int, action: int, modifiers: int) -> None:
        place = keyboard.NAMES.get(key, "")
        if action == glfw.RELEASE:
            self.held.discard(place)
        elif action == glfw.PRESS and place and not modifiers & keyboard.COMMAND:
            self.held.add(place)

    def take_dropped(self) -> list[Path]:
        """Return the files that were dropped on the window since the last call."""
        paths = [Path(each) for each in self._dropped]
        self._dropped.clear()
        return paths

    def is_button_down(self, button: int) -> bool:
        """Return whether a mouse button is held: 0 is the left, 1 the right, 2 the middle."""
        return glfw.get_mouse_button(self.handle, button) == glfw.PRESS

    @property
    def size(self) -> tuple[int, int]:
        """In the units of the pointer, which on macOS and Wayland are larger than pixels."""
        width, height = glfw.get_window_size(self.handle)
        return max(width, 1), max(height, 1)

    @property
    def pixel_size(self) -> tuple[int, int]:
        width, height = glfw.get_framebuffer_size(self.handle)
        return max(width, 1), max(height, 1)

    def take_close_request(self) -> bool:
        requested, self._window.is_closing = self._window.is_closing, False
        return bool(requested)

    def set_title(self, title: str) -> None:
        if title != self._title:
            self._window.title, self._title = as_utf8(title), title

    def copy(self, text: str) -> None:
        glfw.set_clipboard_string(self.handle, as_utf8(text))

    def paste(self) -> str:
        return as_utf8(os.fsdecode(glfw.get_clipboard_string(self.handle) or ""))

    def draw_waiting(self, label: str) -> None:
        """Draw a moving bar, and put a label in the title. It needs no shader and no font."""
        self.set_title(f"{label} - renderer")
        (width, height), screen = self.pixel_size, self.gl.screen
        screen.viewport = screen.scissor = 0, 0, width, height
        screen.use()
        screen.clear(*BACKDROP)
        left, length = 3 * width // 8, width // 4
        start = left + round(time.monotonic() % 1 * 0.75 * length)
        screen.clear(*_TRACK, viewport=(left, height // 2, length, 6))
        screen.clear(*_BAR, viewport=(start, height // 2, length // 4, 6))

    def swap(self) -> None:
        self._window.swap_buffers()

    def wait(self, seconds: float) -> None:
        glfw.wait_events_timeout(seconds)

    def wake(self) -> None:
        """Make `wait` return. Any thread may call this."""
        glfw.post_empty_event()

    def close(self) -> None:
        self._window.destroy()


def _open(size: tuple[int, int]) -> GlfwWindow:
    with warnings.catch_warnings(record=True) as complaints:
        warnings.simplefilter("always")
        has_display = os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
        if (sys.platform == "linux" and not has_display) or not glfw.init():
            raise NoDisplay(f"{_why_no_display()}; `renderer shot SCENE -o picture.png` needs none")
        for version in VERSIONS:
            complaints.clear()
            try:
                numbers = version // 100, version // 10 % 10
                return GlfwWindow(title="renderer", size=size, gl_version=numbers, vsync=True)
            except Exception as error:  # from GLFW, moderngl-window or glcontext
                cause = complaints[0].message if complaints else error
    raise RendererError(f"cannot open an OpenGL 4.1 window ({cause}); {driver_advice()}")


def _why_no_display() -> str:
    x11, wayland = os.environ.get("DISPLAY"), os.environ.get("WAYLAND_DISPLAY")
    if sys.platform != "linux":
        return "there is no display: this session has no desktop, as over SSH or in a service"
    if x11:
        return f"there is no display: no X server answers at DISPLAY={x11}, or it refuses us"
    if wayland:
        return (
            f"there is no display that we can use: WAYLAND_DISPLAY={wayland} has no XWayland, "
            "so turn that on, or set DISPLAY to it"
        )
    return "there is no display: neither DISPLAY nor WAYLAND_DISPLAY is set"
