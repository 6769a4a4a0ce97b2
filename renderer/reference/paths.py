"""Paths from the camera, with a sample of each kind of light at every vertex (Kajiya, 1986).

A path is sharp until it takes a diffuse or rough lobe. After that, two things keep caustics from
being noise: narrow lobes are widened, and glass is passed in a straight line, as shadow rays pass
it. Both keep the amount of light, and only spread it.
"""

import math
from typing import Annotated, Any

import numpy as np

from renderer.bake.analysis.tracer import FAR
from renderer.bake.transport.compiler import (
    Float32Rows,
    Int32s,
    VectorRows,
    function,
    kernel,
    local,
)
from renderer.bake.transport.embree import RAY_HIT, intersect
from renderer.bake.transport.lights import terminator_rise
from renderer.bake.transport.materials import POINT, coverage_at, face_normal, permeability
from renderer.bake.transport.rays import HIT, LIFT
from renderer.bake.transport.sampling import fraction, uniform
from renderer.bake.transport.transfer import is_drawn, landing
from renderer.bake.transport.vectors import (
    Vec3,
    dot,
    length,
    max_component,
    normalize,
    saturate,
    store,
    vec3,
    vector,
)
from renderer.reference import sources, tables
from renderer.reference.lobes import Lobes, evaluate, mirrored, sample, visible_facet
from renderer.reference.sources import VERTEX, Vertex, area_density, own_share
from renderer.reference.surface import read_lobes
from renderer.reference.tables import CAMERA, Camera, World
from renderer.support.geometry import Records

_PATH = np.dtype(
    [
        *[(name, "i8") for name in ("pixel", "sample", "drawn", "depth")],
        *[(name, "f4", 3) for name in ("origin", "direction", "weight")],
        ("last_diffuse", "f4", 3),  # the share of the weight that the last vertex's diffuse gave
        ("first_diffuse", "f4", 3),  # and the first vertex's
        ("density", "f4"),  # of the last direction
        ("is_sharp", "?"),
        ("is_transmitted", "?"),  # at its first vertex
        ("is_reflected", "?"),  # at any
        ("hit", HIT),  # from `origin`. Its tint is not used
        ("weights", "f4", 3),  # the hit's barycentric ones
    ],
    align=True,
)
_Path = Annotated[Any, _PATH]

_PRIMES = [n for n in range(2, 312) if all(n % each for each in range(2, n))]
_STEPS = np.sqrt(_PRIMES) % 1
_DRAWS_FOR_A_VERTEX = 16
_MOST_VERTICES = 256  # Russian roulette ends all but paths that are caught between mirrors
_CERTAIN_VERTICES = 3
_MOST_SURVIVAL = 0.97
_MOST_PASSING = 0.95  # so that some paths still reflect from the clearest glass
_MOST_LAYERS = 256  # of leaves, panes or back faces on one ray
_SHARP_ALPHA = 0.05
_FIRST_LAMPS = 4  # samples at the first vertex, where their noise shows most
_CERTAIN = 1e18  # the density of a direction that no light's sample competes with


@function
def _key(path: _Path) -> int:
    path.drawn += 1
    return (path.pixel * 0x1000003 + path.sample) * 0x100003 + path.drawn


@function
def _draw(path: _Path, dimension: int) -> float:
    """Return a number from 0 to 1. A pixel's are even in each of the first dimensions.

    It is Richtmyer's sequence, with a random shift for each pixel.
    """
    dimension += path.depth * _DRAWS_FOR_A_VERTEX
    if dimension >= len(_STEPS):
        return uniform(_key(path))
    return fraction(
        uniform(~(path.pixel * len(_STEPS) + dimension)) + path.sample * _STEPS[dimension]
    )


