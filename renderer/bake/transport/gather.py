"""Final gather: the light that arrives at points from the sky and from surfels of known light.

A ray ends at the first surfel that it hits, unless a glossy lobe reflects it. Cosine-weighted and
guided rays are combined by the balance heuristic (Veach and Guibas, "Optimally Combining Sampling
Techniques for Monte Carlo Rendering", 1995).
"""

import math
from typing import Annotated, Any, NamedTuple

import numpy as np

from renderer.bake.analysis.tracer import FAR
from renderer.bake.transport.bsdf import BSDF, lobes, reflect_direct, regularized, sample_glossy
from renderer.bake.transport.compiler import (
    FloatRows,
    Floats,
    Integers,
    VectorRows,
    function,
    kernel,
    local,
)
from renderer.bake.transport.guiding import GUIDE, Guide, learn, locate, rebuild, sample_guide
from renderer.bake.transport.lights import add_moments, gathered_share
from renderer.bake.transport.materials import (
    SURFACE,
    Geometry,
    Points,
    barycentrics,
    face_normal,
    read_surface,
)
from renderer.bake.transport.rays import HIT, trace
from renderer.bake.transport.sampling import (
    cosine_direction,
    lattice_point,
    sphere_direction,
    uniform,
)
from renderer.bake.transport.surfels import UNSEEN, SurfelIndex, find_surfel
from renderer.bake.transport.transfer import is_drawn, landing
from renderer.bake.transport.vectors import Vec3, dot, luminance, store, vector
from renderer.support.geometry import Array

LIT_SURFEL = np.dtype(
    [
        ("bsdf", BSDF),
        ("direct", "f4", 3),
        ("light_vector", "f4", 3),  # the mean direction of the direct light
        ("indirect", "f4", 3),
        ("accessibility", "f4"),
    ],
    align=True,
)
VIEW = np.dtype(
    [
        ("variance", "f4"),  # of the light's luminance
        ("nearness", "f4"),  # per metre: the mean of 1 / distance
        ("accessibility", "f4"),
        ("unseen", "f4"),  # the share that landed in crevices with no surfel
    ],
    align=True,
)
"""What the rays from one point saw, besides light."""
_View = Annotated[Any, VIEW]

INHERITED_ACCESSIBILITY = 0.7
"""The share of a point's accessibility that comes from the surfaces in its view."""
_PILOT_SHARE = 20  # one ray is traced for the guide alone, for so many that are kept
_SKIP = 100_003  # samples: so far apart, two runs of them are unrelated
_MEAN_COSINE = 0.5  # N·V at which a surface reflects about as much as it does of even light
_ROUNDS = 4  # in which a group's points take turns
_SCRATCH = np.dtype([("moments", "f4", (1, 3, 3))])


class LitScene(NamedTuple):
    lookup: SurfelIndex
    surfels: Annotated[Array, LIT_SURFEL, 1]
    sky: VectorRows
    """A panorama, without the bright spots that are sampled as lights."""
    emitter_areas: Floats
    room_size: float
    reflections: int
    """The most glossy reflections on a path. After those, a surface is taken as matte."""


@kernel
def read_surfels(
    start: int,
    stop: int,
    scene: Geometry,
    origins: Points,
    surfels: Annotated[Array, LIT_SURFEL, 1],
    albedo: FloatRows,
) -> None:
    """Give each surfel the mean of the materials at its origins, and find its albedo."""
    surface, share = local(SURFACE), 1 / origins.shape[1]
    for row in range(start, stop):
        mean, own = surfels[row].bsdf, surface.bsdf
        for origin in origins[row]:
            read_surface(
                scene, origin.face, barycentrics(scene, origin.face >> 1, origin.position), surface
            )
            store(mean.color, mean.color + vector(own.color) * share)
            mean.metallic += own.metallic * share
            mean.alpha += own.alpha * share
            mean.f0 += own.f0 * share
            mean.f90 += own.f90 * share
            mean.fresnel = own.fresnel
        matte, glossy = lobes(mean, regularized(mean.alpha), _MEAN_COSINE)
        store(albedo[row], matte + glossy)


@function
def sky_radiance(sky: VectorRows, direction: Vec3) -> Vec3:
    height, width = sky.shape[0], sky.shape[1]
    if height == 1:
        return vector(sky[0, 0])
    row = int(math.acos(min(max(direction.y, -1), 1)) / math.pi * height)
    column = int((math.atan2(direction.x, -direction.z) / (2 * math.pi) + 0.5) * width)
    return vector(sky[min(row, height - 1), min(column, width - 1)])


