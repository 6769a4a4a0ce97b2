"""A widget for each key of a table, chosen from the schema."""

import json
from typing import Any

import numpy as np
from imgui_bundle import imgui

from renderer.scene.schema.lights import LIGHT_TYPES, Light, foreign_size_keys
from renderer.scene.schema.objects import Object
from renderer.scene_files.loading import OpenScene
from renderer.scene_files.overrides import parse_value
from renderer.support.color import linear_from_srgb, srgb_from_linear
from renderer.validation import values
from renderer.validation.fields import descriptions_of, holds_many, table_of, value_type_of
from renderer.validation.table import Table, is_given, plain
from renderer.viewer.session import REFERENCES

_UNCHANGED = object()
_LONGEST_TEXT = 2000
_LIGHT_TRAITS_BY_KEY = {
    "inner_angle": ["cone"],
    "outer_angle": ["cone"],
    "range": ["local"],
    "direction": ["cone", "distant", "area"],
    "rotation": ["area"],  # for the others, `direction` says the same
}
_INITIAL_VALUES: dict[str, Any] = {
    "grid": {"size": [4, 2, 4], "counts": [3, 2, 3]},
    "intrinsics": {"fx": 600, "fy": 600, "cx": 319.5, "cy": 239.5},
    "size": [10, 4, 10],
    "ortho_height": 10,
    "shadow_distance": 50,
    "min_spacing": 0.5,
}
_INITIAL_LIGHT_VALUES = {"size": [1, 1], "radius": 0.1, "angular_diameter": 0.53}


def wrapped(text: str, color: tuple[float, ...] | None = None) -> None:
    """Show text with word wrap. It is never used as a format string."""
    imgui.push_text_wrap_pos(0)
    if color:
        imgui.push_style_color(imgui.Col_.text, imgui.ImVec4(*color))
    imgui.text_unformatted(text)
    imgui.pop_style_color(1 if color else 0)
    imgui.pop_text_wrap_pos()


def tooltip(text: str) -> None:
    if text and imgui.begin_item_tooltip():
        imgui.push_text_wrap_pos(imgui.get_font_size() * 24)
        imgui.text_unformatted(text)
        imgui.pop_text_wrap_pos()
        imgui.end_tooltip()


def inspect(table: Table, scene: OpenScene) -> dict[str, Any]:
    """Return the keys that were edited; None is a key that goes back to its default."""
    edits = {}
    for key in type(table).model_fields:
        if not _applies(table, key):
            continue
        imgui.push_id(key)
        nested = table_of(type(table), key) and not holds_many(type(table), key)
        value = _nested(table, key, scene) if nested else _row(table, key, scene)
        if value is not _UNCHANGED:
            edits[key] = value
        imgui.pop_id()
    if isinstance(table, Light) and edits.get("type"):
        edits |= dict.fromkeys(foreign_size_keys(edits["type"]))  # or the new type would be refused
    return edits


def _applies(table: Table, key: str) -> bool:
    """Return whether to show a key. One that has no effect is hidden, unless it is set."""
    if is_given(table, key):
        return True
    if key in ("interpolation", "loop"):
        return is_given(table, "keyframes")
    if isinstance(table, Light) and key in foreign_size_keys(table.type):
        return False
    if isinstance(table, Light) and key in _LIGHT_TRAITS_BY_KEY:
        return any(getattr(LIGHT_TYPES[table.type], each) for each in _LIGHT_TRAITS_BY_KEY[key])
    return True


def _label(table: Table, key: str) -> bool:
    """Return whether the user asked for the default."""
    imgui.align_text_to_frame_padding()
    (imgui.text_unformatted if is_given(table, key) else imgui.text_disabled)(key)
    about = descriptions_of(type(table)).get(key, "")
    tooltip(f"{about}\nRight-click to go back to the default.".strip())
    reset = imgui.is_item_clicked(imgui.MouseButton_.right) and is_given(table, key)
    imgui.same_line(imgui.get_font_size() * 10.5)
    imgui.set_next_item_width(-1)
    return reset


def _nested(table: Table, key: str, scene: OpenScene) -> Any:
    inner = getattr(table, key)
    reset = _label(table, key)
    toggled, present = imgui.checkbox("##present", inner is not None)
    if toggled or reset:
        return _INITIAL_VALUES.get(key, {}) if present and not reset else None
    if inner is None:
        return _UNCHANGED
    imgui.indent(8)
    edits = inspect(inner, scene)
    imgui.unindent(8)
    keys = {**plain(inner), **edits}
    return {key: value for key, value in keys.items() if value is not None} if edits else _UNCHANGED