@function
def _find_surface(world: World, path: _Path, reach: float) -> bool:
    """Find the hit at which a path scatters. It passes a surface as often as light does."""
    scene, ray, near = world.geometry, local(RAY_HIT), 0.0
    origin, direction, hit = vector(path.origin), vector(path.direction), path.hit
    for _ in range(_MOST_LAYERS):
        hit.triangle, hit.distance = -1, reach
        for bvh in (scene.opaque, scene.permeable):
            if intersect(bvh, ray, origin, direction, near, hit.distance):
                hit.triangle, hit.distance = ray.triangle, ray.far
                store(path.weights, vec3(1 - ray.u - ray.v, ray.u, ray.v))
        if hit.triangle < 0:
            return False
        near, triangle = hit.distance * (1 + 1e-6) + scene.epsilon, scene.triangles[hit.triangle]
        cosine, material = dot(triangle.normal, direction), scene.materials[triangle.material]
        is_culled = not is_drawn(scene, 2 * hit.triangle + (cosine > 0))
        is_inside = material.thickness > 0 and material.transmission > 0 and path.depth > 0
        is_seen = path.is_sharp and not path.is_reflected
        if (is_seen and is_culled and not is_inside) or (
            path.is_sharp and world.is_hidden[hit.triangle]
        ):
            continue
        if not material.has_holes:
            return True
        coverage = coverage_at(scene, hit.triangle, path.weights)
        passed = vector(1 - coverage)
        if material.transmission and not path.is_sharp:
            passed = permeability(scene, hit.triangle, path.weights, cosine)[1]
        chance = min(max_component(passed), 1 - coverage * (1 - _MOST_PASSING))
        if uniform(_key(path)) >= chance:
            store(path.weight, vector(path.weight) * (coverage / (1 - chance)))
            return True
        store(path.weight, passed * path.weight / chance)
    store(path.weight, 0)
    return False


@function
def _add(parts: Float32Rows, part: int, radiance: Vec3) -> None:
    """`parts` has a row for each of PARTS, or one for all."""
    if math.isfinite(dot(radiance, 1)):  # as it may not be, on a triangle with nearly no area
        row = parts[min(part, len(parts) - 1)]
        store(row, row + radiance)


@function
def _add_arriving(path: _Path, parts: Float32Rows, at_camera: int, radiance: Vec3) -> None:
    """Add the radiance along a path's ray. `at_camera` is its part if that is the first ray."""
    radiance *= path.weight
    if not path.depth:
        _add(parts, at_camera, radiance)
    elif path.is_transmitted:
        _add(parts, tables.TRANSMITTED, radiance)
    else:
        _add(parts, tables.DIFFUSE, radiance * path.first_diffuse)
        _add(parts, tables.SPECULAR, radiance * (1 - vector(path.first_diffuse)))


@function
def _collect(path: _Path, vertex: Vertex, parts: Float32Rows, is_direct: bool) -> None:
    """Move the light that has been added at a vertex to the pixel."""
    diffuse, specular = vector(vertex.diffuse), vector(vertex.specular)
    if path.depth or is_direct:
        _add_arriving(path, parts, tables.DIRECT, diffuse + specular)
    else:
        _add(parts, tables.DIFFUSE, diffuse * path.weight)
        _add(parts, tables.SPECULAR, specular * path.weight)
    store(vertex.diffuse, 0)
    store(vertex.specular, 0)


@function
def _sample_sources(world: World, path: _Path, vertex: Vertex, parts: Float32Rows) -> None:
    if len(world.emitters.nodes):
        sources.add_emitter(world, vertex, _draw(path, 5), _draw(path, 6), _draw(path, 7))
    sources.add_sky(world, vertex, _draw(path, 8), _draw(path, 9), _draw(path, 10))
    _collect(path, vertex, parts, False)
    for group in (world.suns, world.lamps):
        count = min(len(group.lights), 1 if path.depth else _FIRST_LAMPS)
        for number in range(count):
            u = (number + _draw(path, 11)) / count
            sources.add_light(world, group, vertex, u, _key(path), 1 / count)
    _collect(path, vertex, parts, True)


