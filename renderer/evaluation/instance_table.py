"""What a scene draws, as arrays with one row for each mesh instance. transforms.py says where."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from renderer.evaluation.flatten import DrawableSpec, FlattenedObject, PartSettings
from renderer.scene import schema
from renderer.scene.data import SceneData, label
from renderer.support import limits
from renderer.support.geometry import (
    Array,
    Bools,
    Index,
    Ints,
    Records,
    hierarchy_levels,
    inherited,
    ranges,
)

USAGES = (None, "off", "blend_probes", "proxy_volume", "adaptive_volume")
"""The values of `light_probes`, in the order of their numbers in the `usage` column."""

INSTANCE = np.dtype(
    [
        ("object", "i4"),
        ("part", "i4"),
        ("drawable", "i4"),
        ("visible", "?"),
        ("shadows_only", "?"),
        ("static", "?"),
        ("reflection_static", "?"),
        ("animated", "?"),  # which a static one may be too
        ("layer", "u1"),
        ("layers", "u4"),  # a mask of rendering layers
        ("usage", "u1"),
        ("anchor", "i4"),  # an object, or -1
        ("proxy_volume", "i4"),  # a proxy volume, or -1
        ("repeats", "i4"),  # the model's own instancing
    ]
)


class ProxyVolumeBinding(NamedTuple):
    """A proxy volume, with the object and the node (or -1) that it is attached to."""

    object: int
    node: int
    volume: schema.ProxyVolume


@dataclass(frozen=True, eq=False)
class InstanceTable:
    """`table["visible"]` is a column, with the names of INSTANCE.

    An object's rows are contiguous: for each of its `instances`, each part of its model.
    """

    names: list[str]
    """This and the next seven fields have an item for each object."""
    flattened: list[FlattenedObject]
    parents: Ints
    levels: list[Ints]
    movable: Bools
    """Whether each object is animated or not static, or is below one that is."""
    hidden: Bools
    """Whether each is not `visible`, or is below one that is not."""
    first_rows: Ints
    """(objects + 1,): where each object's rows start."""
    copies: Ints
    """The length of each object's `instances`; -1 if it has none."""
    specs: list[DrawableSpec]
    proxy_volumes: list[ProxyVolumeBinding]
    columns: dict[str, Array]

    def __len__(self) -> int:
        return int(self.first_rows[-1])

    def __getitem__(self, column: str) -> Array:
        return self.columns[column]

    @cached_property
    def drawn(self) -> Bools:
        """(instances,) bool: whether cameras see it."""
        return self["visible"] & ~self["shadows_only"]

    @cached_property
    def animated(self) -> list[int]:
        """The objects that have keyframes or play a clip."""
        return [index for index, each in enumerate(self.flattened) if each.tracks or each.clip]

    @cached_property
    def animates_materials(self) -> bool:
        return any(each.at_time for each in self.specs)

    def describe(self, row: Index) -> str:
        """Return a row's name: `object`, `object[copy]` or `object/node`."""
        owner = self["object"][row]
        model, name = self.flattened[owner].model, self.names[owner]
        if self.copies[owner] >= 0:
            start, end = self.first_rows[owner : owner + 2]
            name += f"[{(row - start) * self.copies[owner] // (end - start)}]"
        if len(model.nodes.names) > 1:
            name += "/" + model.nodes.names[model.parts[self["part"][row]].node]
        return name

    @cached_property
    def ids(self) -> tuple[Ints, dict[int, str]]:
        """An id from 1 up for each row, shared by rows of one name, and the names by id."""
        numbers: dict[str, int] = {}
        names = map(self.describe, range(len(self)))
        ids = np.array([numbers.setdefault(name, len(numbers) + 1) for name in names], np.uint32)
        return ids, {number: name for name, number in numbers.items()}


def build_instance_table(scene: SceneData, flattened: list[FlattenedObject]) -> InstanceTable:
    entries = list(scene.objects)
    index_of = {entry.name: index for index, entry in enumerate(entries) if entry.name}
    parents = np.array([index_of.get(entry.parent or "", -1) for entry in entries], int)
    levels = hierarchy_levels(parents)
    movable = np.array([bool(e.keyframes) or e.static is False for e in entries], bool)
    hidden = np.array([not entry.visible for entry in entries], bool)
    keyframed = np.array([bool(entry.keyframes) for entry in entries], bool)
    movable, hidden, keyframed = (
        inherited(each, parents, levels) for each in (movable, hidden, keyframed)
    )
    proxy_volumes = [
        ProxyVolumeBinding(index, node, volume)
        for index, flat in enumerate(flattened)
        for node, volume in flat.volumes.items()
    ]
    proxy_volume_at = {
        (proxy_volume.object, proxy_volume.node): number
        for number, proxy_volume in enumerate(proxy_volumes)
    }
    nearest = np.array([proxy_volume_at.get((index, -1), -1) for index in range(len(entries))], int)
    for level in levels[1:]:
        nearest[level] = np.where(nearest[level] < 0, nearest[parents[level]], nearest[level])

    def proxy_volume_of(index: int, settings: PartSettings) -> int:
        if settings.volume_override:
            return proxy_volume_at.get((index_of[settings.volume_override], -1), -1)
        node = settings.volume_node
        return nearest[index] if node is None else proxy_volume_at[index, node]

    specs: dict[DrawableSpec, int] = {}
    pieces = np.array(
        [
            (
                index,
                number,
                specs.setdefault(settings.spec, len(specs)),
                settings.visible and not hidden[index],
                settings.shadows_only,
                static := _or_default(settings.static, not (settings.animated or movable[index])),
                _or_default(settings.reflection_static, static),
                settings.animated or keyframed[index],
                settings.layer,
                settings.layers,
                USAGES.index(settings.light_probes),
                index_of.get(settings.anchor or "", -1),
                proxy_volume_of(index, settings),
                1 if part.copies is None else len(part.copies),
            )
            for index, each in enumerate(flattened)
            for number, (part, settings) in enumerate(
                zip(each.model.parts, each.pieces, strict=True)
            )
        ],
        INSTANCE,
    )
    pieces["static"] &= pieces["visible"]
    pieces["reflection_static"] &= pieces["visible"]
    copies = np.array([-1 if e.instances is None else len(e.instances) for e in entries], int)
    first_rows, rows = _repeat(pieces, np.abs(copies))
    names = [label(entries, index, "objects") for index in range(len(entries))]
    columns = {name: np.ascontiguousarray(rows[name]) for name in INSTANCE.names or ()}
    return InstanceTable(
        names,
        flattened,
        parents,
        levels,
        movable,
        hidden,
        first_rows,
        copies,
        list(specs),
        proxy_volumes,
        columns,
    )


def _or_default(given: bool | None, default: bool) -> bool:
    return default if given is None else given


def _repeat(pieces: Records, copies: Ints) -> tuple[Ints, Records]:
    """Repeat each object's parts for its copies. Return `first_rows`, and the rows."""
    in_model = np.bincount(pieces["object"], pieces["repeats"], len(copies)).astype(int)
    limits.INSTANCES.check(int(in_model @ copies), "the scene")
    owner, place = ranges(in_model * copies)
    source = (np.cumsum(in_model) - in_model)[owner] + place % in_model[owner]
    return np.cumsum([0, *(in_model * copies)]), np.repeat(pieces, pieces["repeats"])[source]
