"""Settling a volume's probes: which are buried, where they move to, and what walls they see."""

from functools import cached_property, partial
from typing import Any

import numpy as np

from renderer.bake.surfaces import BURIED, LitSurfaces
from renderer.bake.texels import Texels
from renderer.bake.tracer import Tracer
from renderer.bake.workers import Workers, spans
from renderer.probes import harmonics
from renderer.probes.volume import OPEN_PLANE, PLANE_RANGE, PLANES, LevelProbes
from renderer.support import geometry
from renderer.support.geometry import Array

_NEIGHBOURS = np.delete(np.argwhere(np.ones((3, 3, 3))) - 1, 13, axis=0)
# The lattice's own directions reach the far corners of a probe's cells, which others could miss.
_DIRECTIONS = np.vstack([geometry.normalize(_NEIGHBOURS), harmonics.sphere_directions(70)]).astype(
    "f4"
)
_VALIDITY_DIRECTIONS = harmonics.sphere_directions(32)
_CLEARANCE = 0.04  # spacings between a moved probe and its surface
_CLEARANCE_BY_GLOW = 0.35  # or the bright hairline beside a glowing panel would fill whole cells
_FARTHEST_MOVE = 1.2  # spacings
_CANDIDATES = 4
_DEEPEST_FOLD = 0.3  # spacings


class Settler:
    def __init__(self, surfaces: LitSurfaces, layer_masks: Array, workers: Workers) -> None:
        self._surfaces, self._masks, self._workers = surfaces, layer_masks, workers

    def settle(self, lattice: Array, spacing: float) -> LevelProbes:
        texels = self._surfaces.texels
        lattice = lattice.astype(np.float32)
        places = lattice.copy()
        valid, masks = self._inspect(places)
        buried = np.flatnonzero(~valid)
        places[buried] = self._push_out(places[buried], spacing)
        valid[buried], masks[buried] = self._inspect(places[buried])
        places[~valid] = lattice[~valid]
        offsets = places - lattice
        chunks = [(places[rows], offsets[rows]) for (rows,) in spans(len(places), len(_DIRECTIONS))]
        walls = self._workers.map(partial(_walls, texels.tracer, spacing), chunks, "Finding walls")
        planes = np.concatenate([np.empty((0, PLANES, 4), np.float32), *walls])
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
        return [
            (rows, _tree_of(origins[rows]))
            for rows in choices
            if len(rows)
        ]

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
            gap, _ = self._glowing.query(self._surfaces.texels.origins[exits[moved]], distance_upper_bound=spacing / 2)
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
    valid = (backs.reshape(-1, count).mean(axis=1) <= BURIED) & ~touching.reshape(-1, count).any(
        axis=1
    )
    layers = (triangles.layers[hits.triangle] * hit).reshape(-1, count)
    votes = np.column_stack([((layers & mask) != 0).sum(axis=1) for mask in layer_masks])
    return valid, ((votes == votes.max(axis=1, keepdims=True)) @ [1, 2, 4, 8]).astype(np.uint8)


def _walls(tracer: Tracer, spacing: float, places: Array, offsets: Array) -> Array:
    """For each probe, the planes that hide the most of what it cannot see in its eight cells."""
    count, each = len(_DIRECTIONS), np.arange(len(places))
    planes = np.tile(np.array(OPEN_PLANE, np.float32), (len(places), PLANES, 1))
    if not len(tracer.triangles):
        return planes
    start = offsets[:, None] / spacing  # all that follows is in spacings from the lattice point
    with np.errstate(divide="ignore", invalid="ignore"):
        to_faces = (np.copysign(1.1, _DIRECTIONS) - start) / _DIRECTIONS
    reach = np.nan_to_num(np.where(_DIRECTIONS == 0, np.inf, to_faces)).min(axis=2).clip(0, 4)
    hits = tracer.trace(
        np.repeat(places, count, axis=0),
        np.tile(_DIRECTIONS, (len(places), 1)),
        reach.ravel() * spacing,
    )
    distance = np.minimum(hits.distance.reshape(-1, count) / spacing, reach)
    points = start + distance[..., None] * _DIRECTIONS
    normals = tracer.triangles.normals[hits.triangle].reshape(-1, count, 3)
    normals *= -np.sign(geometry.dot(normals, _DIRECTIONS))[..., None]
    heights = -geometry.dot(normals, points)

    hit = (hits.triangle >= 0).reshape(-1, count)
    unseen = hit * (reach - distance + 0.01)
    for slot in range(PLANES):
        running = np.cumsum(unseen, axis=1)
        marks = running[:, -1:] * (np.arange(_CANDIDATES) + 0.5) / _CANDIDATES
        rays = (running[:, None] >= marks[..., None]).argmax(axis=2)
        tried = np.dstack([normals[each[:, None], rays], heights[each[:, None], rays]])
        hides = tried[..., :3] @ points.transpose(0, 2, 1) + tried[..., 3:] < 0.03
        best = (hides * unseen[:, None]).sum(axis=2).argmax(axis=1)
        needed = running[:, -1] > 0
        chosen = tried[each, best]
        chosen[:, 3] += _depth_of_folds(chosen, points, normals * hit[..., None])
        planes[needed, slot] = (chosen / [1, 1, 1, PLANE_RANGE])[needed]
        unseen = unseen * ~hides[each, best]
    return (np.round(planes.clip(-1, 1) * 127) / 127).astype(
        np.float32
    )  # as the GPU will hold them


def _depth_of_folds(planes: Array, points: Array, normals: Array) -> Array:
    """How far back to set each plane, so that it does not hide the rest of a curved surface."""
    depth = -(points @ planes[:, :3, None])[..., 0] - planes[:, 3:]
    facing = (normals @ planes[:, :3, None])[..., 0]
    curved = (facing > 0.5) & (facing < 0.995) & (depth < _DEEPEST_FOLD)
    return np.where(curved, depth, 0).max(axis=1).clip(0)
