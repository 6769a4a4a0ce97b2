"""The list of all that is in the scene."""

from collections import defaultdict
from collections.abc import Callable
from typing import Any, NamedTuple

from imgui_bundle import imgui

from renderer.scene import schema
from renderer.validation.table import Table
from renderer.viewer.editor import Editor
from renderer.viewer.entry_actions import common_actions, own_actions
from renderer.viewer.widgets import close_on_escape, tooltip

WARNING = (1.0, 0.78, 0.3, 1.0)
_FOLDED_ABOVE = 30


class _Row(NamedTuple):
    table: Any
    title: str
    depth: int


def title_of(table: Table, fallback: str) -> str:
    if name := getattr(table, "name", None):
        return name
    hint = getattr(table, "mesh", None) or getattr(table, "type", None)
    return f"{fallback} {hint.rpartition('/')[2] if isinstance(hint, str) else 'unnamed'}"


class Outliner:
    def __init__(self, editor: Editor) -> None:
        self._editor = editor
        self._filter = ""
        self._revealed: Table | None = None
        self._action: Callable[[], object] | None = None
        """What to do once the list is drawn, since it may change the list."""

    def draw(self, warnings: dict[Table, list[str]]) -> None:
        imgui.set_next_item_width(-1)
        _, self._filter = imgui.input_text_with_hint("##filter", "Filter", self._filter)
        session = self._editor.session
        for table, name in (
            (session.scene.settings, "Settings"),
            (session.scene.environment, "Environment"),
        ):
            self._item(_Row(table, name, 0), [], warnings)
        for title in schema.COLLECTIONS:
            rows = _rows(list(getattr(session.scene, title)))
            if rows := [row for row in rows if self._filter.lower() in row.title.lower()]:
                self._section(title, rows, warnings)
        self._revealed = session.selected
        if action := self._action:
            self._action = None
            self._editor.act(action)

    def _section(self, title: str, rows: list[_Row], warnings: dict[Table, list[str]]) -> None:
        tables, selected = [row.table for row in rows], self._editor.session.selected
        reveal = selected is not self._revealed and selected in tables
        if reveal or self._filter:
            imgui.set_next_item_open(True)
        starts_open = len(rows) <= _FOLDED_ABOVE and title != "materials"
        flags = imgui.TreeNodeFlags_.default_open if starts_open else 0
        mark = "  (!)" if warnings.keys() & tables else ""
        heading = f"{title.replace('_', ' ').capitalize()} ({len(rows)}){mark}"
        if not imgui.collapsing_header(f"{heading}###{title}", flags):
            return
        clipper = imgui.ListClipper()
        clipper.begin(len(rows))
        if reveal:
            clipper.include_item_by_index(tables.index(selected))
        while clipper.step():
            for row in rows[clipper.display_start : clipper.display_end]:
                self._item(row, tables, warnings)
                if reveal and row.table is selected and not imgui.is_item_visible():
                    imgui.set_scroll_here_y()

    def _item(self, row: _Row, siblings: list[Table], warnings: dict[Table, list[str]]) -> None:
        (table, name, depth), session = row, self._editor.session
        start = imgui.get_cursor_pos_x()
        if imgui.selectable(f"##{id(table)}", table in session.selection)[0]:
            self._select(table, siblings)
        if imgui.is_item_hovered() and imgui.is_mouse_double_clicked(0) and siblings:
            self._action = self._editor.frame_selection
        if siblings and imgui.begin_popup_context_item():
            self._context_menu(table)
            imgui.end_popup()
        tooltip("\n".join(warnings.get(table, ())))
        imgui.same_line(start + (depth + 0.3) * imgui.get_font_size())
        imgui.text_unformatted(name)
        if table in warnings:
            imgui.same_line()
            imgui.text_colored(imgui.ImVec4(*WARNING), "(!)")

    def _select(self, table: Table, siblings: list[Table]) -> None:
        """Ctrl adds or removes one, and Shift adds all from the last one to it."""
        session, io = self._editor.session, imgui.get_io()
        if io.key_ctrl and siblings:
            session.toggle(table)
        elif io.key_shift and session.selected in siblings:
            first, last = sorted(map(siblings.index, (session.selected, table)))
            span = dict.fromkeys([*session.selection, *siblings[first : last + 1]])
            session.selection = [*(each for each in span if each is not table), table]
        else:
            session.selected = table
        self._revealed = session.selected

    def _context_menu(self, table: Table) -> None:
        editor = self._editor
        if table not in editor.session.selection:
            editor.session.selected = self._revealed = table
        for title, action in (common_actions(editor) | own_actions(editor)).items():
            if imgui.menu_item(title, "", False)[0]:
                self._action = action
        close_on_escape()


def _rows(entries: list[Any]) -> list[_Row]:
    """Return the rows of a list of entries, with each object indented below its parent."""
    children = defaultdict[str | None, list[tuple[Any, str]]](list)
    for index, entry in enumerate(entries):
        parent = entry.parent if isinstance(entry, schema.Object) else None
        children[parent].append((entry, title_of(entry, f"[{index}]")))
    rows = []
    waiting = [_Row(entry, title, 0) for entry, title in reversed(children[None])]
    while waiting:
        rows.append(row := waiting.pop())
        below = children.pop(row.table.name or "", [])
        waiting += [_Row(entry, title, row.depth + 1) for entry, title in reversed(below)]
    return rows
