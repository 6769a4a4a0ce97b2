"""What a scene draws, as arrays with one row for each mesh instance. It says nothing of where."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from renderer.scene import schema
from renderer.scene.contents import Contents, label
from renderer.scene.expansion import Expansion, Piece, Recipe
from renderer.support import geometry, limits
from renderer.support.geometry import Array, Index

USAGES = (None, "off", "blend_probes", "proxy_volume", "adaptive_volume")
"""The values of `light_probes`, in the order of their numbers in the `usage` column."""

INSTANCE = np.dtype(
    [
        ("object", "i4"),
        ("part", "i4"),
        ("drawable", "i4"),
        ("visible", "?"),
        ("static", "?"),
        ("layers", "u4"),
        ("usage", "u1"),
        ("anchor", "i4"),  # an object, or -1
        ("holder", "i4"),  # a proxy volume, or -1
        ("repeats", "i4"),  # the model's own instancing
    ]
)


class Holder(NamedTuple):
    """A proxy volume and what carries it."""

    object: int
    node: int
    volume: schema.ProxyVolume


@dataclass(frozen=True, eq=False)
class Inventory:
    """An object's rows are contiguous: for each of its `instances`, each part of its model."""

    names: list[str]
    expansions: list[Expansion]
    parents: Array
    levels: list[Array]
    movable: Array
    """Whether each object is animated or not static, or is below one that is."""
    first_rows: Array
    copies: Array
    """The length of each object's `instances`; -1 if it has none."""
    recipes: list[Recipe]
    holders: list[Holder]
    columns: dict[str, Array]

    def __len__(self) -> int:
        return int(self.first_rows[-1])

    def __getitem__(self, column: str) -> Array:
        return self.columns[column]

    @cached_property
    def animated(self) -> list[int]:
        return [index for index, each in enumerate(self.expansions) if each.tracks or each.clip]

    def describe(self, row: Index) -> str:
        """`object`, `object[copy]` or `object/node`."""
        owner = self["object"][row]
        model, name = self.expansions[owner].model, self.names[owner]
        if self.copies[owner] >= 0:
            start, end = self.first_rows[owner : owner + 2]
            name += f"[{(row - start) * self.copies[owner] // (end - start)}]"
        if len(model.nodes.names) > 1:
            name += "/" + model.nodes.names[model.parts[self["part"][row]].node]
        return name

    @cached_property
    def ids(self) -> tuple[Array, dict[int, str]]:
        """An id from 1 up for each row, shared by rows of one name, and the names by id."""
        numbers: dict[str, int] = {}
        names = map(self.describe, range(len(self)))
        ids = np.array([numbers.setdefault(name, len(numbers) + 1) for name in names], np.uint32)
        return ids, {number: name for name, number in numbers.items()}


def take_inventory(scene: Contents, expansions: list[Expansion]) -> Inventory:
    entries = list(scene.objects)
    index_of = {entry.name: index for index, entry in enumerate(entries) if entry.name}
    parents = np.array([index_of.get(entry.parent or "", -1) for entry in entries], int)
    levels = geometry.hierarchy_levels(parents)
    movable = np.array([bool(e.keyframes) or e.static is False for e in entries], bool)
    hidden = np.array([not entry.visible for entry in entries], bool)
    holders = [
        Holder(index, node, volume)
        for index, expansion in enumerate(expansions)
        for node, volume in expansion.volumes.items()
    ]
    holder_at = {(holder.object, holder.node): number for number, holder in enumerate(holders)}
    nearest = np.array([holder_at.get((index, -1), -1) for index in range(len(entries))], int)
    for level in levels[1:]:
        movable[level] |= movable[parents[level]]
        hidden[level] |= hidden[parents[level]]
        nearest[level] = np.where(nearest[level] < 0, nearest[parents[level]], nearest[level])

    def holder_of(index: int, piece: Piece) -> int:
        if piece.borrowed_volume:
            return holder_at.get((index_of[piece.borrowed_volume], -1), -1)
        return nearest[index] if piece.volume_node is None else holder_at[index, piece.volume_node]

    recipes: dict[Recipe, int] = {}
    pieces = np.array(
        [
            (
                index,
                number,
                recipes.setdefault(piece.recipe, len(recipes)),
                piece.visible and not hidden[index],
                not (piece.animated or movable[index]) if piece.static is None else piece.static,
                piece.layers,
                USAGES.index(piece.light_probes),
                index_of.get(piece.anchor or "", -1),
                holder_of(index, piece),
                1 if part.copies is None else len(part.copies),
            )
            for index, each in enumerate(expansions)
            for number, (part, piece) in enumerate(zip(each.model.parts, each.pieces, strict=True))
        ],
        INSTANCE,
    )
    pieces["static"] &= pieces["visible"]
    copies = np.array([-1 if e.instances is None else len(e.instances) for e in entries], int)
    first_rows, rows = _repeat(pieces, np.abs(copies))
    names = [label(entries, index, "objects") for index in range(len(entries))]
    columns = {name: np.ascontiguousarray(rows[name]) for name in INSTANCE.names or ()}
    return Inventory(
        names,
        expansions,
        parents,
        levels,
        movable,
        first_rows,
        copies,
        list(recipes),
        holders,
        columns,
    )


def _repeat(pieces: Array, copies: Array) -> tuple[Array, Array]:
    """Each object's first row, with one more at the end, and the rows."""
    in_model = np.bincount(pieces["object"], pieces["repeats"], len(copies)).astype(int)
    limits.INSTANCES.check(int(in_model @ copies), "the scene")
    owner, place = geometry.ranges(in_model * copies)
    source = (np.cumsum(in_model) - in_model)[owner] + place % in_model[owner]
    return np.cumsum([0, *(in_model * copies)]), np.repeat(pieces, pieces["repeats"])[source]
