"""The text over the picture: progress, errors, statistics, help and captions."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from imgui_bundle import imgui

from renderer.viewer.overlays.viewport import Viewport
from renderer.viewer.render.comparison import Comparison
from renderer.viewer.render.reference_image import ReferenceImage
from renderer.viewer.render.viewport_image import Progress, ViewportImage
from renderer.viewer.widgets import wrapped

MUTED = (0.65, 0.68, 0.74, 1.0)
HELP = (
    ("Drag, or middle-drag", "Orbit"),
    ("Shift + drag", "Pan"),
    ("Wheel", "Zoom; with the right button, flying speed"),
    ("Right-drag", "Look around"),
    ("W A S D Q E", "Fly; Shift is faster"),
    ("F", "Frame the selection, or everything"),
    ("C, Shift+C", "Next scene camera; add the view to a path"),
    ("7  8  9  0", "Top, front, side, perspective"),
    ("Click", "Select an object and its material"),
    ("Ctrl+click, Ctrl+drag", "Select more; select in a box"),
    ("Ctrl + a handle", "Snap"),
    ("Double-click a number", "Type it"),
    ("X", "Explain the pixel under the pointer"),
    ("1  2  3", "Move, rotate, resize"),
    ("Ctrl+D, Delete", "Duplicate, delete"),
    ("Ctrl+Z, Ctrl+Y", "Undo, redo"),
    ("Ctrl+S, Ctrl+E", "Save the scene; export it"),
    ("Space, Left, Right", "Play or pause, and step"),
    ("V, Shift+V", "Next and previous view"),
    ("G, I, Tab", "Gizmos, statistics, panels"),
    ("L, B", "The table of lights; pause baking"),
    ("K, Shift+K", "Compare the two presets; compare with now"),
    ("T, Shift+T", "Compare with a path tracer; map the error"),
    ("F12 or P", "Screenshot; with Shift, of any size"),
    ("Ctrl+O, or drop a file", "Open a scene, a model or a panorama"),
    ("Ctrl+C", "Copy the view as a shot"),
    ("H or F1", "This help"),
)
_PASSIVE = (
    imgui.WindowFlags_.no_decoration
    | imgui.WindowFlags_.no_inputs
    | imgui.WindowFlags_.no_focus_on_appearing
)


@contextmanager
def _overlay(
    name: str,
    viewport: Viewport,
    anchor: tuple[float, float],
    color: tuple[float, ...] = (0.05, 0.05, 0.06, 0.85),
    width: float = 0,
) -> Iterator[None]:
    margin = imgui.get_font_size() / 2
    place = [
        corner + margin + side * (size - 2 * margin)
        for corner, side, size in zip(viewport.corner, anchor, viewport.size, strict=True)
    ]
    imgui.set_next_window_pos(place, imgui.Cond_.always, anchor)
    imgui.set_next_window_size((width and width - 2 * margin, 0))
    imgui.push_style_color(imgui.Col_.window_bg, imgui.ImVec4(*color))
    imgui.begin(name, None, _PASSIVE)
    yield
    imgui.end()
    imgui.pop_style_color()


def labelled_rows(rows: list[tuple[str, str]], indent: float, wrap: bool = False) -> None:
    for label, value in rows:
        imgui.push_style_color(imgui.Col_.text, imgui.ImVec4(*MUTED))
        imgui.text_unformatted(label)
        imgui.pop_style_color()
        if imgui.get_item_rect_size().x < (indent - 1) * imgui.get_font_size():
            imgui.same_line(indent * imgui.get_font_size())
        (wrapped if wrap else imgui.text_unformatted)(value)


def errors(viewport: Viewport, messages: list[str]) -> None:
    with _overlay("errors", viewport, (0, 1), (0.35, 0.04, 0.04, 0.94), viewport.size[0]):
        wrapped("\n".join("\n".join(messages).split("\n")[:14]))
        wrapped("This is the last good picture. Mend it and save.", (1, 0.75, 0.7, 1))


def statistics(viewport: Viewport, image: ViewportImage) -> None:
    width, height = (round(side * image.scale) for side in viewport.view.size)
    rows = [("frame", f"{image.milliseconds:.1f} ms at {width}x{height}")]
    rows += [(f"  {name}", f"{took:.1f} ms") for name, took in image.times.items()]
    rows += [(name, f"{value:,.1f}".removesuffix(".0")) for name, value in image.statistics.items()]
    with _overlay("statistics", viewport, (0, 0)):
        labelled_rows(rows, 11)


def help_text(viewport: Viewport) -> None:
    with _overlay("help", viewport, (0.5, 0.5), (0.05, 0.05, 0.06, 0.93)):
        labelled_rows(list(HELP), 11)


def caption(viewport: Viewport, text: str) -> None:
    with _overlay("caption", viewport, (0.5, 0)):
        imgui.text_unformatted(text)


def progress_bar(progress: Progress) -> None:
    # ImGui animates a bar whose fraction is below 0.
    fraction = -(time.monotonic() % 1000) if progress.fraction is None else progress.fraction
    imgui.progress_bar(fraction, (8 * imgui.get_font_size(), 0), "")
    imgui.same_line()
    imgui.align_text_to_frame_padding()
    imgui.text_unformatted(progress.label)


def waiting(progress: Progress, middle: Any) -> None:
    """Show progress where there is no picture yet."""
    line = imgui.get_font_size()
    # With a size, ImGui shows a new window at once, and does not first measure it.
    width = imgui.calc_text_size(progress.label).x + 10 * line
    imgui.set_next_window_size(
        (width, imgui.get_frame_height() + 2 * imgui.get_style().window_padding.y)
    )
    imgui.set_next_window_pos(middle, imgui.Cond_.always, (0.5, 0.5))
    imgui.begin("waiting", None, _PASSIVE)
    progress_bar(progress)
    imgui.end()


def divider(viewport: Viewport, comparison: Comparison | ReferenceImage) -> bool:
    """Draw the line of a split view, which can be dragged. Return whether the pointer is on it."""
    (left, top), (width, height) = viewport.corner, viewport.size
    reach, x = imgui.get_font_size() / 2, left + comparison.split * width
    imgui.set_cursor_screen_pos((x - reach, top))
    imgui.invisible_button("split", (2 * reach, height))
    is_on = imgui.is_item_hovered() or imgui.is_item_active()
    if imgui.is_item_active():
        comparison.split = min(max((imgui.get_mouse_pos().x - left) / width, 0.01), 0.99)
    draw_list = imgui.get_window_draw_list()
    draw_list.add_line((x, top), (x, top + height), 0xFFFFFFFF, 3 if is_on else 1.5)
    draw_list.add_circle_filled((x, top + height / 2), reach, 0xFFFFFFFF)
    for side, text in enumerate(comparison.captions()):
        with _overlay(f"side {side}", viewport, (side, 1)):
            imgui.text_unformatted(text)
    return is_on
