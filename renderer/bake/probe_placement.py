"""Chooses places for light probes: many where the light changes, and none inside solids.

A lattice of candidates is baked roughly. Probes are then added where those so far interpolate it
worst: Garland and Heckbert, "Fast Polygonal Approximation of Terrains and Height Fields", 1995.

Importing this imports numba.
"""

import numpy as np

from renderer.bake.analysis.cover import find_rooms
from renderer.bake.analysis.sampling import sphere_directions
from renderer.bake.analysis.tracer import Tracer
from renderer.bake.baker import Baker
from renderer.bake.probes import bake_light_probes
from renderer.bake.scene.static import BakeScene
from renderer.bake.surfaces.attention import VISIBLE
from renderer.evaluation.snapshot import Snapshot
from renderer.evaluation.subject import find_subject
from renderer.indirect import harmonics
from renderer.indirect.placement import KINDS, world_points
from renderer.indirect.tetrahedra import LightProbeMesh, unit_grid
from renderer.support.errors import InputError
from renderer.support.geometry import BOX_CORNERS, Bools, Floats, Ints, length
from renderer.support.memo import Memos

_QUALITY = 0.1  # the bake_quality of the candidates
_CANDIDATES, _RAYS = 6000, 48  # and the rays that tell whether one is in open space
_CLEARANCE = 0.15  # the least distance from a surface, in spacings of the lattice
_MOST_PROBES = 300
_TOLERANCE = 0.08  # the mean relative error at which there are enough
_GROWTH = 0.15  # the probes added in one round, as a share of those so far
_DARK = 0.1  # errors are relative to the light plus this share of its median
_SEALED = 1e-3  # of the upper quartile of the light: a candidate with less is shut in
_AXES = np.vstack([np.eye(3), -np.eye(3)])


def place_light_probes(snapshot: Snapshot, is_indoors: bool) -> Floats:
    """Return (n, 3) world positions: in the scene's rooms, or else around its subject."""
    scene = BakeScene(snapshot, _QUALITY)
    if not len(scene.rows):
        raise InputError("nothing is static, so light does not vary; add a grid of probes instead")
    baker = Baker(scene, Memos())
    low, high = _bounds(scene, Tracer(baker.triangles), is_indoors)
    spacing = float(np.prod(high - low) / _CANDIDATES) ** (1 / 3)
    counts = np.ceil((high - low) / spacing).clip(2, _CANDIDATES**0.5).astype(int)
    candidates = low + unit_grid(counts, centered=True) * (high - low)
    candidates = candidates[_is_open(baker, candidates, spacing, is_indoors)]
    if not len(candidates):
        raise InputError("no open space was found for light probes; add a grid of them instead")
    light = bake_light_probes(baker, candidates)
    # A large double-sided solid looks like a room from inside, but no light gets into it.
    level = light[:, 0].sum(axis=1)
    is_lit = level >= _SEALED * np.quantile(level, 0.75)
    return candidates[is_lit][fewest_probes(candidates[is_lit], light[is_lit])]


def _bounds(scene: BakeScene, tracer: Tracer, is_indoors: bool) -> tuple[Floats, Floats]:
    if is_indoors:
        rooms = find_rooms(tracer)
        if len(rooms := rooms[rooms["kind"] != KINDS.index("open ground")]):
            corners = world_points(rooms, BOX_CORNERS).reshape(-1, 3)
            return corners.min(axis=0), corners.max(axis=0)
    center, extent = scene.bounds
    standing = scene.rows[scene.snapshot.transforms.extents[scene.rows].all(axis=1)]
    if len(standing):  # a flat ground is often far wider than all that stands on it
        center, extent = scene.snapshot.transforms.bounds_of(standing)
    if (subject := find_subject(scene.snapshot)).radius < length(extent):
        center, extent = subject.center, subject.extent
    margin = max(float(np.sort(extent)[1]) / 4, 1e-3)
    return center - extent - [margin, 0, margin], center + extent + margin


def _is_open(baker: Baker, points: Floats, spacing: float, is_indoors: bool) -> Bools:
    """Return which points are clear of surfaces, and see mostly those that light can reach."""
    directions = sphere_directions(len(points), _RAYS, seed=1)
    rays = points.repeat(_RAYS, axis=0), directions.reshape(-1, 3)
    faces, _, attention = baker.transfer.attention_along(baker.tracer, baker.geometry, *rays)
    is_hit = (faces >= 0).reshape(-1, _RAYS)
    is_back = (faces >= 0) & (faces & 1 > 0) & ~baker.triangles.double_sided[faces >> 1]
    is_seen = ((attention > VISIBLE) & ~is_back).reshape(-1, _RAYS).mean(axis=1) > 0.7
    is_near = baker.tracer.occluded(*rays, _CLEARANCE * spacing).reshape(-1, _RAYS).any(axis=1)
    is_covered = np.mean(is_hit, axis=1, where=directions[..., 1] > 0) > 0.6
    is_grounded = np.mean(is_hit, axis=1, where=directions[..., 1] < 0) > 0.6
    return is_seen & ~is_near & (is_covered & is_grounded | (not is_indoors))


def fewest_probes(points: Floats, light: Floats) -> Ints:
    """Return the rows of some (n, 3) points whose blend is near the (n, 9, 3) harmonics of all."""
    wanted = harmonics.evaluate(light[:, None], _AXES)
    level = np.abs(wanted).mean(axis=(1, 2))
    level += _DARK * np.median(level) + 1e-12
    spread = (points - points.mean(axis=0)) / np.maximum(np.ptp(points, axis=0), 1e-9)
    chosen = np.unique((spread @ (2 * BOX_CORNERS - 1).T).argmax(axis=0))
    while len(chosen) < _MOST_PROBES:
        mesh = LightProbeMesh(points[chosen], light[chosen])
        blended = harmonics.evaluate(mesh.sample(points)[:, None], _AXES)
        # Bounded, so that a pool of sunlight does not take all the probes.
        errors = np.abs(blended - wanted).mean(axis=(1, 2))
        errors /= level + errors
        errors[chosen] = 0
        if errors.mean() < _TOLERANCE:
            break
        # Each of the worst tetrahedra gets a probe, at the middle of its error.
        _, cells = np.unique(np.sort(mesh.weights(points)[0]), axis=0, return_inverse=True)
        totals = np.bincount(cells := cells.ravel(), errors**2)
        count = min(
            int(_GROWTH * len(chosen)) + 1, _MOST_PROBES - len(chosen), np.count_nonzero(totals)
        )
        for cell in np.argsort(-totals)[:count]:
            rows = np.flatnonzero((cells == cell) & (errors > 0))
            middle = np.average(points[rows], axis=0, weights=errors[rows] ** 4 + 1e-30)
            chosen = np.append(chosen, rows[length(points[rows] - middle).argmin()])
    return np.sort(chosen)
