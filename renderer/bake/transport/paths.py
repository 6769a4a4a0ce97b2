"""One path of a final gather: tracing it, and shading it, which are separate steps.

Tracing writes where the path went, and reads no light and no colour. Shading reads that record,
and traces nothing. So a path is traced once, and shaded again whenever the light changes.

A path ends at the first surfel that it hits, unless a glossy lobe reflects it. It takes one lobe or
the other, so that uniform light has no noise.
"""

from typing import Annotated, Any, NamedTuple

import numpy as np

from renderer.bake.analysis.tracer import FAR
from renderer.bake.transport.bsdf import BSDF, glossy_chance, highlight, regularized, sample_glossy
from renderer.bake.transport.compiler import (
    Float32Rows,
    Float32s,
    function,
    inlined,
    local,
    prefetch,
)
from renderer.bake.transport.lights import gathered_share
from renderer.bake.transport.materials import (
    SURFACE,
    Geometry,
    barycentrics,
    face_normal,
    read_surface,
)
from renderer.bake.transport.rays import HIT, trace
from renderer.bake.transport.sampling import octahedral_point, uniform
from renderer.bake.transport.surfels import UNSEEN, SurfelIndex, find_surfel
from renderer.bake.transport.transfer import is_drawn, landing
from renderer.bake.transport.vectors import Vec3, dot, luminance, max_component, vec3, vector
from renderer.support.geometry import Records

SEGMENT = np.dtype(
    [
        ("target", "i4"),  # 4 times a surfel or a material, plus what happens there
        ("direction", "u2"),  # a texel of an octahedral map
        ("weight", "u1", 4),  # the path's so far, in RGBE (Ward, "Real Pixels", 1991)
    ]
)
Segments = Annotated[Records, SEGMENT, 1]
_ENDS, _REFLECTS, _EMITS, _ESCAPES = range(4)
MAP_SIZE = 256
"""Texels across the octahedral map. Each is under a degree wide."""
REFLECTIONS = 6
"""The most glossy reflections on a path."""
MOST_SEGMENTS = 2 * (REFLECTIONS + 1)
"""Of one path. A surface that glows takes two."""

LIT_SURFEL = np.dtype(
    [
        ("leaving", "f4", 3),  # the radiance for a path that ends here
        ("glossy", "f4", 3),  # the factor on a path that is reflected here
        ("highlight", "f4", 3),  # the direct light that its glossy lobe reflects
        ("to_light", "f4", 3),
        ("normal", "f4", 3),
        ("width", "f4"),  # the highlight's squared α, or 0 if there is none
    ],
    align=True,
)
PLANNED_SURFEL = np.dtype(
    [
        ("bsdf", BSDF),  # without its colour
        ("accessibility", "f4"),
        ("reference", "f4"),  # the luminance of the reference light that leaves it
    ],
    align=True,
)
VIEW = np.dtype(
    [
        ("nearness", "f4"),  # per metre: the mean of 1 / distance
        ("accessibility", "f4"),
        ("counted", "f4"),  # the mean weight, without what landed in crevices that have no surfel
        ("reference", "f4"),  # the luminance of the reference light
        ("variance", "f4"),  # of one ray's reference luminance
    ],
    align=True,
)
"""What the paths from one point saw."""
View = Annotated[Any, VIEW]
INHERITED_ACCESSIBILITY = 0.7
"""The share of a point's accessibility that comes from the surfaces in its view."""

_AHEAD = 12  # the prefetch distance in segments, which take about as long as a read from memory
_STEPS = np.ldexp(np.float32(1), np.arange(256) - 127 - 7)  # by the exponent of a float32


class PathScene(NamedTuple):
    """What tracing reads besides the Geometry, in which every emission is 1."""

    lookup: SurfelIndex
    surfels: Annotated[Records, PLANNED_SURFEL, 1]
    emitter_areas: Float32s
    room_size: float
    reflections: int
    """The most glossy reflections on a path."""


class PathLight(NamedTuple):
    """What shading reads."""

    surfels: Annotated[Records, LIT_SURFEL, 1]
    """With a black one at the end, for paths that land where there is no surfel."""
    emissions: Float32Rows
    """(materials, 3)."""
    sky: Float32Rows
    """(texels, 3) radiance, without the bright spots that are sampled as lights."""
    directions: Float32Rows
    """(texels, 3) in world space."""


