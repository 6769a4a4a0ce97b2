"""The inspector's controls for a shader's uniforms and textures."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from imgui_bundle import imgui

from renderer.gpu.shaders.properties import Property
from renderer.scene import schema
from renderer.scene.schema.shaders import Sampling
from renderer.validation.table import plain
from renderer.validation.values import ANY_NUMBER, Number
from renderer.viewer import widgets
from renderer.viewer.model.parts import Edits, edited
from renderer.viewer.widgets import UNCHANGED

KEYS = "uniforms", "textures", "samplers"
_UNUSED = "The shader has no such uniform."


def property_rows(
    table: schema.Material | schema.Effect,
    properties: Sequence[Property],
    image: Callable[[Any], Any],
    sampling: Callable[[Sampling], Edits],
) -> Edits:
    """Draw a row for each. `image` and `sampling` draw a texture's widgets."""
    edits: Edits = {}

    def assign(key: str, name: str, value: Any) -> None:
        if value is not UNCHANGED:
            given = {**plain(getattr(table, key)), name: value}
            edits[key] = {each: v for each, v in given.items() if v not in (None, {})} or None

    declared = {each.name for each in properties}
    strays = [
        Property(name, kind, None, None, False, name, _UNUSED)
        for kind, given in (("", table.uniforms), ("sampler2D", table.textures))
        for name in given
        if name not in declared
    ]
    for each in (*properties, *strays):
        key = "textures" if each.type == "sampler2D" else "uniforms"
        value = getattr(table, key).get(each.name)
        imgui.push_id(f"{key} {each.name}")
        is_reset = widgets.label(each.label, f"{each.name}\n{each.tooltip}", value is not None)
        if any(each.name in keyframe.uniforms for keyframe in table.keyframes):
            imgui.text_disabled("set by its keyframes")
            shown = UNCHANGED
        else:
            shown = image(value) if key == "textures" else _control(each, value)
        assign(key, each.name, None if is_reset else shown)
        if key == "textures" and None in (value, None if is_reset else shown):
            assign("samplers", each.name, None if each.name in table.samplers else UNCHANGED)
        elif key == "textures":
            read = table.samplers.get(each.name) or Sampling()
            imgui.indent(8)
            if changes := sampling(read):
                assign("samplers", each.name, edited(read, changes))
            imgui.unindent(8)
        imgui.pop_id()
    return edits


def _control(uniform: Property, given: Any) -> Any:
    value = np.ravel((uniform.default or np.nan) if given is None else given).tolist()
    width = len(uniform.default or ())
    if uniform.is_color and width == 4 and len(value) == 3:
        value.append(1.0)
    if len(value) != width:
        return widgets.toml(given)
    if uniform.type == "bool":
        return widgets.checkbox(bool(value[0]))
    if uniform.is_color:
        color = widgets.color(value[:3])
        return color if color is UNCHANGED else color + value[3:]
    low, high = uniform.range or (ANY_NUMBER.low, ANY_NUMBER.high)
    kind = Number(max(low, 0) if uniform.type == "uint" else low, high, whole="int" in uniform.type)
    if width > 1:
        return widgets.vector(value, kind, "")
    return widgets.number(value[0], kind, "", is_slider=uniform.range is not None)
