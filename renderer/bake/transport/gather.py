"""Final gather: the light that arrives at points from the sky and from surfels of known light.

Cosine-weighted and guided rays are combined by the balance heuristic (Veach and Guibas, "Optimally
Combining Sampling Techniques for Monte Carlo Rendering", 1995).
"""

import math
from typing import Annotated, NamedTuple

from renderer.bake.transport.compiler import (
    Float32Rows,
    Float32s,
    Int32Rows,
    Int32s,
    VectorRows,
    function,
    kernel,
    local,
)
from renderer.bake.transport.guiding import GUIDE, Guide, learn, locate, rebuild, sample_guide
from renderer.bake.transport.lights import add_moments
from renderer.bake.transport.materials import Geometry, Points
from renderer.bake.transport.paths import (
    VIEW,
    PathLight,
    PathScene,
    Segments,
    View,
    shade_path,
    trace_path,
)
from renderer.bake.transport.sampling import (
    cosine_direction,
    lattice_point,
    sphere_direction,
    uniform,
)
from renderer.bake.transport.vectors import dot, luminance
from renderer.support.geometry import Records

SPHERE_COSINE = 0.25
"""The mean over a sphere of the clamped cosine. A probe's rays are weighed as if they had it."""
_PILOT_SHARE = 20  # one pilot ray, which only trains the guide, is traced for this many kept rays
_SKIP = 100_003  # an offset in the sample sequence, large enough to decorrelate two runs
_ROUNDS = 4  # a group's points are traced in this many rounds, each followed by a new guide


class GatherPoints(NamedTuple):
    """Each array has a row for each point."""

    origins: Points
    normals: Float32Rows
    """Zero for a probe, which gathers over the sphere."""
    rays: Int32s


@function
def _trace_from(
    scene: Geometry,
    paths: PathScene,
    guide: Guide,
    points: GatherPoints,
    row: int,
    rays: int,
    number: int,
    segments: Segments,
    end: int,
    view: View,
) -> int:
    """Write one point's paths from `end`, and return the new end. `number` picks its samples."""
    seen, guided, normal = local(VIEW), int(rays * guide.share), points.normals[row]
    even, is_probe = rays - guided, not dot(normal, normal)
    for ray in range(rays):
        if ray >= even:
            u, v = lattice_point(number // _ROUNDS + number % _ROUNDS * _SKIP, ray - even, guided)
            direction = sample_guide(guide, u, v)
        else:
            u, v = lattice_point(number, ray, even)
            direction = sphere_direction(u, v) if is_probe else cosine_direction(normal, u, v)
        cosine = SPHERE_COSINE if is_probe else dot(normal, direction)
        if not cosine > 0:
            continue
        place, solid_angle = locate(direction)
        density = even * cosine + guided * math.pi * guide.chance[place] / solid_angle
        origin = points.origins[row, ray % points.origins.shape[1]].position
        weight, key = rays * cosine / density, (number << 20 | ray) << 5
        end = trace_path(scene, paths, origin, direction, weight, key, segments, end, seen)
        learn(guide, place, seen.reference / weight, weight)
        view.reference += seen.reference / rays
        view.variance += seen.reference**2 / rays
        view.counted += seen.counted * weight / rays
        if ray < even:
            view.nearness += seen.nearness / even
            view.accessibility += seen.accessibility / even
    view.variance = max(view.variance - view.reference**2, 0)
    return end


@kernel
def trace_paths(
    start: int,
    stop: int,
    scene: Geometry,
    paths: PathScene,
    points: GatherPoints,
    firsts: Int32s,
    seed: int,
    segments: Segments,
    spans: Int32Rows,
    views: Annotated[Records, VIEW, 1],
) -> None:
    """Trace from groups of nearby points, which start at `firsts`. `spans` gets their segments.

    One call must do a whole batch, since it writes `segments` from the start.

    A few pilot rays teach the guide first. Then the points take turns in several rounds, and each
    round is guided by all before it. No ray is guided by its own result, so there is no bias.
    """
    spare, end = local(VIEW), 0
    for group in range(start, stop):
        guide, first, last = local(GUIDE), firsts[group], firsts[group + 1]
        for turn in range(-1, _ROUNDS):
            for row in range(first + max(turn, 0), last, _ROUNDS if turn >= 0 else 1):
                rays, number, view = points.rays[row], seed + row, views[row]
                if turn < 0:
                    rays = int(rays / _PILOT_SHARE + uniform(number))
                    number, view = number + _SKIP, spare
                written = _trace_from(
                    scene, paths, guide, points, row, rays, number, segments, end, view
                )
                if turn >= 0:
                    spans[row, 0], spans[row, 1], end = end, written, written
            rebuild(guide)


@kernel
def shade_paths(
    start: int,
    stop: int,
    light: PathLight,
    points: GatherPoints,
    segments: Segments,
    spans: Int32Rows,
    moments: VectorRows,
    variances: Float32s,
) -> None:
    """Add each point's light to its moments, and the variance of that light's luminance."""
    for row in range(start, stop):
        first, share, total, squares = 1 * spans[row, 0], 1 / max(points.rays[row], 1), 0.0, 0.0
        while first < spans[row, 1]:
            direction = light.directions[segments[first].direction]
            radiance, first = shade_path(light, segments, first)
            add_moments(moments[row], points.normals[row], direction, radiance * share)
            brightness = luminance(radiance) * share
            total, squares = total + brightness, squares + brightness**2
        variances[row] += max(squares - total**2 * share, 0)