@function
def _refracted(direction: Vec3, facet: Vec3, ratio: float) -> tuple[Vec3, float]:
    """Return Snell's direction and Fresnel's reflectance, for the old ior over the new."""
    cosine = saturate(-dot(direction, facet))
    inner = math.sqrt(saturate(1 - ratio**2 * (1 - cosine**2)))
    across = (ratio * cosine - inner) / (ratio * cosine + inner + 1e-20)
    along = (cosine - ratio * inner) / (cosine + ratio * inner + 1e-20)
    bent = direction * ratio + facet * (ratio * cosine - inner)
    return normalize(bent), (across**2 + along**2) / 2 if inner > 0 else 1.0


@function
def _through_glass(world: World, path: _Path, face: int, lobes: Lobes) -> Vec3:
    """Return the direction of a path that enters glass, or meets its surface from within."""
    number, direction = world.geometry.triangles[face >> 1].material, vector(path.direction)
    ior, u, v = max(world.finishes[number].ior, 1), _draw(path, 3), _draw(path, 4)
    if not world.geometry.materials[number].thickness > 0:
        # Two faces each turn a ray by (ior - 1) times a slope, where a reflection turns it by two.
        facet = visible_facet(lobes.base, lobes.to_eye, min((ior - 1) / math.sqrt(2), 1), u, v)
        return mirrored(mirrored(direction, facet), lobes.base.normal)
    facet = visible_facet(lobes.base, lobes.to_eye, 1, u, v)
    bent, reflectance = _refracted(direction, facet, ior if face & 1 else 1 / ior)
    return mirrored(direction, facet) if face & 1 and _draw(path, 2) < reflectance else bent


@function
def _scatter(world: World, path: _Path, face: int, vertex: Vertex, parts: Float32Rows) -> Vec3:
    """Add the direct light at a vertex, weigh the path, and return its next direction."""
    lobes, material = (
        vertex.lobes,
        world.geometry.materials[world.geometry.triangles[face >> 1].material],
    )
    if path.is_sharp and face & 1 and material.transmission > 0 and material.thickness > 0:
        depth = vector(material.extinction) * -path.hit.distance
        store(
            path.weight, vec3(math.exp(depth.x), math.exp(depth.y), math.exp(depth.z)) * path.weight
        )
        return _through_glass(world, path, face, lobes)
    _sample_sources(world, path, vertex, parts)
    direction, alpha = sample(lobes, _draw(path, 2), _draw(path, 3), _draw(path, 4))
    if alpha < 0:
        chance = 1 - lobes.diffuse_chance - lobes.base.chance - lobes.coat.chance
        store(path.weight, vector(lobes.transmitted) * path.weight / max(chance, 1e-6))
        path.is_transmitted |= not path.depth
        return _through_glass(world, path, face, lobes)
    sources.add_area_lights_along(world, vertex, direction)
    _collect(path, vertex, parts, True)
    diffuse, specular, density = evaluate(lobes, direction, 0)
    store(path.weight, (diffuse + specular) * path.weight / max(density, 1e-20))
    store(path.last_diffuse, diffuse / (diffuse + specular + 1e-20))
    if not path.depth:
        store(path.first_diffuse, path.last_diffuse)
    path.is_sharp, path.is_reflected, path.density = (
        path.is_sharp and alpha < _SHARP_ALPHA,
        True,
        density,
    )
    normal = face_normal(world.geometry, face)
    if dot(direction, normal) < 0:  # only the shading normal allows it, so no light was sampled
        path.density = _CERTAIN
        return mirrored(direction, normal)
    return direction


@function
def _fog(camera: Camera, path: _Path, parts: Float32Rows) -> None:
    """Add the fog before the first hit, as fog.glsl does."""
    slant = dot(path.direction, camera.forward)
    depth = path.hit.distance * slant + camera.near
    distance = depth if camera.fog_by_depth else depth / slant
    thickness = max(distance - camera.fog_start, 0) * camera.fog_density
    passed = math.exp(-(thickness**camera.fog_mode)) if camera.fog_mode else saturate(1 - thickness)
    _add(parts, tables.OTHER, vector(camera.fog_color) * (1 - passed))
    store(path.weight, vector(path.weight) * passed)


