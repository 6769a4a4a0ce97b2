"""A row for each key of a table, in groups, with a widget chosen from the schema."""

import contextlib
from collections.abc import Mapping
from typing import Any

from imgui_bundle import imgui

from renderer.gpu.shaders.properties import Property
from renderer.scene import schema
from renderer.scene.names import REFERENCES
from renderer.scene.schema.lights import LIGHT_TYPES, Light, foreign_size_keys
from renderer.scene.schema.objects import Object
from renderer.support.errors import InputError
from renderer.support.memo import Memo
from renderer.validation import values
from renderer.validation.fields import descriptions_of, holds_many, table_of, value_type_of
from renderer.validation.table import Table, is_given
from renderer.viewer import widgets
from renderer.viewer.editor import Editor
from renderer.viewer.model.keying import keyed_values
from renderer.viewer.model.parts import Edits, edited
from renderer.viewer.model.probe_groups import as_positions
from renderer.viewer.panels import shader_properties
from renderer.viewer.panels.key_groups import key_groups
from renderer.viewer.panels.thumbnails import Thumbnails
from renderer.viewer.widgets import UNCHANGED

_ACRONYMS = {"ssao", "msaa", "hdri", "brdf", "ior", "fov"}
_LIGHT_TRAITS_BY_KEY: dict[str, Any] = {
    "inner_angle": ["cone"],
    "outer_angle": ["cone"],
    "range": ["local"],
    **dict.fromkeys(("cookie_size", "cookie_offset", "cookie_wrap"), ("distant",)),
    "direction": ["cone", "distant", "area"],
    "rotation": ["area"],  # for the others, `direction` says the same
}
_INITIAL_VALUES: dict[str, Any] = {
    "intrinsics": {"fx": 600, "fy": 600, "cx": 319.5, "cy": 239.5},
    "size": [10, 4, 10],
    "ortho_height": 10,
    "min_spacing": 0.5,
}
_INITIAL_LIGHT_VALUES = {
    "size": [1, 1],
    "radius": 0.1,
    "angular_diameter": 0.53,
    "temperature": 6500,
}