@function
def radiance_along(
    scene: Geometry, lit: LitScene, origin: Vec3, direction: Vec3, key: int, view: _View
) -> Vec3:
    """Return the radiance along a ray, less what light samples carry. `view` gets its first hit."""
    hit, radiance, throughput = local(HIT), vector(0), vector(1)
    view.nearness, view.accessibility, view.unseen = 0, 1, 0
    for depth in range(lit.reflections + 1):
        if not trace(scene, hit, origin, direction, FAR):
            return radiance + throughput * hit.tint * sky_radiance(lit.sky, direction)
        throughput *= hit.tint
        face, origin = landing(scene, hit, origin, direction)
        if scene.materials[scene.triangles[face >> 1].material].glows:
            surface = local(SURFACE)
            read_surface(scene, face, barycentrics(scene, face >> 1, origin), surface)
            share = gathered_share(lit.emitter_areas[face >> 1], hit.distance)
            radiance += throughput * surface.emission * share
        found = find_surfel(scene, lit.lookup, face, origin)
        if not depth:
            inherited = lit.surfels[found].accessibility if found >= 0 else 0
            own = min(hit.distance / lit.room_size, 1) ** 2
            view.accessibility = own + (inherited - own) * INHERITED_ACCESSIBILITY
            view.accessibility *= is_drawn(scene, face)
            view.nearness, view.unseen = 1 / (hit.distance + scene.epsilon), found == UNSEEN
        if found < 0:
            break
        surfel, normal = lit.surfels[found], face_normal(scene, face)
        if luminance(surfel.direct):
            shine = reflect_direct(surfel.bsdf, normal, 0 - direction, surfel.light_vector)
            radiance += throughput * shine * surfel.direct
        alpha = regularized(surfel.bsdf.alpha)
        matte, glossy = lobes(surfel.bsdf, alpha, -dot(normal, direction))
        chance = luminance(glossy) / (luminance(matte + glossy) + 1e-20)
        if depth == lit.reflections:
            return radiance + throughput * (matte + glossy) * surfel.indirect
        # One lobe or the other, so that light which is even has no noise.
        key += 3
        if uniform(key) >= chance:
            return radiance + throughput * matte * surfel.indirect / (1 - chance)
        throughput *= glossy / chance
        direction = sample_glossy(alpha, normal, direction, uniform(key + 1), uniform(key + 2))
    return radiance


@function
def _gather_at(
    scene: Geometry,
    lit: LitScene,
    guide: Guide,
    origins: Points,
    row: int,
    normal: Vec3,
    rays: int,
    number: int,
    moments: FloatRows,
    view: _View,
) -> None:
    """Trace one point's rays, over the sphere if `normal` is 0. `number` picks its samples."""
    seen, guided = local(VIEW), int(rays * guide.share)
    even, is_probe = rays - guided, not dot(normal, normal)
    total, squares = 0.0, 0.0
    for ray in range(rays):
        if ray >= even:
            u, v = lattice_point(number // _ROUNDS + number % _ROUNDS * _SKIP, ray - even, guided)
            direction = sample_guide(guide, u, v)
        else:
            u, v = lattice_point(number, ray, even)
            direction = sphere_direction(u, v) if is_probe else cosine_direction(normal, u, v)
        cosine = 0.25 if is_probe else dot(normal, direction)  # a sphere's mean cosine
        if not cosine > 0:
            continue
        place, solid_angle = locate(direction)
        density = even * cosine + guided * math.pi * guide.chance[place] / solid_angle
        origin, key = origins[row, ray % origins.shape[1]].position, (number << 20 | ray) << 4
        radiance = radiance_along(scene, lit, origin, direction, key, seen)
        add_moments(moments, normal, direction, radiance / density)
        weight, brightness = cosine / density, luminance(radiance)
        learn(guide, place, brightness, weight * rays)
        total, squares = total + brightness * weight, squares + (brightness * weight) ** 2
        if ray < even:
            view.nearness += seen.nearness / even
            view.accessibility += seen.accessibility / even
            view.unseen += seen.unseen / even
    view.variance = max(squares - total**2 / rays, 0)


@kernel
def gather(
    start: int,
    stop: int,
    scene: Geometry,
    lit: LitScene,
    origins: Points,
    normals: FloatRows,
    rays: Integers,
    order: Integers,
    firsts: Integers,
    moments: VectorRows,
    views: Annotated[Array, VIEW, 1],
) -> None:
    """Gather at groups of nearby points. `firsts` is where each group starts in `order`.

    A few pilot rays teach the guide first. Then the points take turns in several rounds, and each
    round is guided by all before it. No ray is guided by its own result, so there is no bias.
    """
    scratch, spare = local(_SCRATCH).moments[0], local(VIEW)
    for group in range(start, stop):
        guide, first, last = local(GUIDE), firsts[group], firsts[group + 1]
        for turn in range(-1, _ROUNDS):
            for number in range(first + max(turn, 0), last, _ROUNDS if turn >= 0 else 1):
                row = order[number]
                count, sums, view = rays[row], moments[row], views[row]
                if turn < 0:
                    count = int(count / _PILOT_SHARE + uniform(number))
                    sums, view, number = scratch, spare, number + _SKIP
                if count:
                    _gather_at(
                        scene, lit, guide, origins, row, normals[row], count, number, sums, view
                    )
            rebuild(guide)
