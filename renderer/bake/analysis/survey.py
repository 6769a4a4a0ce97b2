"""Points on the surfaces that can be seen, and viewpoints in the space between them."""

from typing import NamedTuple

import numpy as np

from renderer.bake.analysis.detail import scatter, trace_hemispheres
from renderer.bake.analysis.sampling import pick, sphere_directions
from renderer.bake.analysis.tracer import Tracer
from renderer.support.geometry import Bools, Floats, dot

_SURFACE_POINTS, _SURFACE_RAYS = 5000, 12
_VIEWPOINTS, _VIEW_RAYS = 300, 320
_MOST_SKY = 0.4  # a viewpoint is indoors if a smaller share of its upward rays reach the sky
_MOST_BACKS = 0.15  # a viewpoint is inside a solid if a larger share of its rays hit back faces


class Surfaces(NamedTuple):
    positions: Floats
    """(n, 3) in world space, just above the surface."""
    normals: Floats
    areas: Floats
    """(n,): the square metres that each stands for."""
    openness: Floats
    """(n,): the share of its view that is sky."""
    free_paths: Floats
    """(n,) in metres: the mean distance to what it sees."""


class Viewpoints(NamedTuple):
    positions: Floats
    """(n, 3) in world space."""
    directions: Floats
    """(n, rays, 3), evenly spread."""
    distances: Floats
    """(n, rays) in metres; infinite for the sky."""
    normals: Floats
    """(n, rays, 3): of what was hit, on the side that is seen; 0 for the sky."""


def survey(tracer: Tracer) -> tuple[Surfaces, Floats]:
    """Return the surfaces, and (n, 3) points between them. Large spaces get more points."""
    points, normals, areas = scatter(tracer.triangles, _SURFACE_POINTS)
    hemisphere = trace_hemispheres(tracer, points, normals, _SURFACE_RAYS)
    is_hit = np.isfinite(hemisphere.distances)
    free_paths = hemisphere.distances.sum(axis=1, where=is_hit) / is_hit.sum(axis=1).clip(1)
    lifted = points + 8 * tracer.triangles.ray_epsilon * normals
    every = Surfaces(lifted, normals, areas, 1 - is_hit.mean(axis=1), free_paths)
    surfaces = Surfaces(*(each[~hemisphere.invalid] for each in every))

    rows, rays = np.nonzero(is_hit & ~hemisphere.on_back & ~hemisphere.invalid[:, None])
    if not len(rows):
        return surfaces, np.empty((0, 3))
    weights = (
        np.sqrt(areas[rows] * hemisphere.distances[rows, rays]) * (1 - every.openness[rows]) ** 2
    )
    chosen = np.unique(pick(weights, _VIEWPOINTS))
    return surfaces, (points[rows[chosen]] + hemisphere.ends[rows[chosen], rays[chosen]]) / 2


def trace_rays(tracer: Tracer, origins: Floats, directions: Floats) -> tuple[Bools, Floats, Floats]:
    """Trace (n, rays, 3) world directions, from origins that broadcast to that shape.

    Return whether each hit the back of a one-sided triangle, and its distance and normal as in
    Viewpoints.
    """
    starts = np.broadcast_to(origins, directions.shape).reshape(-1, 3)
    hits = tracer.trace(starts, directions.reshape(-1, 3))
    triangles = hits.triangle.reshape(directions.shape[:2])
    is_hit, face_normals = triangles >= 0, tracer.triangles.normals[triangles]
    from_behind = dot(face_normals, directions) > 0
    return (
        is_hit & from_behind & ~tracer.triangles.double_sided[triangles],
        np.where(is_hit, hits.distance.reshape(triangles.shape), np.inf),
        face_normals * (is_hit * (1 - 2 * from_behind))[..., None],
    )


def indoor_viewpoints(tracer: Tracer, positions: Floats) -> Viewpoints:
    """Look around from (n, 3) points, and return those that are enclosed but not in a solid."""
    directions = sphere_directions(len(positions), _VIEW_RAYS, seed=12)
    on_back, distances, normals = trace_rays(tracer, positions[:, None], directions)
    every, is_hit = Viewpoints(positions, directions, distances, normals), np.isfinite(distances)
    sky = np.mean(~is_hit, axis=1, where=directions[..., 1] > 0)
    kept = (sky < _MOST_SKY) & (on_back.mean(axis=1) < _MOST_BACKS)
    return Viewpoints(*(each[kept] for each in every))
