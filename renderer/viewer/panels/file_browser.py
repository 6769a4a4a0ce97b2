"""Choosing a file: a field for its path, over a list of the folder that the path names."""

import os
from collections.abc import Collection
from pathlib import Path

from imgui_bundle import imgui

from renderer.support.files import as_utf8
from renderer.support.memo import Memo
from renderer.viewer.model.navigation import LEFT

_WIDTH, _HEIGHT = 36, 18  # times the font's size
_LONGEST_CAPTION = 60  # characters


class FileBrowser:
    def __init__(self, suffixes: Collection[str]) -> None:
        """It lists the files that have these suffixes, at first in the current folder."""
        self._suffixes = suffixes
        self._text = ""
        self._prefix = ""
        """The typed start of a name, which narrows the list."""
        self._listing = Memo[list[str]]()
        self._wants_keyboard = True

    @property
    def path(self) -> str:
        """What is in the field, which may have been pasted in quotes or start from `~`."""
        return os.path.expanduser(self._text.strip().strip("'\""))  # noqa: PTH111, which never raises

    def draw(self) -> bool:
        """Return whether the user has confirmed a file, with Enter or a double click."""
        width, height = (side * imgui.get_font_size() for side in (_WIDTH, _HEIGHT))
        self._field(width)
        folder, chosen = os.path.split(self.path)
        names = self._listing.get(folder, lambda: folder_listing(Path(folder), self._suffixes))
        imgui.text_unformatted(_caption(folder))
        imgui.begin_child(f"in {as_utf8(folder)}", (width, height), imgui.ChildFlags_.borders)
        matching = [name for name in names if name.casefold().startswith(self._prefix)]
        clicked = _rows(matching, chosen)
        imgui.end_child()
        if clicked and imgui.get_mouse_clicked_count(LEFT) > 1:
            return clicked == chosen  # its first click may have entered a folder
        if clicked:
            self._wants_keyboard = self._choose(Path(folder, clicked))
        elif imgui.is_key_pressed(imgui.Key.enter):
            self._wants_keyboard = True
            return not self._choose(Path(self.path))
        return False

    def _field(self, width: float) -> None:
        if self._wants_keyboard and not imgui.is_mouse_down(LEFT):
            imgui.set_keyboard_focus_here()
        imgui.set_next_item_width(width)
        hint, flags = "Type a path, or choose below", imgui.InputTextFlags_.callback_always
        changed, typed = imgui.input_text_with_hint(
            "##file", hint, as_utf8(self._text), flags, self._place_cursor
        )
        if changed:
            # The part that was not edited keeps any bytes that are not UTF-8.
            kept = len(os.path.commonprefix([as_utf8(self._text), typed]))  # noqa: RUF071
            self._text = self._text[:kept] + typed[kept:]
            self._prefix = os.path.split(self.path)[1].casefold()

    def _place_cursor(self, field: imgui.InputTextCallbackData) -> int:
        """Let typing go on from the path's end. ImGui selects all of a field that gets focus."""
        if self._wants_keyboard:
            field.cursor_pos = field.selection_start = field.selection_end = field.buf_text_len
            self._wants_keyboard = False
        return 0

    def _choose(self, path: Path) -> bool:
        """Put a path in the field. Return whether it is a folder, which is then listed."""
        self._text = os.path.normpath(path)
        if is_folder := os.path.isdir(path):  # noqa: PTH112, which never raises
            self._text, self._prefix = self._text.rstrip(os.sep) + os.sep, ""
        return is_folder


def folder_listing(folder: Path, suffixes: Collection[str]) -> list[str]:
    """Return `../`, the folders with a slash, and then the files that have one of the suffixes."""
    try:
        paths = [each for each in folder.iterdir() if not each.name.startswith(".")]
    except (OSError, ValueError):  # it may be half typed; opening it says what is wrong
        paths = []
    paths.sort(key=lambda path: path.name.casefold())
    folders = dict.fromkeys(filter(os.path.isdir, paths))
    files = [each for each in paths if each not in folders and each.suffix.lower() in suffixes]
    return ["../", *(f"{each.name}/" for each in folders), *(each.name for each in files)]


def _caption(folder: str) -> str:
    """Return one line that says where a folder is. A second would move the list."""
    whole = as_utf8(os.path.abspath(folder))  # noqa: PTH100, which also resolves `..`
    return f"In {'...' * (len(whole) > _LONGEST_CAPTION)}{whole[-_LONGEST_CAPTION:]}"


def _rows(names: list[str], chosen: str) -> str | None:
    """Draw the names that are scrolled into view, and return the one that was clicked."""
    clicked, clipper = None, imgui.ListClipper()
    clipper.begin(len(names))
    while clipper.step():
        for row in range(clipper.display_start, clipper.display_end):
            imgui.selectable(f"##{row}", names[row] == chosen)  # a label would hide what follows ##
            clicked = names[row] if imgui.is_item_clicked() else clicked
            imgui.same_line()
            imgui.text_unformatted(as_utf8(names[row]))
    return clicked
