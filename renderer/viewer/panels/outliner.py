"""The list of all that is in the scene."""

from collections import defaultdict
from typing import Any, NamedTuple

from imgui_bundle import imgui

from renderer.scene import schema
from renderer.validation.table import Table
from renderer.viewer.model.session import EditSession
from renderer.viewer.widgets import tooltip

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
    def __init__(self) -> None:
        self._filter = ""
        self._revealed: Table | None = None

    def draw(self, session: EditSession, warnings: dict[Table, list[str]]) -> bool:
        """Return whether something was double-clicked."""
        imgui.set_next_item_width(-1)
        _, self._filter = imgui.input_text_with_hint("##filter", "Filter", self._filter)
        scene, opened = session.scene, False
        for table, name in ((scene.settings, "Settings"), (scene.environment, "Environment")):
            self._item(session, _Row(table, name, 0), warnings)
        for title in schema.COLLECTIONS:
            rows = _rows(list(getattr(scene, title)))
            if rows := [row for row in rows if self._filter.lower() in row.title.lower()]:
                opened |= self._section(session, title, rows, warnings)
        self._revealed = session.selected
        return opened

    def _section(
        self, session: EditSession, title: str, rows: list[_Row], warnings: dict[Table, list[str]]
    ) -> bool:
        tables = [row.table for row in rows]
        reveal = session.selected is not self._revealed and session.selected in tables
        if reveal or self._filter:
            imgui.set_next_item_open(True)
        starts_open = len(rows) <= _FOLDED_ABOVE and title != "materials"
        flags = imgui.TreeNodeFlags_.default_open if starts_open else 0
        mark = "  (!)" if warnings.keys() & tables else ""
        heading = f"{title.replace('_', ' ').capitalize()} ({len(rows)}){mark}"
        if not imgui.collapsing_header(f"{heading}###{title}", flags):
            return False
        opened, clipper = False, imgui.ListClipper()
        clipper.begin(len(rows))
        if reveal:
            clipper.include_item_by_index(tables.index(session.selected))
        while clipper.step():
            for row in rows[clipper.display_start : clipper.display_end]:
                opened |= self._item(session, row, warnings)
                if reveal and row.table is session.selected and not imgui.is_item_visible():
                    imgui.set_scroll_here_y()
        return opened

    def _item(self, session: EditSession, row: _Row, warnings: dict[Table, list[str]]) -> bool:
        table, name, depth = row
        start = imgui.get_cursor_pos_x()
        if imgui.selectable(f"##{id(table)}", table is session.selected)[0]:
            session.selected = self._revealed = table
        opened = imgui.is_item_hovered() and imgui.is_mouse_double_clicked(0)
        tooltip("\n".join(warnings.get(table, ())))
        imgui.same_line(start + (depth + 0.3) * imgui.get_font_size())
        imgui.text_unformatted(name)
        if table in warnings:
            imgui.same_line()
            imgui.text_colored(imgui.ImVec4(*WARNING), "(!)")
        return opened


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