@inlined
def _append(segments: Segments, end: int, target: int, direction: Vec3, weight: Vec3) -> int:
    segment = segments[end]
    u, v, _ = octahedral_point(direction)
    column, row = min(int(u * MAP_SIZE), MAP_SIZE - 1), min(int(v * MAP_SIZE), MAP_SIZE - 1)
    segment.target, segment.direction = target, row * MAP_SIZE + column
    # The factor keeps the largest channel from rounding up to 256.
    largest = np.float32(min(max(1.002 * max_component(weight), 1e-20), 1e20))
    exponent = largest.view(np.int32) >> 23
    steps = weight / _STEPS[exponent] + 0.5
    segment.weight[0], segment.weight[1], segment.weight[2] = steps.x, steps.y, steps.z
    segment.weight[3] = exponent
    return end + 1


@function
def trace_path(
    scene: Geometry,
    paths: PathScene,
    origin: Vec3,
    direction: Vec3,
    weight: Vec3,
    key: int,
    segments: Segments,
    end: int,
    view: View,
) -> int:
    """Write a path's segments from `end`, and return the new end. `view` gets what it saw."""
    hit = local(HIT)
    view.nearness, view.accessibility, view.counted, view.reference = 0, 1, 1, 0
    for depth in range(paths.reflections + 1):
        if not trace(scene, hit, origin, direction, FAR):
            view.reference += luminance(weight * hit.tint)
            return _append(segments, end, _ESCAPES, direction, weight * hit.tint)
        weight *= hit.tint
        face, origin = landing(scene, hit, origin, direction)
        material = scene.triangles[face >> 1].material
        if scene.materials[material].glows:
            surface = local(SURFACE)
            read_surface(scene, face, barycentrics(scene, face >> 1, origin), surface)
            share = gathered_share(paths.emitter_areas[face >> 1], hit.distance)
            emitted = weight * surface.emission * share
            view.reference += luminance(emitted)
            end = _append(segments, end, 4 * material + _EMITS, direction, emitted)
        found = find_surfel(scene, paths.lookup, face, origin)
        if not depth:
            inherited = paths.surfels[found].accessibility if found >= 0 else 0
            own = min(hit.distance / paths.room_size, 1) ** 2
            view.accessibility = own + (inherited - own) * INHERITED_ACCESSIBILITY
            view.accessibility *= is_drawn(scene, face)
            view.nearness, view.counted = 1 / (hit.distance + scene.epsilon), found != UNSEEN
        if found < 0:
            return _append(segments, end, 4 * len(paths.surfels) + _ENDS, direction, weight)
        finish, normal, key = paths.surfels[found].bsdf, face_normal(scene, face), key + 3
        chance = glossy_chance(finish, -dot(normal, direction))
        if depth == paths.reflections or uniform(key) >= chance:
            view.reference += luminance(weight) * paths.surfels[found].reference
            return _append(segments, end, 4 * found + _ENDS, direction, weight)
        end = _append(segments, end, 4 * found + _REFLECTS, direction, weight)
        alpha = regularized(finish.alpha)
        direction = sample_glossy(alpha, normal, direction, uniform(key + 1), uniform(key + 2))
    return end


@inlined
def shade_path(light: PathLight, segments: Segments, first: int) -> tuple[Vec3, int]:
    """Return a path's weight times its radiance, less what light samples carry, and its end."""
    radiance, throughput, end = vector(0), vector(1), first
    while True:
        prefetch(light.surfels, segments[min(end + _AHEAD, len(segments) - 1)].target >> 2)
        segment, end = segments[end], end + 1
        index, event, stored = segment.target >> 2, segment.target & 3, segment.weight
        weight = throughput * vec3(stored[0], stored[1], stored[2]) * _STEPS[stored[3]]
        if event == _ESCAPES:
            return radiance + weight * light.sky[segment.direction], end
        if event == _EMITS:
            radiance += weight * light.emissions[index]
            continue
        surfel = light.surfels[index]
        if surfel.width:
            to_eye = 0 - vector(light.directions[segment.direction])
            shine = highlight(surfel.width, surfel.normal, to_eye, surfel.to_light)
            radiance += weight * surfel.highlight * shine
        if event == _ENDS:
            return radiance + weight * surfel.leaving, end
        throughput *= surfel.glossy
