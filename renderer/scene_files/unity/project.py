"""A project's folder, and its assets by GUID. Nothing here writes to it or runs any of it."""

import os
import re
from collections.abc import Callable, Hashable, Iterable, Iterator
from functools import cached_property
from pathlib import Path
from typing import TypeVar

from renderer.assets.library import AssetLibrary
from renderer.scene_files.unity import damage
from renderer.scene_files.unity.report import Report
from renderer.scene_files.unity.serialization import (
    Block,
    Fields,
    NotText,
    Reference,
    parse_yaml,
    read_blocks,
)
from renderer.support.errors import InputError, abridged
from renderer.support.files import LFS_POINTER, read_bytes, read_text, shared_length

T = TypeVar("T")

BUILT_IN = ("0000000000000000e000000000000000", "0000000000000000f000000000000000")
"""The GUIDs of the assets that come with Unity."""
MANAGED_FOLDERS = ("Assets", "Packages", "ProjectSettings", "Library")

_GUID = re.compile(rb"guid: *(\w+)")
_GUID_LENGTH = 32
_SETTINGS = "ProjectSettings"
_NEVER_SCANNED = ("Library", "Temp", "Logs")


def project_root(scene: Path) -> Path:
    """Return the folder of the project or package, or else the highest that has .meta files."""
    folders = scene.parents
    with_assets = [each.parent for each in folders if each.name == "Assets"]
    candidates = [
        *(each for each in folders if (each / "Assets").is_dir() and (each / _SETTINGS).is_dir()),
        *with_assets,
        *(each for each in folders if (each / "package.json").is_file() and each != Path.home()),
    ]
    is_top = (each for each in folders if not (each.name and meta_of(each).is_file()))
    return candidates[0] if candidates else next(is_top)


def meta_of(path: Path) -> Path:
    return path.with_name(f"{path.name}.meta")


def _checked_blocks(path: Path) -> list[Block]:
    blocks = read_blocks(path)
    for block in blocks:
        if block.kind not in ("MonoBehaviour", "ParticleSystem"):  # these may never be needed
            _ = block.data
    return blocks


def _is_lfs_pointer(path: Path) -> bool:
    try:
        return read_bytes(path, size=len(LFS_POINTER)) == LFS_POINTER
    except InputError:
        return False


