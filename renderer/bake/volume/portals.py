"""The openings between the leaves of a volume's BSP.

A portal is a polygon that two leaves share, on a split or on a face between cells (Teller,
"Visibility Computations in Densely Occluded Polyhedral Environments", 1992). Short rays through it
tell how much of it a surface covers. Everything here is in lattice space.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from renderer.bake.analysis.tracer import Tracer
from renderer.bake.volume.partition import ROUNDING
from renderer.indirect.bricks import BrickTree
from renderer.indirect.bsp import Bsp
from renderer.support.geometry import Floats, Ints, dot, perpendiculars
from renderer.support.polygons import Polygons, box_planes
from renderer.support.threads import chunk_slices, map_chunks

_SQUARE = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])
_TOWARD_VERTEX = 0.85  # the outer rays' place, from centre (0) to vertex (1); they miss edge cracks
_RAYS_PER_CELL = 32  # roughly, for the size of a chunk


class Portals(NamedTuple):
    leaves: Ints
    """(portals, 2). Between cells of different sizes, the first is in the smaller."""
    openings: Floats
    """(portals,): the open area of each, in square spacings."""


def find_portals(tree: BrickTree, bsp: Bsp, tracer: Tracer, tolerance: float) -> Portals:
    """Return the open portals. `tolerance` is the one that the BSP was built with."""
    chunks = chunk_slices(len(bsp.roots), _RAYS_PER_CELL)
    found = map_chunks(_PortalFinder(tree, bsp, tracer, tolerance), chunks)
    return Portals(*map(np.concatenate, zip(*found, strict=True)))


@dataclass(frozen=True, eq=False)
class _PortalFinder:
    tree: BrickTree
    bsp: Bsp
    tracer: Tracer
    tolerance: float

    def __call__(self, rows: slice) -> Portals:
        """Return the open portals in some cells and on their faces."""
        cells = np.arange(rows.start, rows.stop)
        on_boundaries, on_splits = self._between_cells(cells), self._on_splits(cells)
        polygons = Polygons.join([on_boundaries[0], on_splits[0]])
        normals = np.concatenate([on_boundaries[1], on_splits[1]])
        nodes = np.concatenate([on_boundaries[2], on_splits[2]])
        for side in (0, 1):
            polygons, sources, leaves = self._push_to_leaves(polygons, nodes[:, side])
            normals, nodes = normals[sources], nodes[sources]
            nodes[:, side] = leaves
        areas = polygons.areas * self._open_share(polygons, normals)
        return Portals(nodes[areas > 0], areas[areas > 0].astype(np.float32))

    def _between_cells(self, cells: Ints) -> tuple[Polygons, Floats, Ints]:
        """Return each face once, from its smaller cell: its square, normal and two roots."""
        tree, directions = self.tree, np.vstack([np.eye(3), -np.eye(3)])
        cells, normals = cells.repeat(6), np.tile(directions, (len(cells), 1))
        sizes = tree.cells.sizes[cells]
        centers = tree.cells.corners[cells] + (1 + normals) * sizes[:, None] / 2
        beyond = centers + normals / 2
        others = tree.find_cells(beyond)
        other_sizes = tree.cells.sizes[others]
        kept = (other_sizes > sizes) | ((other_sizes == sizes) & (normals.sum(axis=1) > 0))
        kept &= ((beyond > 0) & (beyond < tree.extent)).all(axis=1)
        normals, roots = normals[kept], self.bsp.roots[np.column_stack([cells, others])[kept]]
        axes = np.roll(normals, 1, axis=1), np.roll(normals, 2, axis=1)
        return _squares(centers[kept], axes, sizes[kept] / 2), normals, roots

    def _on_splits(self, cells: Ints) -> tuple[Polygons, Floats, Ints]:
        """Return the part of each split's plane within its node, its normal and children."""
        bsp, (parents, sides, split_cells) = self.bsp, self._ancestry
        splits: Ints = np.flatnonzero(np.isin(split_cells, cells))
        planes = bsp.planes[splits]
        low, sizes = (each[split_cells[splits]] for each in self.tree.cells)
        centers, normals = low + sizes[:, None] / 2, planes[:, :3]
        centers -= normals * (dot(normals, centers) + planes[:, 3])[:, None]
        polygons = _squares(centers, perpendiculars(normals), sizes)
        alive = np.arange(len(splits))
        for plane in box_planes(low, low + sizes[:, None]):
            polygons, rows = polygons.clip(plane[alive], ROUNDING)
            alive = alive[rows]

        splits = nodes = splits[alive]
        done = []
        while True:
            at_root = parents[nodes] < 0
            done.append((polygons.take(np.flatnonzero(at_root)), splits[at_root]))
            if at_root.all():
                break
            left = np.flatnonzero(~at_root)
            inward = bsp.planes[parents[nodes[left]]] * (2 * sides[nodes[left], None] - 1)
            polygons, rows = polygons.take(left).clip(inward, ROUNDING)
            splits, nodes = splits[left[rows]], parents[nodes[left[rows]]]
        splits = np.concatenate([each for _, each in done])
        polygons = Polygons.join([each for each, _ in done])
        return polygons, bsp.planes[splits, :3], bsp.children[splits]

    @cached_property
    def _ancestry(self) -> tuple[Ints, Ints, Ints]:
        """For each split: its parent or -1, which side of the parent it is on, and its cell."""
        bsp = self.bsp
        parents, sides, cells = np.full((3, len(bsp.planes)), -1)
        nodes = bsp.roots[bsp.roots >= 0]
        cells[nodes] = np.flatnonzero(bsp.roots >= 0)
        while len(nodes):
            row, side = np.nonzero(bsp.children[nodes] >= 0)
            above, nodes = nodes[row], bsp.children[nodes[row], side]
            parents[nodes], sides[nodes], cells[nodes] = above, side, cells[above]
        return parents, sides, cells

    def _push_to_leaves(self, polygons: Polygons, nodes: Ints) -> tuple[Polygons, Ints, Ints]:
        """Cut polygons down the BSP. Return the pieces, their sources and their leaves."""
        sources, done = np.arange(len(polygons)), []
        while True:
            arrived = nodes < 0
            done.append((polygons.take(np.flatnonzero(arrived)), sources[arrived], ~nodes[arrived]))
            if arrived.all():
                break
            left = np.flatnonzero(~arrived)
            planes = self.bsp.planes[nodes[left]]
            polygons, rows, sides = polygons.take(left).split(planes, ROUNDING)
            sources, nodes = sources[left[rows]], self.bsp.children[nodes[left[rows]], sides]
        pieces, all_sources, leaves = zip(*done, strict=True)
        return Polygons.join(pieces), np.concatenate(all_sources), np.concatenate(leaves)

    def _open_share(self, polygons: Polygons, normals: Floats) -> Floats:
        """Return the share of each polygon that is open, by rays at its centre and corners."""
        owners = np.repeat(np.arange(len(polygons)), polygons.counts)
        outer = polygons.centers[owners] * (1 - _TOWARD_VERTEX) + polygons.vertices * _TOWARD_VERTEX
        owners = np.concatenate([np.arange(len(polygons)), owners])
        reach = 1.5 * self.tolerance  # to each side, which finds all that the BSP took as coplanar
        starts = np.vstack([polygons.centers, outer]) - reach * normals[owners]
        occluded = self.tracer.occluded(
            self.tree.world_from_lattice(starts), normals[owners], 2 * reach * self.tree.spacing
        )
        return np.bincount(owners, ~occluded, len(polygons)) / (polygons.counts + 1)


def _squares(centers: Floats, axes: tuple[Floats, Floats], half_sizes: Floats | Ints) -> Polygons:
    offsets = _SQUARE @ np.stack(axes, axis=1)
    return Polygons.of(centers[:, None] + offsets * half_sizes[:, None, None])
