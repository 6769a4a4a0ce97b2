"""The steps of the denoiser: linking neighbours, weighing the links, and blending along them."""

import math
from typing import Annotated

import numpy as np

from renderer.bake.transport.compiler import FloatRows, Floats, IntegerRows, VectorRows, kernel
from renderer.bake.transport.materials import Geometry
from renderer.bake.transport.rays import sees
from renderer.bake.transport.surfels import SURFEL
from renderer.bake.transport.vectors import dot, store, vector
from renderer.support.geometry import Array

_NORMAL_SPREAD = 0.3  # radians between two surfels' normals, at which their link weighs 1/e
_DISTANCE_SPREAD = 0.4  # of its logarithm, which keeps the blur along a corner and not across it

NOISY_POINT = np.dtype(
    [
        ("level", "f4"),  # the logarithm of its luminance
        ("variance", "f4"),  # of its level
        ("log_distance", "f4"),  # of the harmonic mean distance
        ("blend", "f4"),  # the most of the way to its neighbours' mean that it goes in one pass
    ]
)


@kernel
def link_surfels(
    start: int,
    stop: int,
    scene: Geometry,
    surfels: Annotated[Array, SURFEL, 1],
    neighbors: IntegerRows,
    weights: FloatRows,
    squared_gaps: Floats,
) -> None:
    """Weigh (surfels, k) neighbours: 0 unless they face the same way and see each other.

    `squared_gaps` gets the weighted mean of their squared distances.
    """
    for row in range(start, stop):
        own, total, moment = surfels[row], 1e-20, 0.0
        for column in range(neighbors.shape[1]):
            other = surfels[neighbors[row, column]]
            bend = (2 - 2 * dot(own.normal, other.normal)) / _NORMAL_SPREAD**2
            if bend < 4 and neighbors[row, column] != row and sees(scene, own.anchor, other.anchor):
                weight = weights[row, column] = math.exp(-bend)
                gap = vector(own.position) - other.position
                total, moment = total + weight, moment + weight * dot(gap, gap)
        squared_gaps[row] = moment / total


@kernel
def weigh_links(
    start: int,
    stop: int,
    neighbors: IntegerRows,
    weights: FloatRows,
    points: Annotated[Array, NOISY_POINT, 1],
    tolerance: float,
    flows: FloatRows,
) -> None:
    """Give each link its flow: the share of the difference that one pass takes from a neighbour.

    It is halved where the squared difference of the levels is `tolerance` times their variance.
    That slows a link in both directions, and so a lucky ray's light is spread and not lost.
    """
    for row in range(start, stop):
        own, total = points[row], 0.0
        for column in range(neighbors.shape[1]):
            other = points[neighbors[row, column]]
            step = (own.log_distance - other.log_distance) / _DISTANCE_SPREAD
            weight = weights[row, column] / (1 + step * step) ** 2
            noise = tolerance * (own.variance + other.variance)
            flows[row, column] = weight * noise / (noise + (own.level - other.level) ** 2)
            total += weight
        for column in range(neighbors.shape[1]):
            flows[row, column] *= own.blend / max(total, 1)


@kernel
def diffuse(
    start: int,
    stop: int,
    neighbors: IntegerRows,
    flows: FloatRows,
    source: VectorRows,
    target: VectorRows,
) -> None:
    for row in range(start, stop):
        for channel in range(source.shape[1]):
            own, change = vector(source[row, channel]), vector(0)
            for column in range(neighbors.shape[1]):
                change += (source[neighbors[row, column], channel] - own) * flows[row, column]
            store(target[row, channel], own + change)
