"""Settling a volume's probes: which are buried, and where they move to."""

from functools import cached_property, partial
from typing import Any

import numpy as np

from renderer.bake.surfaces import BURIED, LitSurfaces
from renderer.bake.texels import Texels
from renderer.bake.tracer import Tracer
from renderer.bake.walls import find_walls
from renderer.bake.workers import Workers, spans
from renderer.probes import harmonics
from renderer.probes.bricks import BrickTree
from renderer.probes.volume import OPEN_PLANE, LevelProbes
from renderer.support import geometry
from renderer.support.geometry import Array

_VALIDITY_DIRECTIONS = harmonics.sphere_directions(32)
_CLEARANCE = 0.04  # spacings between a moved probe and its surface
_CLEARANCE_BY_GLOW = 0.35  # or the bright hairline beside a glowing panel would fill whole cells
_FARTHEST_MOVE = 1.2  # spacings


class Settler:
    def __init__(self, surfaces: LitSurfaces, layer_masks: Array, workers: Workers) -> None:
        self._surfaces, self._masks, self._workers = surfaces, layer_masks, workers

    def settle(self, tree: BrickTree, number: int) -> LevelProbes:
        level = tree.levels[number]
        lattice = tree.positions(level).astype(np.float32)
        places = lattice.copy()
        valid, masks = self._inspect(places)
        buried = np.flatnonzero(~valid)
        places[buried] = self._push_out(places[buried], level.spacing)
        valid[buried], masks[buried] = self._inspect(places[buried])
        places[~valid] = lattice[~valid]
        offsets = places - lattice
        tracer = self._surfaces.texels.tracer
        cells = tree.cells_in_use(number)
        planes = find_walls(tracer, level.spacing, places, offsets, cells, self._workers)
        planes[~valid] = OPEN_PLANE
        return LevelProbes(np.zeros((len(places), 9, 3), np.float32), planes, offsets, valid, masks)

    def _inspect(self, places: Array) -> tuple[Array, Array]:
        chunks = [(places[rows],) for (rows,) in spans(len(places), len(_VALIDITY_DIRECTIONS))]
        work = partial(_inspect, self._surfaces.texels.tracer, self._masks)
        found = [
            (np.empty(0, bool), np.empty(0, np.uint8)),
            *self._workers.map(work, chunks, "Checking probes"),
        ]
        valid, masks = map(np.concatenate, zip(*found, strict=True))
        return valid, masks

    @cached_property
    def _exits(self) -> list[tuple[Array, Any]]:
        """Texels in the open, and of those the sheltered ones, which a probe serves better."""
        surfaces = self._surfaces
        choices = (
            np.flatnonzero(~surfaces.buried),
            np.flatnonzero(~surfaces.buried & (surfaces.openness < 0.5)),
        )
        origins = surfaces.texels.origins
        return [(rows, _tree_of(origins[rows])) for rows in choices if len(rows)]

    def _push_out(self, places: Array, spacing: float) -> Array:
        """Unity's virtual offset. Going to the nearest texel also escapes solids that overlap."""
        exits = np.full(len(places), -1)
        for rows, tree in self._exits if len(places) else ():
            distance, nearest = tree.query(
                places, distance_upper_bound=_FARTHEST_MOVE * spacing, workers=-1
            )
            exits[np.isfinite(distance)] = rows[nearest[np.isfinite(distance)]]
        places, moved = places.copy(), exits >= 0
        clearance = np.full(moved.sum(), _CLEARANCE * spacing)
        if self._surfaces.glow and moved.any():
            gap, _ = self._glowing.query(
                self._surfaces.texels.origins[exits[moved]], distance_upper_bound=spacing / 2
            )
            clearance[np.isfinite(gap)] = _CLEARANCE_BY_GLOW * spacing
        places[moved] = _above(self._surfaces.texels, exits[moved], places[moved], clearance)
        return places

    @cached_property
    def _glowing(self) -> Any:
        return _tree_of(self._surfaces.glow.points)


def _tree_of(points: Array) -> Any:
    from scipy.spatial import cKDTree

    return cKDTree(points, balanced_tree=False, compact_nodes=False)  # quick to build


def _above(texels: Texels, exits: Array, places: Array, clearance: Array) -> Array:
    """Just over each texel's plane: straight out from the probe, if nothing is in the way."""
    origins, normals = texels.origins[exits], texels.normals[exits]
    room = texels.tracer.trace(origins, normals, 2 * clearance).distance
    lift = normals * np.minimum(room / 2, clearance)[:, None]
    sideways = places - origins - normals * geometry.dot(places - origins, normals)[:, None]
    near = geometry.length(sideways) < texels.spacing[texels.triangle[exits]]
    clear = near & texels.tracer.connects(origins + lift, origins + lift + 1.5 * sideways)
    return origins + lift + sideways * clear[:, None]


def _inspect(tracer: Tracer, layer_masks: Array, places: Array) -> tuple[Array, Array]:
    """Whether each probe is in the open, and the masks of the geometry that it sees most."""
    triangles, count = tracer.triangles, len(_VALIDITY_DIRECTIONS)
    if not len(triangles):
        return np.ones(len(places), bool), np.full(len(places), 15, np.uint8)
    directions = np.tile(_VALIDITY_DIRECTIONS, (len(places), 1))
    hits = tracer.trace(np.repeat(places, count, axis=0), directions)
    hit = hits.triangle >= 0
    from_behind = geometry.dot(triangles.normals[hits.triangle], directions) > 0
    backs = hit & from_behind & ~triangles.double_sided[hits.triangle]
    touching = hit & (hits.distance < 4 * tracer.precision)  # on a surface, and so on neither side
    buried = backs.reshape(-1, count).mean(axis=1) > BURIED
    valid = ~buried & ~touching.reshape(-1, count).any(axis=1)
    layers = (triangles.layers[hits.triangle] * hit).reshape(-1, count)
    votes = np.column_stack([((layers & mask) != 0).sum(axis=1) for mask in layer_masks])
    return valid, ((votes == votes.max(axis=1, keepdims=True)) @ [1, 2, 4, 8]).astype(np.uint8)
