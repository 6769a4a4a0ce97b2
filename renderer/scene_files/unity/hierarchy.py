"""A scene's GameObjects as a tree, in our axes and with names that are unique."""

import itertools
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from renderer.scene_files.unity.prefabs import TRANSFORMS, Expanded, UnityObject
from renderer.scene_files.unity.report import Report
from renderer.scene_files.unity.serialization import MIRROR_QUATERNION, Fields, listed
from renderer.support import geometry
from renderer.support.geometry import Floats

_TRANSFORM_KEYS = "m_LocalPosition", "m_LocalRotation", "m_LocalScale"
_MIN_SCALE = 1e-6  # Unity allows 0, and we do not


class UniqueNames:
    """Makes names unique, whatever their case, by adding " #2", " #3" and so on."""

    def __init__(self) -> None:
        self._taken: set[str] = set()
        self._numbers = defaultdict[str, Iterator[int]](lambda: itertools.count(2))

    def take(self, wanted: str) -> str:
        name = wanted
        while name.casefold() in self._taken:
            name = f"{wanted} #{next(self._numbers[wanted])}"
        self._taken.add(name.casefold())
        return name


@dataclass(eq=False)
class GameObject:
    """A GameObject, with its local and world transforms in our axes."""

    name: str
    fields: Fields
    transform: UnityObject
    parent: "GameObject | None"
    components: list[UnityObject]
    """Those other than its transform."""
    children: list["GameObject"] = field(default_factory=list)

    def __post_init__(self) -> None:
        parent, transform = self.parent, self.transform
        self.is_finite = all(transform[key].is_finite() for key in _TRANSFORM_KEYS)
        self.is_active = self.is_finite and self.fields["m_IsActive"].flag(True)
        self.is_shown: bool = self.is_active and (parent is None or parent.is_shown)
        """Whether it and all above it are active."""
        self.layer = self.fields["m_Layer"].integer() % 32
        self.position = transform["m_LocalPosition"].point()
        quaternion = transform["m_LocalRotation"].vector(0, 0, 0, 1) * MIRROR_QUATERNION
        self.rotation = geometry.rotation_from_quaternion(quaternion)
        scale = transform["m_LocalScale"].vector(1, 1, 1)
        self.scale = np.copysign(np.maximum(np.abs(scale), _MIN_SCALE), scale)
        local = geometry.compose(self.position, self.rotation, self.scale)
        self.world: Floats = parent.world @ local if parent else local
        self.world_rotation: Floats = (
            parent.world_rotation @ self.rotation if parent else self.rotation
        )
        is_uniform = bool(np.ptp(self.scale) < 1e-4 * self.scale[0])
        self.keeps_angles: bool = is_uniform and (parent is None or parent.keeps_angles)
        """Whether its space is neither stretched nor mirrored."""

    def enabled(self, kind: str) -> list[UnityObject]:
        """Return its enabled components of one class, or of one script's GUID."""
        chosen = [each for each in self.components if kind in (each.kind, each.script)]
        return [each for each in chosen if each["m_Enabled"].flag(True)]

    def first(self, kind: str) -> Fields:
        """Return the first of `enabled(kind)`, or empty fields if there is none."""
        return next(iter(self.enabled(kind)), Fields(None, self.fields.place))

    def object_keys(self) -> dict[str, Any]:
        """Return its name, parent, transform and visibility as the keys of an object."""
        keys = self._placed(self.parent, self.position, self.rotation)
        if (scale := listed(self.scale)) != [1, 1, 1]:
            keys["scale"] = scale
        return keys if self.is_active else {**keys, "visible": False}

    def unscaled_keys(self) -> dict[str, Any]:
        """Return the keys of a light or camera on it. Unlike ours, Unity's ignore scale."""
        if self.parent and self.parent.keeps_angles and self.parent.is_shown:
            return self._placed(self.parent, self.position, self.rotation)
        return self._placed(None, self.world[:3, 3], self.world_rotation)

    def _placed(
        self, parent: "GameObject | None", position: Floats, rotation: Floats
    ) -> dict[str, Any]:
        keys: dict[str, Any] = {"name": self.name, **({"parent": parent.name} if parent else {})}
        degrees = geometry.euler_from_rotation(rotation).round(4)
        placed = {"position": listed(position), "rotation": listed(degrees)}
        return keys | {key: value for key, value in placed.items() if any(value)}


class Hierarchy:
    def __init__(self, scene: Expanded, report: Report) -> None:
        self.objects: list[GameObject] = []
        """Each comes before its children."""
        self._of_part: dict[UnityObject, GameObject] = {}
        components = defaultdict[UnityObject | None, list[UnityObject]](list)
        children = defaultdict[UnityObject | None, list[UnityObject]](list)
        for each in scene.objects:
            if each.kind in TRANSFORMS:
                children[each["m_Father"].target()].append(each)
            elif not each.is_removed:
                components[each.owner].append(each)

        names, reached = UniqueNames(), set()
        stack: list[tuple[UnityObject, GameObject | None, bool]]
        stack = [(root, None, False) for root in reversed(scene.roots)]
        while stack:
            transform, parent, is_removed = stack.pop()
            if transform in reached:
                continue
            reached.add(transform)
            node, owner = None, transform.owner
            if owner is not None and not (is_removed or owner.is_removed):
                name = names.take(owner["m_Name"].text("GameObject"))
                node = GameObject(name, owner, transform, parent, components[owner])
                self.objects.append(node)
                if not node.is_finite:
                    report.omit("object whose position, rotation or scale is not finite", name)
                self._of_part.update(dict.fromkeys([owner, transform, *node.components], node))
                if parent:
                    parent.children.append(node)
            stack += [(child, node, node is None) for child in reversed(children[transform])]
        for transform in itertools.chain(*children.values()):
            if transform not in reached:
                name = transform.owner["m_Name"].text() if transform.owner else ""
                report.omit("object whose parent is missing", name)

    def referred_to(self, reference: Fields) -> GameObject | None:
        """Return the GameObject that a field names, itself or by one of its components."""
        return self._of_part.get(reference.target())

    def shown(self, kind: str) -> Iterator[tuple[GameObject, UnityObject]]:
        """Yield the enabled components of a class or script that are on active objects."""
        for node in self.objects:
            if node.is_shown:
                yield from ((node, each) for each in node.enabled(kind))