def _row(table: Table, key: str, scene: OpenScene) -> Any:
    if _label(table, key):
        imgui.new_line()
        return None
    kind = None if holds_many(type(table), key) else value_type_of(type(table), key)
    value = getattr(table, key)
    optional = type(table).model_fields[key].default is None
    if key in REFERENCES:
        return _choice(value, getattr(scene, REFERENCES[key]).names(), "none")
    if key == "variant" and isinstance(table, Object) and table.mesh is not None:
        return _choice(value, scene.assets.model(table.mesh).variants, "default")
    if isinstance(kind, values.Choice):
        return _choice(value, list(kind.options), "default" if optional else None)
    if isinstance(kind, values.Boolean):
        return _choice(value, [True, False], "default") if optional else _checkbox(value)
    if isinstance(kind, values.Text):
        return _text(value or "", lambda text: text.strip() or None)
    if not _can_be_dragged(kind):
        written = "" if value is None else _as_toml(plain(value))
        return _text(written, lambda text: parse_value(text) if text.strip() else None)
    if value is None:
        clicked = imgui.button("default: click to set", (-1, 0))
        return _initial_value(table, key, kind) if clicked else _UNCHANGED
    if isinstance(kind, values.ColorValue):
        return _color(value)
    if isinstance(kind, values.Vector):
        return _vector(value, kind.item, key)
    return _number(value, kind, key)


def _can_be_dragged(kind: Any) -> bool:
    if isinstance(kind, values.Vector):
        return bool(kind.size) and isinstance(kind.item, values.Number) and not kind.item.whole
    return isinstance(kind, values.Number | values.ColorValue)


def _initial_value(table: Table, key: str, kind: Any) -> Any:
    if isinstance(table, Light) and key in _INITIAL_LIGHT_VALUES:
        return _INITIAL_LIGHT_VALUES[key]
    if key in _INITIAL_VALUES:
        return _INITIAL_VALUES[key]
    if isinstance(kind, values.Number):
        return 1
    return [0.5] * 3 if isinstance(kind, values.ColorValue) else [0.0] * 3


def _checkbox(value: bool) -> Any:
    changed, value = imgui.checkbox("##", value)
    return value if changed else _UNCHANGED


def _choice(value: Any, options: list[Any], nothing: str | None) -> Any:
    options = [None, *options] if nothing else options
    shown = [nothing if each is None else each for each in options]
    names = [each if isinstance(each, str) else json.dumps(each) for each in shown]
    changed, index = imgui.combo("##", options.index(value) if value in options else -1, names)
    return options[index] if changed else _UNCHANGED


def _text(text: str, parse: Any) -> Any:
    if len(text) > _LONGEST_TEXT:
        imgui.text_disabled("long: edit it in the file")
        return _UNCHANGED
    _, typed = imgui.input_text("##", text)
    return parse(typed) if imgui.is_item_deactivated_after_edit() and typed != text else _UNCHANGED


def _as_toml(value: Any) -> str:
    if isinstance(value, dict):
        pairs = [f"{json.dumps(key)} = {_as_toml(item)}" for key, item in value.items()]
        return f"{{{', '.join(pairs)}}}"
    return f"[{', '.join(map(_as_toml, value))}]" if isinstance(value, list) else json.dumps(value)


def _clamped(value: float, kind: Any) -> float:
    return float(f"{min(max(value, kind.low + 1e-4 * kind.above), kind.high):.6g}")


def _speed(value: Any, key: str) -> float:
    in_degrees = key in ("rotation", "fov") or key.endswith("angle")
    return 0.5 if in_degrees else max(float(np.abs(value).max()), 1) * 0.01


def _number(value: float, kind: Any, key: str) -> Any:
    if kind.whole:
        changed, value = imgui.drag_int("##", int(value), max(abs(value) / 200, 0.05))
        return int(min(max(value, kind.low), kind.high)) if changed else _UNCHANGED
    if (kind.low, kind.high) == (0, 1):
        changed, value = imgui.slider_float("##", value, 0, 1)
    else:
        changed, value = imgui.drag_float("##", value, _speed(value, key))
    return _clamped(value, kind) if changed else _UNCHANGED


def _vector(value: Any, kind: Any, key: str) -> Any:
    drag = imgui.drag_float2 if len(value) == 2 else imgui.drag_float3
    unrounded = imgui.SliderFlags_.no_round_to_format
    changed, dragged = drag("##", list(value), _speed(value, key), format="%.2f", flags=unrounded)
    return [_clamped(each, kind) for each in dragged] if changed else _UNCHANGED


def _color(linear: Any) -> Any:
    """Edit a colour as an sRGB swatch, and a factor for colours that are brighter than white."""
    brightness = max(*linear, 1.0)
    shown = srgb_from_linear(np.array(linear) / brightness).tolist()
    swatch_only = imgui.ColorEditFlags_.no_inputs | imgui.ColorEditFlags_.float
    picked, shown = imgui.color_edit3("##hue", shown, swatch_only)
    imgui.same_line()
    imgui.set_next_item_width(-1)
    scaled, brightness = imgui.drag_float(
        "##brightness", brightness, 0.01 * brightness, 0.01, 1e6, "x %.2f"
    )
    if not (picked or scaled):
        return _UNCHANGED
    return (linear_from_srgb(np.array(shown)) * brightness).round(4).tolist()
