"""Pairs a scene with its copy in a new file, so that the undo history can move to the copy."""

from pathlib import Path
from typing import Any

from renderer.scene.data import SceneData
from renderer.scene_files.saved_paths import file_keys, name_in
from renderer.scene_files.saving import tables_of
from renderer.validation.table import Table, plain


class SavedCopy:
    """How a scene relates to the one that was opened from `file`, just after it was saved there."""

    def __init__(self, original: SceneData, file: Path) -> None:
        self._original, self._file = original, file

    def twins(self, copy: SceneData) -> dict[Table, Table] | None:
        """Return the copy's table for each of the original's, or None if their entries differ."""
        ours, theirs = tables_of(self._original), tables_of(copy)
        if any(len(ours[title]) != len(theirs[title]) for title in ours):
            return None
        for tables in (ours, theirs):  # a renamed material comes last in its file
            by_name = sorted(tables["materials"].items(), key=lambda each: each[1]["name"])
            tables["materials"] = dict(by_name)
        return {a: b for title in ours for a, b in zip(ours[title], theirs[title], strict=True)}

    def keys_of(self, table: Table) -> dict[str, Any]:
        """Return a table's keys with its paths as the copy would have them."""
        data = plain(table)
        for container, value, path in file_keys(table, data, ()):
            if value not in self._original.assets.conversion.files:
                container[path[-1]] = name_in(self._file, self._original.assets, value)
        return data
