"""The list of all that is in the scene."""

from collections import defaultdict
from typing import Any

from imgui_bundle import imgui

from renderer.scene import schema
from renderer.scene.table import Table
from renderer.viewer.inspector import tooltip
from renderer.viewer.session import Session

WARNING = (1.0, 0.78, 0.3, 1.0)
_FOLDED_ABOVE = 30


def title_of(table: Table, fallback: str) -> str:
    if name := getattr(table, "name", None):
        return name
    hint = getattr(table, "mesh", None) or getattr(table, "type", None)
    return f"{fallback} {hint.rpartition('/')[2]}" if isinstance(hint, str) else fallback


class Outliner:
    def __init__(self) -> None:
        self._filter = ""
        self._revealed: Table | None = None

    def draw(self, session: Session, warnings: dict[Table, list[str]]) -> bool:
        """Returns whether something was double-clicked."""
        imgui.set_next_item_width(-1)
        _, self._filter = imgui.input_text_with_hint("##filter", "Filter", self._filter)
        scene, opened = session.scene, False
        for table, name in ((scene.settings, "Settings"), (scene.environment, "Environment")):
            self._item(session, table, name, 0, warnings)
        for title in schema.COLLECTIONS:
            rows = [
                row
                for row in _rows(list(getattr(scene, title)))
                if self._filter.lower() in row[1].lower()
            ]
            if rows:
                opened |= self._section(session, title, rows, warnings)
        self._revealed = session.selected
        return opened

    def _section(
        self,
        session: Session,
        title: str,
        rows: list[tuple[Any, str, int]],
        warnings: dict[Table, list[str]],
    ) -> bool:
        tables = [table for table, _, _ in rows]
        reveal = session.selected is not self._revealed and session.selected in tables
        if reveal or self._filter:
            imgui.set_next_item_open(True)
        flags = (
            imgui.TreeNodeFlags_.default_open
            if len(rows) <= _FOLDED_ABOVE and title != "materials"
            else 0
        )
        mark = "  (!)" if warnings.keys() & tables else ""
        if not imgui.collapsing_header(
            f"{title.replace('_', ' ').capitalize()} ({len(rows)}){mark}###{title}", flags
        ):
            return False
        opened, clipper = False, imgui.ListClipper()
        clipper.begin(len(rows))
        if reveal:
            clipper.include_item_by_index(tables.index(session.selected))
        while clipper.step():
            for row in rows[clipper.display_start : clipper.display_end]:
                opened |= self._item(session, *row, warnings)
                if reveal and row[0] is session.selected and not imgui.is_item_visible():
                    imgui.set_scroll_here_y()
        return opened

    def _item(
        self,
        session: Session,
        table: Table,
        name: str,
        depth: int,
        warnings: dict[Table, list[str]],
    ) -> bool:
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


def _rows(entries: list[Any]) -> list[tuple[Any, str, int]]:
    """Each entry with its title and depth, objects below their parents."""
    children = defaultdict[str | None, list[tuple[Any, str]]](list)
    for index, entry in enumerate(entries):
        children[entry.parent if isinstance(entry, schema.Object) else None].append(
            (entry, title_of(entry, f"[{index}]"))
        )
    rows, waiting = [], [(entry, title, 0) for entry, title in reversed(children[None])]
    while waiting:
        rows.append(row := waiting.pop())
        waiting += [
            (entry, title, row[2] + 1)
            for entry, title in reversed(children.pop(row[0].name or "", []))
        ]
    return rows
