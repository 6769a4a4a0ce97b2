"""Probe visibility: decides which probes of a volume may light which points.

It is computed here, once, and needs no test at run time. partition.py splits each cell along the
walls in it, and portals.py traces rays to find the openings between the pieces. Pieces of one cell
with an opening between them form a region, and each region has eight corners. Corners at one
lattice point are the same probe if their regions have an opening between them. So the light is
continuous through open air, and can jump only at a wall.

FindRegion in glsl/lib/probe_volume.glsl looks the result up for a pixel.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from renderer.bake.analysis.tracer import Tracer
from renderer.bake.volume.partition import build_bsp
from renderer.bake.volume.portals import Portals, find_portals
from renderer.indirect.bricks import BrickTree
from renderer.indirect.bsp import Bsp
from renderer.indirect.volume import Regions, trilinear_weights
from renderer.support.geometry import BOX_CORNERS, Bools, Floats, Ints
from renderer.support.graphs import component_labels

_TOLERANCE = 0.01  # spacings: surfaces that are this near to each other are one
_WIDE = 0.03  # an opening under this share of a cell's face is a crack, and joins no two spaces
_MERGE_ROUNDS = 4


@dataclass(frozen=True, eq=False)
class ProbeGraph:
    """A volume's probes and their regions, before they have light."""

    regions: Regions
    points: Ints
    """(probes, 3): each one's lattice point, as integers in lattice space."""
    sizes: Ints
    """(probes,): the size of the smallest cell that it lights, in spacings."""
    has_wide_portal: Bools
    """(regions,): whether each has a wide opening, and so is more than a sliver."""
    constraints: Any
    """Sparse (probes, probes): each probe as a blend of the free ones. A probe on the face of a
    larger cell is a hanging node: it takes that cell's light, so that the levels meet."""
    tolerance: float
    """Spacings: surfaces that are nearer to each other than this count as one."""

    @property
    def min_bias(self) -> float:
        """Spacings: a point that is this far from a wall is surely on its own side."""
        return 3 * self.tolerance

    @property
    def free(self) -> Bools:
        """(probes,) bool: whether each has light of its own, and so is not a hanging node."""
        return self.constraints.diagonal() > 0


