"""The reflection probe for level ground under the open sky."""

import numpy as np

from renderer.bake.analysis.survey import Surfaces
from renderer.bake.analysis.tracer import Tracer
from renderer.indirect.placement import KINDS, ROOM
from renderer.support.geometry import Records, length

_GROUND_REACH = 30  # the box's half-size over the probe's height; its sides act as the horizon
_LEAST_GROUND = 0.3  # the share of the scene's footprint that must be open ground
_ABOVE_TALLEST = 1.3  # the capture's height, over that of the tallest thing on the ground


def open_ground(tracer: Tracer, surfaces: Surfaces) -> Records:
    """Return (1,) of ROOM for the ground under the open sky, or (0,) if there is none.

    It is captured from above all that stands there, so that the ground reflects only the sky in it.
    """
    corners = tracer.triangles.positions
    low, high = corners.min(axis=(0, 1)).astype(float), corners.max(axis=(0, 1)).astype(float)
    (width, height, depth), heights = high - low, surfaces.positions[:, 1]
    margin = 16 * tracer.triangles.ray_epsilon
    is_low = heights <= low[1] + max(height / 2, min(width, depth) / 20) + margin
    is_ground = (surfaces.normals[:, 1] > 0.9) & (surfaces.openness > 0.5) & is_low
    if surfaces.areas[is_ground].sum() <= _LEAST_GROUND * width * depth:
        return np.zeros(0, ROOM)
    weights = surfaces.areas[is_ground]
    level = np.quantile(heights[is_ground], 0.5, weights=weights, method="inverted_cdf")
    is_raised = heights > level + (high[1] - level) / 10 + margin
    standing = surfaces.positions[is_raised]
    position = np.median(standing, axis=0) if len(standing) else (low + high) / 2
    rise = _ABOVE_TALLEST * (high[1] - level) if len(standing) else min(width, depth) / 10
    position = np.array([position[0], level + rise, position[2]])
    reach = max(_GROUND_REACH * rise, float(length(high - low)))
    box = (-reach, -rise, -reach), (reach, reach, reach)
    return np.array([(KINDS.index("open ground"), position, 0, *box)], ROOM)
