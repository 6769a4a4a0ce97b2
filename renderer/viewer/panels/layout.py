"""The layout of the window, and the panels around the picture."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from imgui_bundle import imgui

from renderer.api.explain import sections
from renderer.evaluation.materials import resolve_material
from renderer.scene import schema
from renderer.support.files import as_utf8
from renderer.validation.table import Table, given_keys
from renderer.viewer.editor import Editor
from renderer.viewer.entry_actions import own_actions
from renderer.viewer.model.keying import for_all_alike, keyed_values
from renderer.viewer.model.parts import Edits
from renderer.viewer.overlays import text
from renderer.viewer.panels.inspector import Inspector
from renderer.viewer.panels.light_table import light_table
from renderer.viewer.panels.material_panel import part_material, values_of
from renderer.viewer.panels.outliner import WARNING, Outliner
from renderer.viewer.panels.probe_panel import ProbePanel
from renderer.viewer.panels.scenario_slider import scenario_slider
from renderer.viewer.panels.thumbnails import Thumbnails
from renderer.viewer.platform.interface_pass import InterfacePass
from renderer.viewer.widgets import wrapped

Rectangle = tuple[tuple[float, float], tuple[float, float]]
Note = tuple[str, tuple[float, ...]]
"""Some text, and its colour."""

_OUTLINER_WIDTH, _INSPECTOR_WIDTH = 13, 23  # in lines of text
_LIGHT_ROWS = 8  # that show without scrolling
_HINT = "Drag to orbit, right-drag and WASD to fly. Drop a file to open it. Tab: panels. H: help."
_FIXED = (
    imgui.WindowFlags_.no_title_bar
    | imgui.WindowFlags_.no_resize
    | imgui.WindowFlags_.no_move
    | imgui.WindowFlags_.no_bring_to_front_on_focus
    | imgui.WindowFlags_.no_nav
)


@contextmanager
def fixed_window(
    name: str, corner: tuple[float, float], size: tuple[float, float], flags: int = 0
) -> Iterator[None]:
    imgui.set_next_window_pos(corner)
    imgui.set_next_window_size(size)
    imgui.begin(name, None, _FIXED | flags)
    yield
    imgui.end()


def _height_of(notes: list[Note]) -> float:
    """Return the room that some notes need, up to a third of what is left."""
    room, gap = imgui.get_content_region_avail(), imgui.get_style().item_spacing.y
    heights = (
        imgui.calc_text_size(as_utf8(each), wrap_width=room.x).y + 2 * gap for each, _ in notes
    )
    return min(sum(heights), room.y / 3)


class Panels:
    def __init__(self, editor: Editor, interface: InterfacePass) -> None:
        self._editor, self._thumbnails = editor, Thumbnails(editor.pipeline.gpu, interface)
        self._outliner, self._probes = Outliner(editor), ProbePanel(editor, interface)
        self._warnings: dict[Table, list[str]] = {}
        self._action: Callable[[], object] | None = None
        self.explaining = False
        self.open_tab: str | None = None

    def draw(self, settled: bool) -> Rectangle:
        """Return the area left for the picture. Costly content waits until `settled`."""
        editor, line = self._editor, imgui.get_font_size()
        width, height = imgui.get_io().display_size
        top = imgui.get_frame_height()
        foot = top + 2 * imgui.get_style().window_padding.y
        left = round(min(_OUTLINER_WIDTH * line, 0.2 * width))
        right = round(min(_INSPECTOR_WIDTH * line, 0.35 * width))
        tall = max(height - top - foot, 1)
        unscrolled = imgui.WindowFlags_.no_scrollbar
        with fixed_window("timeline", (0, height - foot), (width, foot), unscrolled):
            self._timeline()
        if editor.visible["lights"]:
            rows = min(len(editor.session.scene.lights), _LIGHT_ROWS) + 3
            high = round(min(rows * imgui.get_frame_height_with_spacing(), tall / 2))
            tall -= high
            with fixed_window("lights", (0, top + tall), (width, high)), editor.reporting():
                inspector = Inspector(editor, self._thumbnails, owner=None)
                light_table(editor, inspector)
        if not editor.visible["panels"]:
            self.explaining = False
            return (0, top), (width, tall)
        if settled:
            self._warnings = editor.session.warnings(editor.snapshot)
        with fixed_window("outliner", (0, top), (left, tall)):
            self._outliner.draw(self._warnings)
        with fixed_window("inspector", (width - right, top), (right, tall)):
            self._tabs(settled)
        return (left, top), (max(width - left - right, 1), tall)

    def _tabs(self, settled: bool) -> None:
        imgui.begin_tab_bar("tabs")
        for title in ("Inspector", "Pixel"):
            flags = imgui.TabItemFlags_.set_selected if self.open_tab == title else 0
            if imgui.begin_tab_item(title, None, flags)[0]:
                self.explaining = title == "Pixel"
                # Notes go below the rows, so that one which appears moves none of them.
                notes = [] if self.explaining else self._notes()
                imgui.begin_child(title, (0, -_height_of(notes)))
                with self._editor.reporting():
                    self._pixel(settled) if self.explaining else self._inspector()
                imgui.end_child()
                if notes:
                    imgui.begin_child("notes")
                    for note in notes:
                        wrapped(*note)
                    imgui.end_child()
                imgui.end_tab_item()
        self.open_tab = None
        imgui.end_tab_bar()

    def _notes(self) -> list[Note]:
        session = self._editor.session
        table, notes = session.selected or session.scene.settings, []
        if len(session.selection) > 1:
            notes.append(
                f"{len(session.selection)} are selected. An edit goes to all of this kind."
            )
        if keyed_values(table, 0):
            notes.append("An edit of what its keyframes animate sets a key at the present time.")
        elif getattr(table, "keyframes", None):
            notes.append("Its keyframes take the place of the values that they animate.")
        if keys := session.scene.blended.keys_set_in(table):
            notes.append(f"The scenario changes its {', '.join(keys)}.")
        warnings: list[Note] = [(each, WARNING) for each in self._warnings.get(table, ())]
        return warnings + [(each, text.MUTED) for each in notes]

    def _inspector(self) -> None:
        editor, session = self._editor, self._editor.session
        table = session.selected or session.scene.settings
        imgui.separator_text(re.sub(r"(?<=.)([A-Z])", r" \1", type(table).__name__).capitalize())
        # Edits are applied after drawing: one that raises must not unbalance ImGui's stacks.
        for target, edits in self._keys(table):
            editor.change(for_all_alike(session.selection, target, edits, editor.time))
        if action := self._action:
            self._action = None
            editor.act(action)

    def _keys(self, table: Table) -> list[tuple[Table, Edits]]:
        editor, scene = self._editor, self._editor.session.scene
        inspector = Inspector(editor, self._thumbnails, owner=(id(table), editor.part))
        inherited = {}
        if isinstance(table, schema.Settings):
            inherited = given_keys(editor.snapshot.settings)
        elif isinstance(table, schema.Material) and not editor.errors:
            inherited = values_of(resolve_material(scene, table))
        imgui.push_id(type(table).__name__)
        edits = [(table, inspector.usual_keys(table, inherited) | self._probes.draw(table))]
        for title, action in own_actions(editor).items():
            self._action = action if imgui.button(title, (-1, 0)) else self._action
        if isinstance(table, schema.Object) and not editor.errors:
            imgui.push_id("material")
            edits.append(part_material(editor, table, inspector))
            imgui.pop_id()
            imgui.separator_text("More of the object")
        edits.append((table, inspector.other_keys(table, inherited)))
        imgui.pop_id()
        return edits

    def _pixel(self, settled: bool) -> None:
        editor = self._editor
        if editor.pixel is None:
            wrapped("Click the picture to see why a pixel has its colour.")
        elif editor.errors:
            wrapped("Mend the error first.")
        elif not settled:
            wrapped("Waiting for the picture to hold still.")
        else:
            for title, rows in sections(editor.report() or {}):
                imgui.separator_text(title)
                text.labelled_rows(rows, 9, wrap=True)

    def _timeline(self) -> None:
        editor = self._editor
        line = imgui.get_font_size()
        if duration := editor.duration:
            if imgui.button("Pause" if editor.playing else "Play", (4 * line, 0)):
                editor.playing = not editor.playing
            imgui.same_line()
            imgui.set_next_item_width(16 * line)
            scrubbed, moment = imgui.slider_float(
                "##time", editor.time % (duration + 1e-6), 0, duration, f"{editor.time:.2f} s"
            )
            if scrubbed:
                editor.time, editor.playing = moment, False
            imgui.same_line()
        with editor.reporting():
            scenario_slider(editor.session, editor.snapshot)
        if editor.is_baking_paused:
            editor.is_baking_paused = not imgui.button("Resume baking")
            imgui.same_line()
            if editor.image.bakes.is_stale:
                imgui.text_colored(imgui.ImVec4(*WARNING), "The baked light is out of date.")
                imgui.same_line(0, 2 * line)
        elif editor.image.bakes.busy:
            editor.is_baking_paused = imgui.button("Pause baking")
            imgui.same_line()
        if editor.progress:
            text.progress_bar(editor.progress)
            imgui.same_line(0, 2 * line)
        imgui.align_text_to_frame_padding()
        has_left_camera = editor.navigation.following is None and len(editor.session.scene.cameras)
        hint = _HINT + " C: back to a camera." * bool(has_left_camera)
        imgui.text_unformatted(as_utf8(editor.notice).replace("\n", "  ") or hint)
