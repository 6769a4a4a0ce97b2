"""The steps of the denoiser: weighing neighbours, finding the flows from them, and blending."""

import math
from typing import Annotated

import numpy as np

from renderer.bake.transport.compiler import (
    Float32Rows,
    Float32s,
    Int32Rows,
    VectorRows,
    function,
    kernel,
)
from renderer.bake.transport.materials import Geometry
from renderer.bake.transport.rays import sees
from renderer.bake.transport.surfels import SURFEL
from renderer.bake.transport.vectors import dot, normalize, store, vector
from renderer.support.geometry import Records

_Surfels = Annotated[Records, SURFEL, 1]

_LEAST_CENTERED = 0.2  # the least factor that `_center` puts on a weight, as at a surface's edge
_NORMAL_SPREAD = 0.3  # radians between two surfels' normals, at which a neighbour weighs 1/e
_DISTANCE_SPREAD = 0.4  # in log harmonic mean distance; it blurs along a corner, not across

NOISY_POINT = np.dtype(
    [
        ("level", "f4"),  # its luminance, above 0
        ("variance", "f4"),  # over its squared level
        ("log_distance", "f4"),  # of the harmonic mean distance
        ("blend", "f4"),  # the most of the way to its neighbours' mean that it goes in one pass
    ]
)


@function
def _center(surfels: _Surfels, row: int, neighbors: Int32Rows, weights: Float32Rows) -> None:
    """Weigh less the side where a surfel has more neighbours, or light would drift from there."""
    own, drift, spread = vector(surfels[row].position), vector(0), 1e-30
    for column in range(neighbors.shape[1]):
        drift += (surfels[neighbors[row, column]].position - own) * weights[row, column]
    drift -= vector(surfels[row].normal) * dot(drift, surfels[row].normal)
    axis = normalize(drift)
    for column in range(neighbors.shape[1]):
        spread += (
            dot(surfels[neighbors[row, column]].position - own, axis) ** 2 * weights[row, column]
        )
    for column in range(neighbors.shape[1]):
        along = dot(surfels[neighbors[row, column]].position - own, drift) / spread
        weights[row, column] *= max(1 - along, _LEAST_CENTERED)


@kernel
def weigh_neighbors(
    start: int,
    stop: int,
    scene: Geometry,
    surfels: _Surfels,
    neighbors: Int32Rows,
    weights: Float32Rows,
    squared_gaps: Float32s,
) -> None:
    """Weigh (surfels, k) neighbours: 0 unless they face the same way and see each other.

    `squared_gaps` gets the weighted mean of their squared distances.
    """
    for row in range(start, stop):
        own, total, moment = surfels[row], 1e-20, 0.0
        for column in range(neighbors.shape[1]):
            other = surfels[neighbors[row, column]]
            bend = (2 - 2 * dot(own.normal, other.normal)) / _NORMAL_SPREAD**2
            is_candidate = bend < 4 and neighbors[row, column] != row
            if is_candidate and sees(scene, own.test_point, other.test_point):
                weights[row, column] = math.exp(-bend)
        _center(surfels, row, neighbors, weights)
        for column in range(neighbors.shape[1]):
            gap = vector(own.position) - surfels[neighbors[row, column]].position
            total += weights[row, column]
            moment += weights[row, column] * dot(gap, gap)
        squared_gaps[row] = moment / total


@kernel
def find_flows(
    start: int,
    stop: int,
    neighbors: Int32Rows,
    weights: Float32Rows,
    points: Annotated[Records, NOISY_POINT, 1],
    tolerance: float,
    flows: Float32Rows,
) -> None:
    """Give each neighbour its flow: the share of the difference that one pass takes from it.

    It is halved where the squared relative difference is `tolerance` times their variance.
    That slows the flow in both directions, and so a firefly's energy is spread and not lost.
    """
    for row in range(start, stop):
        own, total = points[row], 0.0
        for column in range(neighbors.shape[1]):
            other = points[neighbors[row, column]]
            step = (own.log_distance - other.log_distance) / _DISTANCE_SPREAD
            weight = weights[row, column] / (1 + step * step) ** 2
            change = 2 * (own.level - other.level) / (own.level + other.level)
            noise = tolerance * (own.variance + other.variance)
            flows[row, column] = weight * noise / (noise + change * change)
            total += weight
        for column in range(neighbors.shape[1]):
            flows[row, column] *= own.blend / max(total, 1)


@kernel
def diffuse(
    start: int,
    stop: int,
    neighbors: Int32Rows,
    flows: Float32Rows,
    source: VectorRows,
    target: VectorRows,
) -> None:
    """Do one pass on (n, k, 3) values. It takes two of the k at a time, which share the flows."""
    last = source.shape[1] - 1
    for row in range(start, stop):
        for first in range(0, last + 1, 2):
            second = min(first + 1, last)
            one, two, kept = vector(0), vector(0), np.float32(1)
            for column in range(neighbors.shape[1]):
                other, flow = np.uint32(neighbors[row, column]), flows[row, column]
                one += vector(source[other, first]) * flow
                two += vector(source[other, second]) * flow
                kept -= flow
            store(target[row, first], one + vector(source[row, first]) * kept)
            store(target[row, second], two + vector(source[row, second]) * kept)