class Project:
    def __init__(self, scene: Path, assets: AssetLibrary) -> None:
        self.root, self.report = project_root(scene), Report()
        self.files: set[Path] = set()
        """The text files and models that the scene's data depend on."""
        self._scene, self._assets = scene, assets
        self._failed: set[Hashable] = set()
        self._checked: set[Path] = set()
        self._broken_metas: list[str] = []
        self._rivals: dict[str, Path] = {}
        """For a GUID that is repeated, the next asset that has it."""

    @property
    def managed_folders(self) -> tuple[Path, ...]:
        """The folders that Unity manages. It would import any file that we wrote there."""
        folders = (self.root / name for name in MANAGED_FOLDERS)
        return tuple(each for each in folders if each.is_dir())

    @cached_property
    def paths(self) -> dict[str, Path]:
        """Each asset by its GUID."""
        is_project = (self.root / "Assets").is_dir()
        tops = [self.root / name for name in ("Assets", "Packages")] if is_project else [self.root]
        found: dict[str, Path] = {}
        for meta in self._metas([*tops, *self._local_packages()]):
            try:
                with open(meta, "rb") as file:  # noqa: PTH123, since Path objects are slow to make
                    head = file.read(256)
            except OSError:
                head = b""
            guids = [each.decode().lower() for each in _GUID.findall(head)[:1]]
            if not guids or len(guids[0]) != _GUID_LENGTH or b"<<<<<<<" in head:
                self._broken_metas.append(meta)
            for guid in guids:
                path = Path(meta.removesuffix(".meta"))
                if found.setdefault(guid, path) != path:
                    self._rivals.setdefault(guid, path)
        return found

    def _local_packages(self) -> list[Path]:
        """Return the folders that the manifest names with `file:`."""
        manifest = self.root / "Packages" / "manifest.json"
        text = self.load(manifest, read_text, "text") if manifest.is_file() else None
        # Looking for //server/share would reach over the network.
        names = re.findall(r'"file:(?![/\\]{2})([^"\0]+)"', text or "")
        return [manifest.parent / name for name in names]

    def _metas(self, tops: list[Path]) -> Iterator[str]:
        seen: set[str] = set()
        holding_scene = set(map(str, self._scene.parents))
        for top in tops:
            for folder, children, names in os.walk(top, followlinks=True):
                if (real := os.path.realpath(folder)) in seen:
                    children.clear()
                    continue
                seen.add(real)
                # Unity passes over these too. A package keeps its samples in a folder with a ~.
                children[:] = [
                    name
                    for name in sorted(children)
                    if f"{folder}{os.sep}{name}" in holding_scene
                    or not (name[0] == "." or name[-1] == "~" or self._is_generated(folder, name))
                ]
                yield from (f"{folder}{os.sep}{n}" for n in sorted(names) if n.endswith(".meta"))

    @staticmethod
    def _is_generated(folder: str, name: str) -> bool:
        return name in _NEVER_SCANNED and not Path(folder, f"{name}.meta").exists()

    @cached_property
    def _by_stem(self) -> dict[str, list[str]]:
        by_stem: dict[str, list[str]] = {}
        for guid, path in self.paths.items():
            by_stem.setdefault(path.stem.casefold(), []).append(guid)
        return by_stem

    def named(self, stem: str, suffixes: Iterable[str], near: Path) -> str | None:
        """Return the GUID of an asset by its name. Of several, it is the nearest to a file."""
        guids = self._by_stem.get(stem.casefold(), ())
        return max(
            (guid for guid in guids if self.paths[guid].suffix.lower() in suffixes),
            key=lambda guid: shared_length(self.paths[guid], near),
            default=None,
        )

    def find(self, reference: Reference, kind: str) -> Path | None:
        """Return an asset's file. If there is none, it is reported once as a missing `kind`."""
        guid = reference.guid.lower()
        path = self.paths.get(guid)
        if path is not None and (rival := self._rivals.get(guid)):
            path, rival = (path, rival) if path.is_file() else (rival, path)
            if rival.is_file():
                self.report.note(
                    f"{self._shown(path)} and {self._shown(rival)} have the same GUID, and the "
                    "first is used; delete the .meta of the copy, and Unity gives it another"
                )
        if path is not None and path.is_file():
            return path
        if path is not None:
            self._assets.files.add(path)  # so that the viewer notices when it appears
            self.files.add(path)
            self._fail(guid, f"missing {kind}", path.name)
        elif guid in BUILT_IN:
            self._fail(reference, f"{kind} built into Unity", f"number {reference.file_id}")
        elif reference.file_id:
            self._fail(guid, f"{kind} that is missing or in a package", guid)
            if self._broken_metas:
                self.report.note(
                    "an asset is missing, perhaps since these have no valid GUID: "
                    f"{abridged(map(self._shown, self._broken_metas), 5)}; restore them from "
                    "version control"
                )
        return None

    def load(
        self,
        path: Path,
        load: Callable[[Path], T],
        options: Hashable,
        files: Callable[[T], Iterable[Path]] = lambda _: (),
    ) -> T | None:
        """As AssetLibrary.load, but a faulty file is reported once, and gives None."""
        self.files.add(path)
        if path in self._failed:
            return None
        try:
            asset = self._assets.load(path, load, files, options)
        except NotText:
            self._fail(path, "binary asset (set Asset Serialization to Force Text)", path.name)
        except InputError as error:
            if _is_lfs_pointer(path):
                self._fail(path, "Git LFS pointer (run git lfs pull)", path.name)
            else:
                self._fail(path, "unreadable file", self._shown(error))
        else:
            self.files.update(files(asset))
            return asset
        return None

    def _shown(self, text: object) -> str:
        return str(text).replace(f"{self.root}{os.sep}", "")

    def _note_cut_off(self, path: Path, sign: str) -> None:
        self.report.note(
            f"{self._shown(path)} seems to be cut off, as {sign}. What is there is read; restore "
            "it from version control, or save it again from Unity"
        )

    def _checked_once(self, blocks: list[Block]) -> list[Block]:
        if blocks and (path := blocks[0].path) not in self._checked:
            self._checked.add(path)
            if sign := damage.why_cut_off(blocks):
                self._note_cut_off(path, sign)
            for place in damage.numbers_not_finite(blocks):
                self.report.omit("number that is not finite, replaced by its default", place)
        return blocks

    def _fail(self, key: Hashable, kind: str, name: str) -> None:
        if key not in self._failed:
            self._failed.add(key)
            self.report.omit(kind, name)

    def scene_blocks(self) -> list[Block]:
        """Return the objects of the file that was opened, whose faults are errors."""
        self.files.add(self._scene)
        blocks = self._assets.load(self._scene, read_blocks, options="blocks")
        is_empty = not any(e.kind in ("GameObject", "PrefabInstance", "Prefab") for e in blocks)
        if (sign := damage.why_cut_off(blocks)) and (is_empty or not damage.parses(blocks[-1])):
            raise InputError(
                f"{self._scene}: it is cut off, as {sign}; restore it from version control, or "
                "save it again from Unity"
            )
        if is_empty:
            self.report.note("it holds no objects; if it should, it was cut off, so restore it")
        return self._checked_once(blocks)

    def blocks(self, path: Path) -> list[Block]:
        """Return a prefab's objects, or none if it is faulty."""
        return self._checked_once(self.load(path, _checked_blocks, "prefab") or [])

    def objects(self, path: Path) -> dict[int, Fields]:
        """Return the objects of an asset with no prefab instances in it, by file ID."""
        scope: dict[int, Fields] = {}
        parsed = self.load(path, lambda _: [(b, b.data) for b in read_blocks(path)], "objects")
        self._checked_once([block for block, _ in parsed or ()])
        for block, data in parsed or ():
            scope[block.ids[0]] = Fields(data, block.place, scope=scope)
        return scope

    def asset(self, field: Fields, kind: str) -> Fields:
        """Return the object that a field refers to, in any file. It is empty if there is none."""
        reference = field.reference()
        if reference.guid and (path := self.find(reference, kind)):
            found = self.objects(path).get(reference.file_id)
        else:
            found = field.target()
        return Fields(None, field.place) if found is None else found

    def settings(self, name: str) -> Fields:
        """Return a file of ProjectSettings, which a package does not have."""
        path = self.root / _SETTINGS / f"{name}.asset"
        objects = self.objects(path) if path.is_file() else {}
        return next(iter(objects.values()), Fields(None, str(path)))

    def importer(self, path: Path) -> Fields:
        """Return an asset's import settings."""
        meta = meta_of(path)
        if (text := self.load(meta, read_text, "text")) and not text.endswith("\n"):
            self._note_cut_off(meta, "it ends in the middle of a line")
        data = self.load(meta, lambda _: parse_yaml(text or "", meta), "meta")
        keys = [key for key in data if key.endswith("Importer")] if isinstance(data, dict) else []
        return Fields(data, str(meta))[keys[0] if keys else "Importer"]
