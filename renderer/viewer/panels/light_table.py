"""All the scene's lights in one table, to edit side by side."""

from typing import Any

from imgui_bundle import imgui

from renderer.evaluation.lights import casts_shadows
from renderer.scene.schema.lights import Light
from renderer.support.files import as_utf8
from renderer.validation.fields import descriptions_of
from renderer.viewer import widgets
from renderer.viewer.editor import Editor
from renderer.viewer.model.parts import Edits
from renderer.viewer.model.session import EditSession
from renderer.viewer.panels.inspector import Inspector, applies, with_implied_edits
from renderer.viewer.panels.outliner import title_of

_WIDTHS = {
    "enabled": 0.5,
    "name": 1.6,
    "type": 1.3,
    "color": 2.0,
    "temperature": 1.3,
    "intensity": 1.0,
    "range": 0.9,
    "mode": 1.2,
    "shadows": 0.9,
}
"""Each column's key, and its share of the table's width."""
_TITLES = {"enabled": "On", "temperature": "Kelvin"}
_FLAGS = imgui.TableFlags_.scroll_y | imgui.TableFlags_.row_bg | imgui.TableFlags_.resizable
_OVERRULED = 0x5030A0FF  # alpha, blue, green, red


def light_table(editor: Editor, inspector: Inspector) -> None:
    session, snapshot = editor.session, editor.snapshot
    lights, edits = list(session.scene.lights), dict[Light, Edits]()
    if others := len(snapshot.lights.rows) - len(lights):
        imgui.text_disabled(f"{others:,} more come from models, light arrays or the panorama.")
    if not imgui.begin_table("lights", len(_WIDTHS), _FLAGS):
        return
    imgui.table_setup_scroll_freeze(0, 1)
    for key, width in _WIDTHS.items():
        title = _TITLES.get(key, key.capitalize())
        imgui.table_setup_column(title, imgui.TableColumnFlags_.width_stretch, width)
    imgui.table_headers_row()
    clipper = imgui.ListClipper()
    clipper.begin(len(lights))
    while clipper.step():
        for index in range(clipper.display_start, clipper.display_end):
            edits[lights[index]] = _row(session, lights[index], index, inspector)
    imgui.end_table()
    # Edits are applied after drawing: one that raises must not unbalance ImGui's stacks.
    for light, keys in edits.items():
        editor.change({light: with_implied_edits(light, keys)})


def _row(session: EditSession, light: Light, index: int, inspector: Inspector) -> Edits:
    edits, overruled = {}, session.overruled_keys(light)
    imgui.table_next_row()
    for key in _WIDTHS:
        imgui.table_next_column()
        imgui.push_id(f"{key} of {id(light)}")
        imgui.set_next_item_width(-1)
        value: Any = widgets.UNCHANGED
        if key == "name":
            title = as_utf8(title_of(light, f"[{index}]")).replace("##", "# #")
            if imgui.selectable(title, light in session.selection)[0]:
                session.selected = light
        elif applies(light, key):
            value = inspector.widget(light, key, {"shadows": casts_shadows(light)})
            about = overruled.get(key) or descriptions_of(Light).get(key, key)
            widgets.tooltip(f"{about}\nRight-click to go back to the default.")
            value = None if imgui.is_item_clicked(imgui.MouseButton_.right) else value
        if key in overruled:
            imgui.table_set_bg_color(imgui.TableBgTarget_.cell_bg, _OVERRULED)
        if value is not widgets.UNCHANGED:
            edits[key] = value
        imgui.pop_id()
    return edits
