"""Direct light from the scene's lights, with shadow rays."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from renderer.bake.tracer import Tracer
from renderer.evaluation.incidence import incidence, places_on_light
from renderer.evaluation.lights import reach_of
from renderer.support.geometry import Array, dot, length, normalize


def incident_lights(
    tracer: Tracer, lights: Array, points: Array, normals: Array | None = None, samples: int = 16
) -> Iterator[tuple[Array, Array, Array]]:
    """Yield for each light the rows of (n, 3) world points that it reaches, with shadows.

    With them come the (rows, 3) directions to the light and its (rows, 3) attenuated colours.
    A light that has a size is yielded `samples` times, each with its share of the colour. A point
    takes that many places of a low-discrepancy sequence on the light, and the next point the next.
    """
    if not len(points):
        return
    nearest = lights["position"].clip(points.min(axis=0), points.max(axis=0))
    gaps = length(lights["position"] - nearest)
    for light in lights[lights["distant"] | (gaps < reach_of(lights))]:
        count = samples if light["extent"].any() else 1
        for sample in range(count):
            places = places_on_light(np.arange(len(points)) * count + sample)
            rows, toward, distance, attenuation = incidence(light, points, places)
            lit = attenuation > 0
            if normals is not None:
                lit &= dot(toward, normals[rows]) > 0
            rows, toward = rows[lit], toward[lit]
            color = attenuation[lit, None] / count * light["color"]
            if (strength := light["shadow_strength"]) > 0:
                passed = _shadow(tracer, light, points[rows], toward, distance[lit])
                color *= 1 - strength * (1 - passed)
            yield rows, toward, color


def direct_light(
    tracer: Tracer, lights: Array, points: Array, normals: Array, samples: int = 16
) -> Array:
    """Return (n, 3): the light at some points on surfaces, as a white matte one would show it."""
    light = np.zeros(points.shape, np.float32)
    for rows, toward, color in incident_lights(tracer, lights, points, normals, samples):
        light[rows] += color * dot(toward, normals[rows])[:, None]
    return light


def _shadow(tracer: Tracer, light: Any, points: Array, toward: Array, distance: Array) -> Array:
    """Return the (n, 3) share of the light from each ray's end that gets to its point."""
    if light["local"] and not light["area"] and light["extent"].any():
        # The part of a lamp's ball that is through a wall or a shade shines from its centre.
        ends = points + toward * distance[:, None] - light["position"]
        centers = np.broadcast_to(light["position"], ends.shape)
        is_blocked = tracer.shadow(centers, normalize(ends), length(ends)).max(axis=1) == 0
        offsets = light["position"] - points
        toward = np.where(is_blocked[:, None], normalize(offsets), toward)
        distance = np.where(is_blocked, length(offsets), distance)
    return tracer.shadow(points, toward, distance)
