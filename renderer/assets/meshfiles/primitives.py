"""Faces, lines and points as a file lists them: what a reader hands to `assembly`."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from renderer.assets.mesh import Topology
from renderer.support.color import linear_from_srgb
from renderer.support.geometry import Array, Bools, Floats, Ints

ABSENT = -1
"""The index of a corner that has no value for an attribute."""


class Indexed(NamedTuple):
    """A vertex attribute with indices of its own, as OBJ and FBX store them."""

    values: Floats
    """(N, width) float32, with the meaning that `Mesh.attributes` has."""
    indices: Ints | None = None
    """(corners,): each corner's row, or ABSENT. None if there is a row for each vertex."""


@dataclass(frozen=True, eq=False)
class Primitives:
    """Polygons, line segments or points, with their corners laid end to end."""

    topology: Topology
    counts: Ints
    """(primitives,): how many corners each has."""
    vertices: Ints
    """(corners,): each corner's row in the file's positions."""
    groups: Ints
    """(primitives,): each one's row in the reader's list of node and material names."""
    attributes: dict[str, Indexed] = field(default_factory=dict)
    smoothing: Ints | None = None
    """(primitives,): smoothing groups, as `generate_normals` takes them."""

    @classmethod
    def of_one_size(
        cls, topology: Topology, vertices: Ints, attributes: dict[str, Indexed]
    ) -> "Primitives":
        """Return primitives in the first group, from (primitives, corners) vertex indices."""
        counts, groups = (
            np.broadcast_to(np.int32(each), len(vertices)) for each in (vertices.shape[1], 0)
        )
        return cls(topology, counts, vertices.ravel(), groups, attributes)

    def at_corners(self, corners: Ints | Bools) -> tuple[Ints, dict[str, Indexed]]:
        """Return the vertices and attributes of some corners, chosen by index or by mask."""
        return self.vertices[corners], {
            name: Indexed(values, None if indices is None else indices[corners])
            for name, (values, indices) in self.attributes.items()
        }

    def select(self, kept: Bools) -> "Primitives":
        """Return those for which `kept`, (primitives,) bool, is true."""
        if kept.all():
            return self
        vertices, attributes = self.at_corners(np.repeat(kept, self.counts))
        smoothing = None if self.smoothing is None else self.smoothing[kept]
        return Primitives(
            self.topology, self.counts[kept], vertices, self.groups[kept], attributes, smoothing
        )


def flip_v(uv: Floats) -> Floats:
    """Return (N, 2) UVs with v = 0 at the top of the image, from those with it at the bottom."""
    return np.column_stack([uv[:, 0], 1 - uv[:, 1]])


def linear_colors(srgb: Array, white: float | None = None) -> Floats:
    """Return (N, 3) float32 from sRGB.

    Unless given, white is the first of 1, 255 and 65535 that fits.
    """
    srgb = np.nan_to_num(srgb.astype(np.float32), posinf=0.0, neginf=0.0)
    if white is None:
        brightest = srgb.max(initial=0)
        white = next((each for each in (1, 255) if brightest < 1.5 * each), 65535)
    return linear_from_srgb(np.clip(srgb / white, 0, 1.5))
