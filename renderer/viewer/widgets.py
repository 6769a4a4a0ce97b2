"""A widget for each type of value. Each returns the new value, or UNCHANGED."""

import json
from collections.abc import Callable
from typing import Any

import numpy as np
from imgui_bundle import imgui

from renderer.scene_files.overrides import parse_value
from renderer.support.color import linear_from_srgb, srgb_from_linear
from renderer.support.digits import shortened
from renderer.support.files import as_utf8
from renderer.validation.table import plain
from renderer.validation.values import Number

UNCHANGED = object()

_LABEL_WIDTH = 10.5  # lines of text
_LARGEST_INT = 2**30  # that ImGui takes
_LONGEST_TEXT = 2000
_WIDEST_SLIDER = 400  # a key whose limits are farther apart is dragged instead
_USUAL_RANGES = {
    "exposure": (-6, 6),
    "bloom_intensity": (0, 1),
    "bloom_threshold": (0, 5),
    "ssao_intensity": (0, 4),
    "bake_quality": (0.05, 4),
    "normal_scale": (0, 3),
    "alpha_cutoff": (0, 1),
    "ior": (1, 2.5),
    "iridescence_ior": (1, 2.5),
    "iridescence_thickness": (100, 1000),
    "anisotropy_rotation": (0, 180),
    "rotation": (-180, 180),
    "shadow_bias": (0, 4),
    "softboxes": (0, 10),
}
"""What a slider spans, where that is less than the key allows. A typed number may be more."""


def wrapped(text: str, color: tuple[float, ...] | None = None) -> None:
    """Show text with word wrap. It is never used as a format string."""
    imgui.push_text_wrap_pos(0)
    if color:
        imgui.push_style_color(imgui.Col_.text, imgui.ImVec4(*color))
    imgui.text_unformatted(as_utf8(text))
    imgui.pop_style_color(1 if color else 0)
    imgui.pop_text_wrap_pos()


def tooltip(text: str) -> None:
    if text and imgui.begin_item_tooltip():
        imgui.push_text_wrap_pos(imgui.get_font_size() * 24)
        imgui.text_unformatted(as_utf8(text))
        imgui.pop_text_wrap_pos()
        imgui.end_tooltip()


def label(title: str, about: str, is_given: bool) -> bool:
    """Draw the label of the next widget. Return whether it was right-clicked, to reset it."""
    imgui.align_text_to_frame_padding()
    shade = imgui.Col_.text if is_given else imgui.Col_.text_disabled
    imgui.push_style_color(imgui.Col_.text, imgui.get_style_color_vec4(shade))
    imgui.text_unformatted(as_utf8(title))
    imgui.pop_style_color()
    tooltip(f"{about.strip()}\nRight-click to go back to the default.")
    is_reset = imgui.is_item_clicked(imgui.MouseButton_.right) and is_given
    start = _LABEL_WIDTH * imgui.get_font_size()
    if imgui.get_item_rect_max().x - imgui.get_window_pos().x < start:
        imgui.same_line()
    imgui.set_cursor_pos_x(start)
    imgui.set_next_item_width(-1)
    return is_reset


def close_on_escape() -> None:
    """Call this inside a menu or a popup."""
    if imgui.is_key_pressed(imgui.Key.escape):
        imgui.close_current_popup()


def checkbox(value: bool) -> Any:
    changed, value = imgui.checkbox("##", value)
    return value if changed else UNCHANGED


def choice(value: Any, options: list[Any], nothing: str | None) -> Any:
    options = [None, *options] if nothing else options
    shown = [nothing if each is None else each for each in options]
    names = [each if isinstance(each, str) else json.dumps(each) for each in shown]
    changed, index = imgui.combo("##", options.index(value) if value in options else -1, names)
    return options[index] if changed else UNCHANGED


def line(text: str, parse: Callable[[str], Any] = lambda typed: typed.strip() or None) -> Any:
    if len(text) > _LONGEST_TEXT:
        imgui.text_disabled("long: edit it in the file")
        return UNCHANGED
    _, typed = imgui.input_text("##", text := as_utf8(text))
    return parse(typed) if imgui.is_item_deactivated_after_edit() and typed != text else UNCHANGED