class Inspector:
    def __init__(self, editor: Editor, thumbnails: Thumbnails, owner: object) -> None:
        """`owner` tells selections apart, so that text typed for one never goes to the next."""
        self._scene, self._thumbnails, self._owner = editor.session.scene, thumbnails, owner
        self._shaders = editor.pipeline.gpu.shaders
        self._time, self._keyed = editor.time, Memo[Edits]()

    def usual_keys(self, table: Table, inherited: Mapping[str, Any], hidden: str = "") -> Edits:
        """Draw the first group. `inherited` has the effective values of keys not given."""
        keys = [key for key in key_groups(type(table))[""] if key != hidden]
        return self._rows(table, keys, inherited)

    def other_keys(self, table: Table, inherited: Mapping[str, Any]) -> Edits:
        """Draw the other groups, folded. A dot marks those in which a key is given."""
        edits: Edits = {}
        for title, keys in key_groups(type(table)).items():
            mark = "  •" if any(is_given(table, key) for key in keys) else ""
            starts_open = title == "Shader" and is_given(table, "shader")
            flags = imgui.TreeNodeFlags_.default_open if starts_open else 0
            if title and imgui.collapsing_header(f"{title}{mark}###{title}{flags}", flags):
                edits |= self._rows(table, keys, inherited)
        return edits

    def all_keys(self, table: Table, inherited: Mapping[str, Any], hidden: str = "") -> Edits:
        return self.usual_keys(table, inherited, hidden) | self.other_keys(table, inherited)

    def _rows(self, table: Table, keys: list[str], inherited: Mapping[str, Any]) -> Edits:
        edits: Edits = {}
        for key in keys:
            if key == "uniforms" and isinstance(table, schema.Material | schema.Effect):
                edits |= self._properties(table)
            if key in shader_properties.KEYS or not applies(table, key):
                continue
            imgui.push_id(f"{key} of {self._owner}")
            if _label(table, key):
                imgui.new_line()
                value = None
            elif table_of(type(table), key) and not holds_many(type(table), key):
                value = self._nested(table, key)
            else:
                value = self.widget(table, key, inherited)
            if value is not UNCHANGED:
                edits[key] = value
            imgui.pop_id()
        return with_implied_edits(table, edits)

    def _properties(self, table: schema.Material | schema.Effect) -> Edits:
        properties: tuple[Property, ...] = ()
        entry = "Effect" if isinstance(table, schema.Effect) else "Shade"
        with contextlib.suppress(InputError):  # the error is shown over the picture
            shader = self._scene.assets.shader(table.shader or "lit.glsl")
            properties = self._shaders.user_shader(shader, entry).properties
        imgui.push_id(f"properties of {self._owner}")
        edits = shader_properties.property_rows(
            table,
            properties,
            lambda source: self._image(source, None),
            lambda sampling: self.all_keys(sampling, {}),
        )
        imgui.pop_id()
        return edits

    def _nested(self, table: Table, key: str) -> Any:
        inner = getattr(table, key)
        if (present := widgets.checkbox(inner is not None)) is not UNCHANGED:
            return _INITIAL_VALUES.get(key, {}) if present else None
        if inner is None:
            return UNCHANGED
        imgui.indent(8)
        edits = self.all_keys(inner, {})
        imgui.unindent(8)
        return edited(inner, edits) if edits else UNCHANGED

    def widget(self, table: Table, key: str, inherited: Mapping[str, Any]) -> Any:
        kind = None if holds_many(type(table), key) else value_type_of(type(table), key)
        value, scene = getattr(table, key), self._scene
        if isinstance(kind, values.ImageValue):
            return self._image(value, inherited.get(key))
        if not is_given(table, key):
            value = inherited.get(key, value)
        value = self._keyed.get(table, lambda: keyed_values(table, self._time)).get(key, value)
        can_be_unset = type(table).model_fields[key].default is None
        if key in REFERENCES and isinstance(kind, values.Text):
            return widgets.choice(value, getattr(scene, REFERENCES[key]).names(), "none")
        if key == "variant" and isinstance(table, Object) and table.mesh is not None:
            return widgets.choice(value, scene.assets.model(table.mesh).variants, "default")
        if isinstance(kind, values.Choice):
            return widgets.choice(value, list(kind.options), "default" if can_be_unset else None)
        if isinstance(kind, values.Boolean) and value is None:
            return widgets.choice(value, [True, False], "default")
        if isinstance(kind, values.Boolean):
            return widgets.checkbox(value)
        if isinstance(kind, values.Text):
            return widgets.line(value or "")
        return _numbers(table, key, kind, value) if _can_be_dragged(kind) else widgets.toml(value)

    def _image(self, source: Any, inherited: Any) -> Any:
        image = inherited
        if source is not None:
            with contextlib.suppress(InputError):  # the error is shown over the picture
                image = self._scene.assets.image(source)
        if image is not None:
            with contextlib.suppress(InputError):
                self._thumbnails.draw(image, 2 * imgui.get_frame_height())
                imgui.same_line()
            imgui.set_next_item_width(-1)
        return widgets.line(source or "")


def with_implied_edits(table: Table, edits: Edits) -> Edits:
    """A light's new type resets the size keys that it lacks, and a grid leaves its probes."""
    if isinstance(table, schema.LightProbeGroup) and edits.get("grid", UNCHANGED) is None:
        return edits | as_positions(table)
    if isinstance(table, Light) and (light_type := edits.get("type")):
        return edits | dict.fromkeys(foreign_size_keys(light_type))
    return edits


def applies(table: Table, key: str) -> bool:
    """Return whether to show a key. One that has no effect is hidden, unless it is set."""
    if is_given(table, key):
        return True
    if isinstance(table, schema.LightProbeGroup) and key == "grid":
        return False  # it would replace the probes
    if key in ("interpolation", "loop"):
        return is_given(table, "keyframes")
    if isinstance(table, Light) and key in foreign_size_keys(table.type):
        return False
    if isinstance(table, Light) and key in _LIGHT_TRAITS_BY_KEY:
        return any(getattr(LIGHT_TYPES[table.type], each) for each in _LIGHT_TRAITS_BY_KEY[key])
    return True


def _label(table: Table, key: str) -> bool:
    """Draw a key's label. Return whether it was right-clicked, to reset the key."""
    title = " ".join(word.upper() if word in _ACRONYMS else word for word in key.split("_"))
    about = descriptions_of(type(table)).get(key, "")
    return widgets.label(title[0].upper() + title[1:], f"{key}\n{about}", is_given(table, key))


def _numbers(table: Table, key: str, kind: Any, value: Any) -> Any:
    if value is None:
        label = "default: click to set"
        label = label if imgui.calc_text_size(label).x < imgui.calc_item_width() else "set"
        clicked = imgui.button(label, (-1, 0))
        return _initial_value(table, key, kind) if clicked else UNCHANGED
    if isinstance(kind, values.ColorValue):
        return widgets.color(value)
    if isinstance(kind, values.Vector) and isinstance(kind.item, values.Number):
        return widgets.vector(value, kind.item, key)
    return widgets.number(value, kind, key)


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
