"""The scene that the viewer has open: its file, its selection, and the edits made to it."""

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from renderer.assets.library import AssetLibrary
from renderer.evaluation.snapshot import Snapshot
from renderer.indirect.tetrahedra import group_positions
from renderer.lint.lighting import lint_lighting
from renderer.scene import schema
from renderer.scene.data import title_of
from renderer.scene.names import unused_name
from renderer.scene_files.building import OpenScene
from renderer.scene_files.loading import open_scene
from renderer.scene_files.saved_copy import SavedCopy
from renderer.support.errors import InputError, collected_warnings
from renderer.support.files import bundled, name_from, read_text
from renderer.support.memo import Memo
from renderer.validation.documents import SUFFIXES
from renderer.validation.table import Table, given_keys, plain
from renderer.viewer.model import families, probe_groups
from renderer.viewer.model.history import Change, History, Keys, edit


class EditSession:
    def __init__(self, path: Path, overrides: dict[str, Any], from_inside: bool = False) -> None:
        self.path, self._overrides, self._from_inside = path.absolute(), overrides, from_inside
        self.assets = AssetLibrary()
        with collected_warnings() as warnings:
            self.scene = open_scene(path, overrides, self.assets, from_inside)
        self.opening_warnings = [each.getMessage().removeprefix("warning: ") for each in warnings]
        """What the file's reader left out or approximated, until the scene is next loaded."""
        self.export_warnings: list[str] = []
        """What the last export left out or approximated."""
        self.history = History(self.scene)
        self.selection: list[Table] = []
        self._probes: tuple[Table | None, list[int]] = None, []
        self.error: str | None = None
        """Why the file on disk could not be loaded."""
        self.conflict = False
        """Whether the file has changed under edits that are not saved."""
        self._warnings = Memo[dict[Table, list[str]]]()

    @property
    def selected(self) -> Table | None:
        """The last of the `selection`, which the inspector shows. Assigning it selects it alone."""
        return self.selection[-1] if self.selection else None

    @selected.setter
    def selected(self, table: Table | None) -> None:
        self.select_probes(table, ())

    @property
    def selected_probes(self) -> list[int]:
        """Those that are selected within a light probe group, if it is selected alone."""
        group, rows = self._probes
        if not rows or self.selection != [group] or not isinstance(group, schema.LightProbeGroup):
            return []
        count = len(group_positions(group))
        return [row for row in rows if row < count]

    def select_probes(self, group: Table | None, rows: Iterable[int]) -> None:
        self.selection, self._probes = [group] if group else [], (group, sorted(rows))

    def toggle(self, table: Table) -> None:
        others = [each for each in self.selection if each is not table]
        self.selection = others if table in self.selection else [*others, table]

    def is_own_save(self, changed: set[Path]) -> bool:
        """Return whether only the scene's file has changed, and to what we last read or wrote."""
        origin = self.scene.saved
        is_own = changed == {self.path} and self.is_scene_file and not self.error
        return is_own and origin is not None and self.path.is_file() and not origin.is_outdated

    def files_changed(self, changed: set[Path]) -> None:
        if not changed & self.assets.files:
            return
        origin = self.scene.saved
        is_outdated = origin is not None and bool(origin.text) and origin.is_outdated
        sources = self.scene.assets.conversion.sources
        rewritten = (self.path in changed and is_outdated) or bool(changed & sources)
        assets = [path for path in changed - {self.path} if path.suffix.lower() != ".glsl"]
        is_own_rewritten = self.path in changed and is_outdated
        if changed & sources and self.history.unsaved and not is_own_rewritten:
            self._merge()
            return
        self.conflict |= rewritten and self.history.unsaved
        if (rewritten or self.error) and not self.history.unsaved:
            self.reload()
        elif assets or not self.is_scene_file:
            self.scene.reload_assets()

    @property
    def is_scene_file(self) -> bool:
        return self.path.suffix.lower() in SUFFIXES

    def reload(self) -> None:
        """Drop any edits. If the file is broken, the scene stays as it is."""
        self.assets.forget_changed()
        self.conflict = False
        try:
            if self.is_scene_file and not read_text(self.path).strip():
                raise InputError(
                    f"{self.path}: the file is empty; the last scene stays until it is saved again"
                )
            scene = open_scene(self.path, self._overrides, self.assets, self._from_inside)
            scene.snapshot(0.0)
        except InputError as error:
            self.error = str(error)
            return
        self._show(scene)

    def _merge(self) -> None:
        """Take in what Unity has saved, under edits that are not saved. They cannot be undone."""
        self.assets.forget_changed()
        try:
            (scene := self.scene.with_unity_as_it_is_now(self.assets)).snapshot(0.0)
        except InputError as error:
            self.error = str(error)
            return
        self._show(scene)
        self.history.mark_unsaved()

    def _show(self, scene: OpenScene) -> None:
        place, id_ = (
            self._place_of(self.selected),
            self.selected and self.scene.unity_ids.get(self.selected),
        )
        self.scene, self.history, self.error = scene, History(scene), None
        self.opening_warnings = []
        same = (
            each
            for at, each in self.tables()
            if (scene.unity_ids.get(each) == id_ if id_ else at == place)
        )
        self.selected = next(same, None)

    def tables(self) -> Iterator[tuple[tuple[str, int], Table]]:
        """Yield each table of the scene, after its top-level key and its index there."""
        yield ("settings", 0), self.scene.settings
        yield ("environment", 0), self.scene.environment
        for title in schema.COLLECTIONS:
            for index, entry in enumerate(getattr(self.scene, title)):
                yield (title, index), entry

    def _place_of(self, table: Table | None) -> tuple[str, int] | None:
        return next((place for place, each in self.tables() if each is table), None)

    def warnings(self, snapshot: Snapshot) -> dict[Table, list[str]]:
        def by_table() -> dict[Table, list[str]]:
            tables: dict[Any, Table] = dict(self.tables())
            tables |= {("materials", each.name): each for each in self.scene.materials}
            found: dict[Table, list[str]] = {}
            if of_files := self.export_warnings + self.opening_warnings:
                found[self.scene.settings] = of_files
            for problem in lint_lighting(snapshot.rest):
                concerned = tables.get(problem.path[:2], self.scene.settings)
                found.setdefault(concerned, []).append(problem.message)
            return found

        return self._warnings.get((snapshot.rest, self.export_warnings), by_table)

    def overruled_keys(self, table: Table) -> dict[str, str]:
        """Return the keys whose edits would not show, each with the reason."""
        by_scenario = self.scene.blended.keys_set_in(table)
        keyframed = {key for each in getattr(table, "keyframes", ()) for key in given_keys(each)}
        reasons = dict.fromkeys(by_scenario, "The scenario changes it.")
        return reasons | dict.fromkeys(keyframed, "Its keyframes set it.")

    @property
    def output_folder(self) -> Path:
        """Where new files go: the current folder, or beside a Unity project if it is in that."""
        project = self.scene.assets.conversion.project
        is_inside = project is not None and Path.cwd().resolve().is_relative_to(project.resolve())
        return project.resolve().parent if project and is_inside else Path.cwd()

    @property
    def saves_in_place(self) -> bool:
        """False for a model, a Unity scene and a bundled scene."""
        return self.is_scene_file and not self.path.resolve().is_relative_to(bundled("scenes"))

    def save(self, as_copy: bool = False) -> Path:
        """Save, and return the path. It overwrites, so ask first if the file `is_outdated`."""
        target = self.path
        if as_copy or not self.saves_in_place:
            folder = self.path.parent if self.saves_in_place else self.output_folder
            suffix = self.path.suffix if self.is_scene_file else ".toml"
            target = unused_path(folder, self.path.stem, suffix)
        self.scene.save(target, attaches=True)
        self.history.mark_saved()
        self.conflict, self.error = False, None
        if target != self.path:
            self._go_on_with(target)
        return target

    def _go_on_with(self, path: Path) -> None:
        """Open the file that the scene was just saved as, and keep the history."""
        old, history = self.scene, self.history
        self._overrides = self._overrides if self.is_scene_file else {}
        self.path = path
        self.reload()
        copy = SavedCopy(old, path)
        # The entries differ only if an override replaces a list that was edited.
        if self.scene is not old and (twins := copy.twins(self.scene)):
            self.history = history.moved_to(self.scene, twins, copy.keys_of)

    @property
    def is_outdated(self) -> bool:
        origin = self.scene.saved
        return self.saves_in_place and origin is not None and origin.is_outdated

    def name_for(self, path: Path) -> str:
        """Return how the scene refers to a file, so that the two can be moved together."""
        path, folder = path.absolute(), self.scene.assets.folder
        if path.is_relative_to(folder):  # not resolved, so a symbolic link is kept
            return path.relative_to(folder).as_posix()
        return f"{name_from(folder, path.parent)}/{path.name}".removeprefix("./")

    def change(self, table: Table, **values: Any) -> None:
        self.change_all({table: values})

    def change_all(self, edits: Mapping[Table, Keys]) -> None:
        """Assign keys, as one step of the history. A new name is also changed in its uses."""
        names: dict[tuple[str, Any], str] = {}
        for table, values in edits.items():
            old, new = getattr(table, "name", None), values.get("name")
            if "name" in values and old != new:
                if new in self.scene.list_for(table):
                    raise InputError(f"there is already one named '{new}'; choose another name")
                if new is None and isinstance(table, schema.Material):
                    raise InputError("a material needs a name, by which objects use it")
                names |= {(title_of(table), old): new} if old and new else {}
        uses = families.renamed_uses(self.scene, names) if names else {}
        self.history.do(
            edit(each, **{**uses.get(each, {}), **edits.get(each, {})})
            for each in {**edits, **uses}
        )

    def add(self, kind: type[schema.Entry], name: str, **keys: Any) -> None:
        entry = kind(**keys)
        entry.name = unused_name(name, self.scene.list_for(entry))
        self.add_all([entry], {})

    def add_all(self, entries: Sequence[schema.Entry], settings: dict[str, Any]) -> None:
        """Add named entries and assign some settings, as one step of the history."""
        added = [Change(each, None, plain(each)) for each in entries]
        self.history.do([*added, edit(self.scene.settings, **settings)])
        self.selected = entries[0]

    def duplicate(self) -> None:
        """Copy the selected light probes, or else the selected entries with their descendants."""
        if isinstance(group := self.selected, schema.LightProbeGroup) and (
            rows := self.selected_probes
        ):
            count = len(group_positions(group))
            self.change(group, **probe_groups.taken(group, [*range(count), *rows]))
            self.select_probes(group, range(count, count + len(rows)))
        elif copies := families.copies(self.scene, self.selection):
            self.history.do(Change(each, None, plain(each)) for each in copies.values())
            self.selection = [copies[each] for each in self.selection if each in copies]

    def delete(self) -> None:
        """Remove what `duplicate` would copy. A group goes with its last probe."""
        kept = []
        if isinstance(group := self.selected, schema.LightProbeGroup) and (
            rows := self.selected_probes
        ):
            kept = sorted({*range(len(group_positions(group)))} - {*rows})
            if kept:
                self.change(group, **probe_groups.taken(group, kept))
        if not kept:
            self.history.do(families.removal(self.scene, self.selection))
        self.selected = group if kept else None

    def step(self, forward: bool) -> bool:
        """Redo or undo, and select what that brings back. Return whether there was a step."""
        step = self.history.redo() if forward else self.history.undo()
        present = {table for _, table in self.tables()}
        back = dict.fromkeys(each.table for each in step if each.before is None)
        roots = [
            each
            for each in back
            if not any(a in back for a in [*families.lineage(self.scene, each)][1:])
        ]
        self.selection = roots or [each for each in self.selection if each in present]
        for each in step:
            if (
                isinstance(each.table, schema.LightProbeGroup)
                and each.before
                and each.after
                and (rows := probe_groups.changed_rows(each.before, each.after))
            ):
                self.select_probes(each.table, rows)
        return bool(step)


def unused_path(folder: Path, stem: str, suffix: str) -> Path:
    names = itertools.chain([stem], (f"{stem}-{number}" for number in itertools.count(2)))
    return next(path for name in names if not (path := folder / f"{name}{suffix}").exists())