def connect(tree: BrickTree, tracer: Tracer) -> ProbeGraph:
    """Return the probes of a tree of bricks, split along the scene's walls."""
    tolerance = max(_TOLERANCE, float(tracer.triangles.ray_epsilon) / tree.spacing)
    is_opaque = tracer.triangles.stops_rays & ~tracer.triangles.having("has_holes")
    occluders = tracer.triangles.positions[is_opaque].astype(float)
    bsp = build_bsp(tree, tree.lattice_from_world(occluders), tolerance)
    portals = find_portals(tree, bsp, tracer, tolerance)
    bsp, cells, portals, has_wide_portal = _join_leaves(tree, bsp, portals)

    low, sizes = tree.cells.corners[cells], tree.cells.sizes[cells]
    points = (low[:, None] + BOX_CORNERS * sizes[:, None, None]).reshape(-1, 3)
    corners, others, in_other, openings = _corners_on_portals(portals, low, sizes)
    shared = ((in_other == 0) | (in_other == 1)).all(axis=1)
    pairs = np.column_stack([corners, 8 * others + in_other.astype(int) @ [1, 2, 4]])
    probes = _join(pairs[shared], openings[shared], has_wide_portal.repeat(8))

    first = np.lexsort((sizes.repeat(8), probes))
    first = first[np.unique(probes[first], return_index=True)[1]]
    by_region = probes.reshape(-1, 8)
    hanging = np.flatnonzero(~shared & ((openings >= _WIDE) | ~has_wide_portal[corners // 8]))
    hanging = hanging[np.argsort(-openings[hanging], kind="stable")]
    constraints = _constraints(
        probes[corners[hanging]], by_region[others[hanging]], in_other[hanging], len(first)
    )
    distinct, merged = _distinct_rows(by_region)
    regions = Regions(tree, bsp.merge_leaves(merged), by_region[distinct])
    has_wide_portal = np.bincount(merged, has_wide_portal) > 0
    return ProbeGraph(
        regions, points[first], sizes[first // 8], has_wide_portal, constraints, tolerance
    )


def _join_leaves(tree: BrickTree, bsp: Bsp, portals: Portals) -> tuple[Bsp, Ints, Portals, Bools]:
    """Merge each cell's connected leaves into regions.

    Return the new BSP, each region's cell, the portals between regions, and which regions have a
    wide portal. The portals' openings become shares of the smaller cell's face.
    """
    cells = _cells_of_leaves(bsp)
    first, second = portals.leaves.T
    openings = portals.openings / tree.cells.sizes[cells[first]] ** 2
    inner = (cells[first] == cells[second]) & (openings >= _WIDE)
    regions = component_labels(portals.leaves[inner], len(cells))
    region_cells = np.empty(regions.max() + 1, int)
    region_cells[regions] = cells
    keys = regions[first].astype(np.int64) << 32 | regions[second]
    keys, pair = np.unique(keys, return_inverse=True)
    pairs, openings = np.column_stack([keys >> 32, keys & 0xFFFFFFFF]), np.bincount(pair, openings)
    has_wide_portal = np.bincount(pairs[openings >= _WIDE].ravel(), minlength=len(region_cells)) > 0
    between = pairs[:, 0] != pairs[:, 1]
    portals = Portals(pairs[between], openings[between])
    return bsp.merge_leaves(regions), region_cells, portals, has_wide_portal


def _cells_of_leaves(bsp: Bsp) -> Ints:
    cells = np.empty(len(bsp.roots) + len(bsp.planes), int)
    nodes, owners = bsp.roots, np.arange(len(bsp.roots))
    while len(nodes):
        cells[~nodes[nodes < 0]] = owners[nodes < 0]
        nodes, owners = bsp.children[nodes[nodes >= 0]].ravel(), owners[nodes >= 0].repeat(2)
    return cells


def _corners_on_portals(
    portals: Portals, low: Ints, sizes: Ints
) -> tuple[Ints, Ints, Floats, Floats]:
    """Return the corners of each portal's first region that touch the cell of its second.

    For each: its number (8 to a region), the second region, its place in that region's cell from 0
    to 1, and the portal's area.
    """
    first, second = portals.leaves.T
    # Per portal and axis, whether the cell's low and high ends lie within the other cell.
    ends = (low[first] - low[second])[..., None] + sizes[first, None, None] * np.arange(2)
    within = (ends >= 0) & (ends <= sizes[second, None, None])
    portal, corner = np.nonzero(within[:, np.arange(3), BOX_CORNERS].all(axis=2))
    places = ends[portal[:, None], np.arange(3), BOX_CORNERS[corner]] / sizes[second[portal], None]
    return 8 * first[portal] + corner, second[portal], places, portals.openings[portal]


def _join(pairs: Ints, openings: Floats, has_wide_portal: Bools) -> Ints:
    """Return each corner's probe. Wide openings join corners, and a sliver joins its best one.

    The second step is Borůvka's algorithm. It never joins two open spaces through a crack.
    """
    probes = component_labels(pairs[openings >= _WIDE], len(has_wide_portal))
    cracks = np.flatnonzero(openings < _WIDE)
    narrow: Ints = pairs[cracks[np.argsort(-openings[cracks], kind="stable")]]
    narrow = np.stack([narrow, narrow[:, ::-1]], axis=1).reshape(-1, 2)
    for _ in range(_MERGE_ROUNDS):
        is_open = np.bincount(probes, has_wide_portal) > 0
        ends = probes[narrow]
        useful = ~is_open[ends[:, 0]] & (ends[:, 0] != ends[:, 1])
        narrow, ends = narrow[useful], ends[useful]
        best = np.unique(ends[:, 0], return_index=True)[1]
        probes = component_labels(ends[best], len(is_open))[probes]
    return probes


def _constraints(hanging: Ints, coarse: Ints, in_coarse: Floats, count: int) -> Any:
    """Return ProbeGraph.constraints, given each hanging probe and its larger cell's 8 probes.

    `in_coarse` is (n, 3), from 0 to 1 in that cell. Where a probe is repeated, the first counts.
    """
    from scipy.sparse import csr_array, diags_array

    hanging, best = np.unique(hanging, return_index=True)
    weights = trilinear_weights(in_coarse[best]).ravel()
    blends = csr_array((weights, (hanging.repeat(8), coarse[best].ravel())), (count, count))
    blends.eliminate_zeros()
    is_hanging = np.bincount(hanging, minlength=count)
    matrix = (blends + diags_array(1.0 - is_hanging)).tocsr()
    while (matrix @ is_hanging).any():  # the larger cell's probes may hang from a larger still
        matrix = matrix @ matrix
    return matrix.astype(np.float32)


def _distinct_rows(rows: Ints) -> tuple[Ints, Ints]:
    """Return where each distinct row first is, and each row's number among those."""
    as_bytes = np.ascontiguousarray(rows).view(f"V{rows.itemsize * rows.shape[1]}").ravel()
    return np.unique(as_bytes, return_index=True, return_inverse=True)[1:]