@function
def _follow(world: World, camera: Camera, path: _Path, parts: Float32Rows) -> bool:
    """Add all the light along a path from the camera. Return whether it meets a surface."""
    scene, vertex, point = world.geometry, local(VERTEX), local(POINT)
    reach = (camera.far - camera.near) / dot(path.direction, camera.forward)
    while _find_surface(world, path, FAR if path.depth else reach):
        direction = vector(path.direction)
        face, position = landing(scene, path.hit, path.origin, direction)
        if not path.depth and camera.fog_density > 0:
            _fog(camera, path, parts)
        read_lobes(world, face, path.weights, 0 - direction, path.is_sharp, vertex.lobes)
        if max_component(vertex.lobes.emission) > 0:
            area = world.emitters.emitter_areas[face >> 1]
            other = area_density(area, path.hit.distance, dot(face_normal(scene, face), direction))
            share = own_share(path.density, other) if path.density < _CERTAIN else 1.0
            is_unlit = scene.materials[scene.triangles[face >> 1].material].is_unlit
            part = tables.OTHER if is_unlit else tables.EMISSION
            _add_arriving(path, parts, part, vector(vertex.lobes.emission) * share)
        point.face, vertex.layers = face, scene.layers[face >> 1]
        store(point.position, position)
        store(vertex.position, position)
        store(vertex.rise, terminator_rise(scene, point, path.weights))
        onward, normal = _scatter(world, path, face, vertex, parts), face_normal(scene, face)
        if dot(onward, normal) < 0:
            position = path.origin + direction * path.hit.distance - normal * (LIFT * scene.epsilon)
        survival = 1.0 if path.depth < _CERTAIN_VERTICES else _MOST_SURVIVAL
        survival = min(max_component(path.weight) * (1e6 if survival == 1 else 1), survival)
        if not (
            _draw(path, 12) < survival and length(onward) > 0.5 and path.depth < _MOST_VERTICES
        ):
            return True
        store(path.weight, vector(path.weight) / survival)
        store(path.origin, position)
        store(path.direction, onward)
        path.depth += 1
    if path.is_reflected:
        ambient, reflected, other = sources.sky_along(world.sky, path.direction)
        radiance = reflected + (ambient - reflected) * path.last_diffuse
        _add_arriving(path, parts, tables.OTHER, radiance * own_share(path.density, other))
    elif path.depth or not camera.transparent_background:
        _add_arriving(path, parts, tables.OTHER, sources.background(world.sky, path.direction))
    return path.depth > 0


@kernel
def trace_pixels(
    start: int,
    stop: int,
    world: World,
    cameras: Annotated[Records, CAMERA, 1],
    pixels: Int32s,
    first: int,
    count: int,
    radiance: VectorRows,
    hits: Int32s,
) -> None:
    """Add `count` paths, numbered from `first`, for each of some pixels.

    Pixels are numbered in rows from the top left. `radiance` is (pixels, 1 or PARTS, 3), and `hits`
    counts the paths that meet a surface.
    """
    camera, path = cameras[0], local(_PATH)
    (left, right, bottom, top), (width, height) = camera.window, camera.size
    for row in range(start, stop):
        for number in range(first, first + count):
            path.pixel, path.sample, path.drawn, path.depth = pixels[row], number, 0, 0
            path.is_sharp, path.is_transmitted, path.is_reflected = True, False, False
            path.density = _CERTAIN
            x = left + (right - left) * (path.pixel % width + _draw(path, 0)) / width
            y = top - (top - bottom) * (path.pixel // width + _draw(path, 1)) / height
            across, ray = vector(camera.right) * x + vector(camera.up) * y, vector(camera.forward)
            origin = camera.position + across * (1.0 if camera.orthographic else 0.0)
            ray += across * (0.0 if camera.orthographic else 1.0)
            store(path.origin, origin + ray * camera.near)
            store(path.direction, normalize(ray))
            store(path.weight, 1)
            hits[row] += _follow(world, camera, path, radiance[row])
