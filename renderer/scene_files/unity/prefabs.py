"""Expands a scene's prefab instances, however they nest, into objects with their overrides."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from renderer.scene_files.unity.models import Models
from renderer.scene_files.unity.project import Project
from renderer.scene_files.unity.serialization import Block, Fields, OuterReference, Reference
from renderer.support import limits
from renderer.support.errors import InputError

TRANSFORMS = ("Transform", "RectTransform")

_INSTANCES = ("PrefabInstance", "Prefab")  # the second is from before Unity 2018.3
_STEP = re.compile(r"Array\.data\[(\d{1,9})\]|(Array\.size|[^.]+)")
_RESIZE = "Array.size"
_ID_BITS = (1 << 63) - 1


class UnityObject(Fields):
    """One object of a scene. The instances of a prefab share its Blocks, but not these."""

    def __init__(self, block: Block, scope: dict[int, "UnityObject"]) -> None:
        super().__init__(None, block.place, scope=scope)
        self.block, self.kind, self.is_removed = block, block.kind, False
        self.address: tuple[int, ...] = block.ids[:1]
        """The file IDs of the prefab instances that it is in, outermost first, and then its own."""
        self.in_prefab: Reference | None = None
        """What the outermost of those instances calls it."""
        self._overrides: list[tuple[str, Any]] = []

    @property
    def data(self) -> Any:
        if self._data is None:
            self._data = self.block.data
        for path, value in self._overrides:
            steps = [name or int(index) for index, name in _STEP.findall(path)]
            self._data = _with_value(self._data, steps, value)
        self._overrides.clear()
        return self._data

    def __bool__(self) -> bool:
        return True  # without parsing it

    @property
    def owner(self) -> "UnityObject | None":
        """The GameObject that it is a component of."""
        return self.scope.get(self.block.peek("m_GameObject").file_id)

    @property
    def script(self) -> str:
        """The GUID of its script, if it is a MonoBehaviour."""
        return self.block.peek("m_Script").guid if self.kind == "MonoBehaviour" else ""

    def override(self, path: str, value: Any) -> None:
        self._overrides.append((path, value))


def _with_value(data: Any, steps: list[Any], value: Any) -> Any:
    """Return a copy in which one value is replaced. As in Unity, a stale index changes nothing."""
    if not steps:
        return value
    step, items = steps[0], data if isinstance(data, list) else []
    if step == _RESIZE:
        size = min(int(value) if str(value).isdecimal() else 0, limits.LIGHT_PROBES.maximum + 1)
        return items[:size] + (items[-1:] or [""]) * (size - len(items))
    if isinstance(step, int):
        changed = [_with_value(each, steps[1:], value) for each in items[step : step + 1]]
        return items[:step] + changed + items[step + 1 :]
    table = data if isinstance(data, dict) else {}
    return {**table, step: _with_value(table.get(step), steps[1:], value)}


@dataclass
class Expanded:
    """The objects of one file, with those of its prefab instances."""

    objects: list[UnityObject] = field(default_factory=list)
    by_id: dict[int, UnityObject] = field(default_factory=dict)
    roots: list[UnityObject] = field(default_factory=list)
    """The transforms with no parent."""


class PrefabExpander:
    def __init__(self, project: Project, models: Models) -> None:
        self._project, self._models = project, models
        self._open: list[Path] = []
        self._count = 0

    def expand(self, blocks: list[Block]) -> Expanded:
        """Return new objects for one file."""
        result = Expanded()
        self._count += len(blocks)
        limits.UNITY_OBJECTS.check(self._count, blocks[0].path, "split the scene")
        instances: dict[int, Expanded] = {}
        for block in blocks:
            if block.stripped:
                continue
            if block.kind in _INSTANCES:
                instances[block.ids[0]] = self._add_instance(block, result)
                continue
            result.objects.append(made := UnityObject(block, result.by_id))
            result.by_id.update(dict.fromkeys(block.ids, made))
            if block.kind in TRANSFORMS and not block.peek("m_Father").file_id:
                result.roots.append(made)
        for block in (each for each in blocks if each.stripped):
            stub = Fields(block.data, block.place)
            instance = stub.first("m_PrefabInstance", "m_PrefabInternal").reference()
            source = stub.first("m_CorrespondingSourceObject", "m_PrefabParentObject").reference()
            if found := instances.get(instance.file_id, Expanded()).by_id.get(source.file_id):
                result.by_id[block.ids[0]] = found
        return result

    def _add_instance(self, block: Block, outer: Expanded) -> Expanded:
        instance = Fields(block.data, block.place)
        source = instance.first("m_SourcePrefab", "m_ParentPrefab").reference()
        path = self._project.find(source, "prefab or model")
        if path in self._open or len(self._open) > limits.NESTING.maximum:
            raise InputError(f"{block.place}: {path} holds an instance of itself; remove that")
        if path is None or not (blocks := self._blocks(path, source.guid)):
            return Expanded()
        self._open.append(path)
        inner = self.expand(blocks)
        self._open.pop()

        changes = instance["m_Modification"]
        self._modify(inner, changes["m_Modifications"].items(), outer, path)
        for key in ("m_RemovedComponents", "m_RemovedGameObjects"):
            for removed in changes[key].items():
                if found := inner.by_id.get(removed.reference().file_id):
                    found.is_removed = True
        if parent := changes["m_TransformParent"].reference().file_id:
            for root in inner.roots:
                root.override("m_Father", OuterReference({"fileID": parent}, outer.by_id))
        else:
            outer.roots += inner.roots
        _note_instance(inner, block.ids[0], source.guid, changes["m_Modifications"].items())
        outer.objects += inner.objects
        # Unity numbers an instance's object by the XOR of its ID in the prefab and the instance's.
        for file_id, each in inner.by_id.items():
            outer.by_id.setdefault((block.ids[0] ^ file_id) & _ID_BITS, each)
        return inner

    def _blocks(self, path: Path, guid: str) -> list[Block]:
        if path.suffix.lower() == ".prefab":
            return self._project.blocks(path)
        model = self._models.get(path, guid)
        return model.blocks if model else []

    def _modify(self, inner: Expanded, changes: list[Fields], outer: Expanded, path: Path) -> None:
        by_target: dict[int, dict[str, Any]] = {}
        for change in changes:
            reference = change["objectReference"]
            value: Any = change["value"].text()
            if reference.reference().file_id:
                value = OuterReference(reference.data, outer.by_id)
            target = change["target"].reference().file_id
            by_target.setdefault(target, {})[change["propertyPath"].text("?")] = value
        if path.suffix.lower() != ".prefab":
            _identify_root(inner, by_target)
        for target, values in by_target.items():
            if (found := inner.by_id.get(target)) is None:
                self._project.report.omit(
                    "override of an object that is not in its prefab or model", path.name
                )
                continue
            for key in sorted(values, key=lambda key: not key.endswith(_RESIZE)):
                found.override(key, values[key])


def _note_instance(inner: Expanded, instance: int, guid: str, changes: list[Fields]) -> None:
    """Set each object's `address` and `in_prefab`. A model's may have several possible IDs."""
    targets = {each["target"].reference().file_id for each in changes}
    overridden = {inner.by_id[each]: each for each in targets if each in inner.by_id}
    for each in inner.objects:
        own = each.block.ids[0]
        if each.in_prefab:
            own = (each.address[0] ^ each.in_prefab.file_id) & _ID_BITS
        each.address = (instance, *each.address)
        each.in_prefab = Reference(overridden.get(each, own), guid)


def _identify_root(model: Expanded, by_target: dict[int, dict[str, Any]]) -> None:
    """Find a model's root when its importer numbers objects in a way that we do not know.

    Every instance overrides its root's name, and the whole of its position and rotation.
    """
    (root,) = model.roots
    signs = (root, {"m_LocalPosition.x", "m_LocalRotation.w"}), (root.owner, {"m_Name"})
    for wanted, keys in signs:
        targets = [target for target, values in by_target.items() if keys <= values.keys()]
        if wanted is not None and all(model.by_id.get(each) is not wanted for each in targets):
            unknown = [each for each in targets if each not in model.by_id]
            model.by_id.update(dict.fromkeys(unknown[:1], wanted))
