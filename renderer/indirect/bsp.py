"""A binary space partition of each cell of a probe volume, by the planes of the walls in it.

Fuchs, Kedem and Naylor, "On Visible Surface Generation by A Priori Tree Structures", 1980. All the
cells' trees share two arrays. A node is the row of a split if it is 0 or more, and otherwise the
leaf ~node. A cell with no wall in it is a single leaf.
"""

from dataclasses import dataclass

import numpy as np

from renderer.support.geometry import Floats, Ints, dot


@dataclass(frozen=True, eq=False)
class Bsp:
    roots: Ints
    """(cells,): each one's first node."""
    planes: Floats
    """(splits, 4) in lattice space. A point is in front if dot(xyz, point) + w is positive."""
    children: Ints
    """(splits, 2): the nodes behind each plane and in front. They come after their split."""

    def find_leaves(self, cells: Ints, points: Floats) -> Ints:
        """Return the leaf of each point, (n, 3) in lattice space, within its cell."""
        nodes = self.roots[cells]
        while len(rows := np.flatnonzero(nodes >= 0)):
            planes = self.planes[nodes[rows]]
            in_front = dot(planes[:, :3], points[rows]) + planes[:, 3] > 0
            nodes[rows] = self.children[nodes[rows], in_front.astype(int)]
        return ~nodes

    def merge_leaves(self, merged: Ints) -> "Bsp":
        """Return the BSP with leaf i renumbered as merged[i], less the splits left idle."""
        splits = len(self.planes)
        # What each node becomes. Leaves are in reverse after the splits, so a node is its index.
        becomes = np.concatenate([np.arange(splits), ~merged[::-1]])
        while True:
            children = becomes[self.children]
            needless = (children[:, 0] == children[:, 1]) & (becomes[:splits] >= 0)
            if not needless.any():
                break
            becomes[:splits][needless] = children[needless, 0]
        kept = becomes[:splits] >= 0
        becomes[:splits][kept] = np.arange(kept.sum())
        return Bsp(becomes[self.roots], self.planes[kept], becomes[self.children[kept]])
