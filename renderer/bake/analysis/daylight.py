"""Chooses a direction for the sun that lights part of a view inside a room."""

from typing import Any

import numpy as np

from renderer.bake.analysis.interior import HALF_HEIGHT, PITCH, Interior, direction_grid
from renderer.bake.analysis.survey import trace_rays
from renderer.support.geometry import Floats, normalize

_HALF_WIDTH = 42  # degrees: just inside the sides of the view
_SUN_AZIMUTHS = np.arange(7.5, 360, 15)  # degrees; between the axes, so that it grazes no wall
_SUN_ELEVATIONS = np.array([15, 25, 35, 45, 58, 70, 80])  # degrees
_GRAZING = 0.15  # the N·L below which a surface does not count as sunlit
_FLOOR_COSINE = 0.7  # a surface is a floor if its normal's Y is above this
_WALL_WEIGHT = 0.4  # a sunlit wall's score, where a floor's is 1: sunlight looks best on the floor
_SUNLIT_SHARE = 0.06  # the sunlit share of the picture above which the score stops growing
_LEAST_SUNLIT_SHARE = 0.002  # with less, no daylight is taken to get in
_OUTDOORS = 0.5  # a point is outdoors if this share of the candidate suns that it faces reach it
_GLARE = 0.6  # the share of its score that a sun straight ahead loses
_HIGH_SUN = 0.6  # the sine of the elevation: higher than this is no better


def sun_direction(interior: Interior, camera: dict[str, Any]) -> Floats | None:
    """Return the (3,) world direction in which sunlight should travel, or None if none gets in.

    `camera` has the keys that `best_view` returns.
    """
    tracer, eye = interior.tracer, np.array(camera["position"])
    x, _, z = np.subtract(camera["target"], eye)
    azimuths = np.degrees(np.arctan2(x, z)) + np.linspace(-_HALF_WIDTH, _HALF_WIDTH, 44)
    elevations = PITCH + np.linspace(-HALF_HEIGHT, HALF_HEIGHT, 24)
    rays = direction_grid(azimuths, elevations).reshape(1, -1, 3)
    _, distances, normals = (each[0] for each in trace_rays(tracer, eye, rays))
    seen = np.isfinite(distances)
    lift = 1e-3 * interior.subject.radius * normals[seen]  # so that shadow rays miss their surface
    points = eye + rays[0, seen] * distances[seen, None] + lift

    to_suns = direction_grid(_SUN_AZIMUTHS, _SUN_ELEVATIONS).reshape(-1, 3)
    suns, facing = np.nonzero(to_suns @ normals[seen].T > _GRAZING)
    is_lit = ~tracer.occluded(points[facing], to_suns[suns])
    weights = np.where(normals[seen][:, 1] > _FLOOR_COSINE, 1, _WALL_WEIGHT)
    # The ground that shows through a window is lit from most directions, and does not count.
    lit_from, faced = (
        np.bincount(each, minlength=len(points)) for each in (facing[is_lit], facing)
    )
    weights = weights * (lit_from < _OUTDOORS * faced)
    shares = np.bincount(suns[is_lit], weights[facing[is_lit]], len(to_suns)) / len(seen)
    if shares.max() < _LEAST_SUNLIT_SHARE:
        return None
    # A low sun reaches farthest in, but a higher one gives a bluer sky and lands on the floor.
    # The last term breaks ties.
    heights = np.minimum(to_suns[:, 1], _HIGH_SUN)
    scores = np.minimum(shares, _SUNLIT_SHARE) * heights + 0.01 * shares
    # A sun straight ahead glares off the floor.
    ahead = np.maximum(normalize(to_suns[:, ::2]) @ normalize([x, z]), 0)
    scores *= 1 - _GLARE * ahead**4
    return -to_suns[scores.argmax()]
