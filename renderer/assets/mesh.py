"""Vertex data that is drawn with one material."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from renderer.support.errors import InputError
from renderer.support.geometry import Array, Floats, Ints, length, normalize
from renderer.support.memo import digest

Topology = Literal["triangles", "lines", "points"]

ATTRIBUTE_WIDTHS = {
    "position": 3,
    "normal": 3,
    "tangent": 4,
    "uv0": 2,
    "uv1": 2,
    "color": 4,
    "joints0": 4,
    "weights0": 4,
    "joints1": 4,
    "weights1": 4,
}

FARTHEST_VERTEX = 1e9
"""Every coordinate of a vertex must be smaller than this, in the mesh's own units."""


def is_far_from_origin(center: Floats, extent: Floats) -> bool:
    """Return whether float32 is visibly coarse for a box, as it is in map coordinates.

    float32 resolves about 1e-7 of the distance from the origin. `extent` is the box's half-size.
    """
    distance, radius = float(np.abs(center).max()), float(length(extent.astype(float)))
    return radius > 0 and distance > radius * (10 if distance > 1e5 else 1000)


@dataclass(frozen=True, eq=False)
class Mesh:
    attributes: dict[str, Floats]
    """(vertices, width) float32 by the names above, in the mesh's own space.

    Only `position` is required. v = 0 is an image's top row.
    """
    indices: Ints
    """(corners,) uint32."""
    topology: Topology = "triangles"
    morphs: Floats | None = None
    """(targets, vertices, 3, 3): offsets of the position, normal and tangent."""
    back_to_back: bool = False
    """Whether each triangle has another surface in the same place that faces the other way."""

    @classmethod
    def build(
        cls,
        place: str,
        attributes: dict[str, Array],
        indices: Ints,
        topology: Topology = "triangles",
        morphs: Floats | None = None,
    ) -> "Mesh":
        """Return a mesh from outside data, which is checked here once for every format.

        It takes over float32 arrays that own their data, so the caller must not change them.
        """
        count = len(attributes["position"])
        checked = {}
        for name, width in ATTRIBUTE_WIDTHS.items():
            if name not in attributes:
                continue
            values = np.require(attributes[name], np.float32, ["C", "E", "OWNDATA", "WRITEABLE"])
            if name == "color" and values.shape == (count, 3):
                values = np.column_stack([values, np.ones(count, np.float32)])
            if values.shape != (count, width):
                raise InputError(
                    f"{place}: {name} has shape {values.shape}, but {count} vertices need "
                    f"({count}, {width}); export it again"
                )
            if name == "position" and not (np.abs(values) < FARTHEST_VERTEX).all():
                raise InputError(f"{place}: a vertex is NaN or over 1e9 away; remove it")
            values[~np.isfinite(values)] = 0
            checked[name] = values
        if indices.size == 0:
            raise InputError(f"{place}: there is nothing to draw in it; export it with its faces")
        if indices.min() < 0 or indices.max() >= count:
            wrong = indices.min() if indices.min() < 0 else indices.max()
            raise InputError(
                f"{place}: a face uses vertex {wrong}, but there are {count}; export it again"
            )
        if "normal" in checked:
            checked["normal"] = normalize(checked["normal"])
            if not checked["normal"].any():
                del checked["normal"]
        return cls(checked, indices.astype(np.uint32).ravel(), topology, morphs)

    @property
    def positions(self) -> Floats:
        return self.attributes["position"]

    @property
    def triangles(self) -> Ints:
        if self.topology != "triangles":
            return np.empty((0, 3), int)
        return self.indices.reshape(-1, 3)

    def rewound(self) -> "Mesh":
        """Return a mesh of triangles with the opposite winding, which a mirrored mesh needs."""
        return replace(self, indices=self.triangles[:, ::-1].ravel())

    @property
    def morph_count(self) -> int:
        return 0 if self.morphs is None else len(self.morphs)

    @cached_property
    def influences(self) -> tuple[Ints, Floats]:
        """Each vertex's joints and their weights, both (vertices, 4) or (vertices, 8)."""
        sets = [index for index in "01" if f"joints{index}" in self.attributes]
        joints = np.hstack([self.attributes[f"joints{index}"] for index in sets])
        return joints.astype(int), np.hstack([self.attributes[f"weights{index}"] for index in sets])

    @cached_property
    def bounds(self) -> tuple[Floats, Floats]:
        """The (3,) centre and (3,) half-size of its bounding box, in the mesh's space."""
        low, high = self.positions.min(axis=0), self.positions.max(axis=0)
        return (low + high) / 2, (high - low) / 2

    @cached_property
    def joint_bounds(self) -> tuple[Ints, Floats, Floats]:
        """The joints in use, and the centre and half-size of the vertices that each one moves."""
        joints, weights = self.influences
        vertex, slot = np.nonzero(weights)
        used, joint = np.unique(joints[vertex, slot], return_inverse=True)
        low = np.full((len(used), 3), np.inf)
        high = np.full((len(used), 3), -np.inf)
        np.minimum.at(low, joint, self.positions[vertex])
        np.maximum.at(high, joint, self.positions[vertex])
        return used, (low + high) / 2, (high - low) / 2

    @cached_property
    def morph_reach(self) -> Floats:
        """(targets, 3): how far each morph target moves any vertex along each axis."""
        return np.zeros((0, 3)) if self.morphs is None else np.abs(self.morphs[:, :, 0]).max(axis=1)

    @cached_property
    def digest(self) -> str:
        return digest(list(self.attributes.items()), self.indices, self.topology, self.morphs)