def toml(value: Any) -> Any:
    """Edit any value as a line of TOML."""
    written = "" if value is None else _as_toml(plain(value))
    return line(written, lambda typed: parse_value(typed) if typed.strip() else None)


def _as_toml(value: Any) -> str:
    if isinstance(value, dict):
        pairs = [f"{json.dumps(key)} = {_as_toml(item)}" for key, item in value.items()]
        return f"{{{', '.join(pairs)}}}"
    return f"[{', '.join(map(_as_toml, value))}]" if isinstance(value, list) else json.dumps(value)


def _clamped(value: float, kind: Number) -> float:
    return shortened(min(max(value, kind.low + 1e-4 * kind.above), kind.high), 6)


def _speed(value: Any, key: str) -> float:
    in_degrees = key in ("rotation", "fov") or key.endswith("angle")
    return 0.5 if in_degrees else max(float(np.abs(value).max()), 1) * 0.01


def number(value: float, kind: Number, key: str, is_slider: bool = False) -> Any:
    low, high = _USUAL_RANGES.get(key, (kind.low, kind.high))
    is_slider |= high - low <= _WIDEST_SLIDER
    is_bar = (is_slider or key in _USUAL_RANGES) and max(-low, high) < _LARGEST_INT
    if not is_bar:
        low = high = 0  # which ImGui takes as no limits
    # Unlike ImGui's slider, this moves only by a drag, so that a double click can be for typing.
    speed = (high - low) / imgui.calc_item_width()
    if kind.whole and abs(value) < _LARGEST_INT:
        speed = speed or max(abs(value) / 200, 0.05)
        changed, value = imgui.drag_int("##", int(value), speed, int(low), int(high))
        result: float = int(min(max(value, kind.low), kind.high))
    else:
        digits = "%.5g" if not is_bar else "%.2f" if high - low >= 1 else "%.3g"
        changed, value = imgui.drag_float(
            "##", value, speed or _speed(value, key), low, high, digits
        )
        result = _clamped(value, kind)
    if high > low:
        _fill_item(min(max((value - low) / (high - low), 0), 1))
    return result if changed else UNCHANGED


def _fill_item(share: float) -> None:
    start, end = imgui.get_item_rect_min(), imgui.get_item_rect_max()
    color, corner = (
        imgui.get_color_u32(imgui.Col_.slider_grab),
        (start.x + share * (end.x - start.x), end.y),
    )
    imgui.get_window_draw_list().add_rect_filled(
        start, corner, color, imgui.get_style().frame_rounding
    )


def vector(value: Any, kind: Number, key: str) -> Any:
    drag = (imgui.drag_float2, imgui.drag_float3, imgui.drag_float4)[len(value) - 2]
    unrounded = imgui.SliderFlags_.no_round_to_format
    changed, dragged = drag("##", list(value), _speed(value, key), format="%.2f", flags=unrounded)
    return [_clamped(each, kind) for each in dragged] if changed else UNCHANGED


def color(linear: Any) -> Any:
    """Edit a colour as an sRGB swatch, and a factor for colours that are brighter than white."""
    brightness = max(*linear, 1.0)
    shown, picked = srgb_from_linear(np.array(linear) / brightness).tolist(), False
    swatch = 0.62 * imgui.get_content_region_avail().x, 0
    if imgui.color_button("##swatch", [*shown, 1], imgui.ColorEditFlags_.no_alpha, swatch):
        imgui.open_popup("picker")
    if imgui.begin_popup("picker"):
        picked, shown = imgui.color_picker3("##hue", shown, imgui.ColorEditFlags_.no_side_preview)
        close_on_escape()
        imgui.end_popup()
    imgui.same_line()
    imgui.set_next_item_width(-1)
    scaled, brightness = imgui.drag_float(
        "##brightness", brightness, 0.01 * brightness, 0.01, 1e6, "x %.2f"
    )
    if not (picked or scaled):
        return UNCHANGED
    return (linear_from_srgb(np.array(shown)) * brightness).round(4).tolist()
