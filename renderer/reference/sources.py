"""Samples of the lights, the glowing surfaces and the sky, and their weights against a path's own.

The weights are the power heuristic of Veach and Guibas, 1995. An emitter's density in it is only
estimated, alike on both sides, so they still sum to 1.
"""

import math
from typing import Annotated, Any

import numpy as np

from renderer.bake.analysis.tracer import FAR
from renderer.bake.transport.compiler import VectorRows, function, local
from renderer.bake.transport.lights import (
    Light,
    LightGroup,
    from_light,
    pick,
    range_window,
    shadow_origin,
)
from renderer.bake.transport.materials import (
    SURFACE,
    corners,
    face_normal,
    permeability,
    read_surface,
)
from renderer.bake.transport.rays import LIFT, transmittance
from renderer.bake.transport.sampling import on_circle, uniform
from renderer.bake.transport.vectors import (
    Vec3,
    cross,
    dot,
    length,
    max_component,
    normalize,
    store,
    vec3,
    vector,
)
from renderer.reference.lobes import LOBES, evaluate
from renderer.reference.tables import Panoramas, World

VERTEX = np.dtype(
    [
        ("lobes", LOBES),
        ("position", "f4", 3),  # just above the surface
        ("rise", "f4", 3),  # see terminator_rise
        ("layers", "u4"),
        ("diffuse", "f4", 3),  # the functions here add the radiance that each kind of lobe reflects
        ("specular", "f4", 3),
    ],
    align=True,
)
"""A point of a path."""
Vertex = Annotated[Any, VERTEX]

_HIGHLIGHT_ALPHA = 2.0**-7  # brdf.glsl's least α for a light. No path can hit a point


@function
def own_share(own: float, other: float) -> float:
    """Return the weight of a sample, from the densities of its own technique and the other's."""
    return 1 / (1 + (other / own) ** 2) if own > 0 else 0.0


@function
def area_density(area: float, distance: float, cosine: float) -> float:
    return math.pi * distance**2 / (area * abs(cosine) + 1e-30)


@function
def _add(vertex: Vertex, diffuse: Vec3, specular: Vec3) -> None:
    store(vertex.diffuse, vertex.diffuse + diffuse)
    store(vertex.specular, vertex.specular + specular)


@function
def _area_of(light: Light) -> float:
    return light.extent[0] * light.extent[1] * (math.pi if light.round else 4.0)


@function
def _light_density(light: Light, position: Vec3, toward: Vec3) -> float:
    cosine = dot(toward, light.direction)
    distance = dot(light.position - position, light.direction) / cosine
    return area_density(_area_of(light), distance, cosine)


@function
def add_light(
    world: World, group: LightGroup, vertex: Vertex, u: float, key: int, share: float
) -> None:
    """Add a share of one sample of the suns or the lamps."""
    position, normal = vector(vertex.position), vector(vertex.lobes.base.normal)
    source, _, chance = pick(group, position, normal, u)
    if source < 0 or not vertex.layers & ~group.lights[source].unlit_layers:
        return
    light, index = group.lights[source], int(uniform(key) * 0x100000)
    toward, flux = from_light(world.geometry, light, position, normal, vertex.rise, index)
    if max_component(flux) > 0:
        least = 0.0 if light.area else _HIGHLIGHT_ALPHA
        diffuse, specular, density = evaluate(vertex.lobes, toward, least)
        if light.area:
            share *= own_share(_light_density(light, position, toward), density)
        _add(vertex, diffuse * flux * (share / chance), specular * flux * (share / chance))


@function
def add_area_lights_along(world: World, vertex: Vertex, toward: Vec3) -> None:
    """Add the area lights in the direction that the lobes have sampled. They stop no ray."""
    position = vector(vertex.position)
    for light in world.lamps.lights:
        if not (light.area and vertex.layers & ~light.unlit_layers):
            continue
        offset, along = position - light.position, cross(light.right, light.direction)
        height, cosine = dot(offset, light.direction), -dot(toward, light.direction)
        if not (height > 0 and cosine > 0):
            continue
        place, (width, tall) = offset + toward * (height / cosine), light.extent
        x, y = abs(dot(place, light.right)) / width, abs(dot(place, along)) / tall
        if (math.hypot(x, y) if light.round else max(x, y)) > 1:
            continue
        x, y = abs(dot(offset, light.right)) - width, abs(dot(offset, along)) - tall
        window = range_window(light, max(x, 0) ** 2 + max(y, 0) ** 2 + height**2)
        reach = height / cosine - LIFT * world.geometry.epsilon
        shadow = 1 - transmittance(world.geometry, position, toward, reach, True)
        diffuse, specular, density = evaluate(vertex.lobes, toward, 0)
        if density > 0:
            share = own_share(density, _light_density(light, position, toward)) / density
            flux = (1 - shadow * light.shadow_strength) * light.color
            flux *= share * window * math.pi / _area_of(light)
            _add(vertex, diffuse * flux, specular * flux)


@function
def add_emitter(world: World, vertex: Vertex, choice: float, u: float, v: float) -> None:
    scene, position = world.geometry, vector(vertex.position)
    face, _, chance = pick(world.emitters, position, vertex.lobes.base.normal, choice)
    if face < 0:
        return
    weights = vec3(1 - math.sqrt(u), math.sqrt(u) * v, math.sqrt(u) * (1 - v))
    a, b, c = corners(scene, face >> 1)
    offset = a * weights.x + b * weights.y + c * weights.z - position
    distance, toward = length(offset), normalize(offset)
    cosine = -dot(face_normal(scene, face), toward)
    diffuse, specular, density = evaluate(vertex.lobes, toward, 0)
    if not (cosine > 0 and density > 0):
        return
    origin = shadow_origin(position, vertex.rise, toward)
    ray = offset + position - origin
    reach = length(ray) - (LIFT * scene.epsilon + 1e-6 * distance) / cosine
    flux = transmittance(scene, origin, normalize(ray), reach, False)
    if not max_component(flux) > 0:
        return
    surface, material = local(SURFACE), scene.materials[scene.triangles[face >> 1].material]
    read_surface(scene, face, weights, surface)
    if material.has_holes and not material.transmission:
        flux *= 1 - permeability(scene, face >> 1, weights, cosine)[1]
    estimate = area_density(world.emitters.emitter_areas[face >> 1], distance, cosine)
    exact = chance * area_density(length(cross(b - a, c - a)) / 2, distance, cosine)
    flux *= vector(surface.emission) * (own_share(estimate, density) / exact)
    _add(vertex, diffuse * flux, specular * flux)


@function
def _place(panorama: VectorRows, direction: Vec3) -> tuple[float, float]:
    """Return a direction's column and row, with their fractions."""
    across = math.atan2(direction.x, -direction.z) / (2 * math.pi) + 0.5
    down = math.atan2(math.hypot(direction.x, direction.z), direction.y) / math.pi
    return across * panorama.shape[1], down * panorama.shape[0]


@function
def background(sky: Panoramas, direction: Vec3) -> Vec3:
    """Return what sky.frag draws."""
    pixels, (x, y), color = sky.background, _place(sky.background, direction), vector(0)
    for corner in range(4):
        column, row = math.floor(x - 0.5) + (corner & 1), math.floor(y - 0.5) + (corner >> 1)
        weight = (1 - abs(x - 0.5 - column)) * (1 - abs(y - 0.5 - row))
        texel = pixels[min(max(row, 0), len(pixels) - 1), column % pixels.shape[1]]
        color += vector(texel) * weight
    disc = sky.sun_disc
    is_in_disc = length(direction - vec3(disc[0], disc[1], disc[2])) < 0.0095
    return color + vec3(disc[3], disc[4], disc[5]) * (1.0 if is_in_disc else 0.0)


@function
def _cosines(sky: Panoramas, row: int) -> tuple[float, float]:
    step = math.pi / len(sky.ambient)
    return math.cos(row * step), math.cos((row + 1) * step)


@function
def sky_along(sky: Panoramas, direction: Vec3) -> tuple[Vec3, Vec3, float]:
    """Return the sky's radiance for diffuse and for specular lobes, and `add_sky`'s density."""
    (x, y), height, width = _place(sky.ambient, direction), len(sky.ambient), sky.ambient.shape[1]
    column, row = min(int(x), width - 1), min(int(y), height - 1)
    top, bottom = _cosines(sky, row)
    chance = sky.totals[row * width + column + 1] - sky.totals[row * width + column]
    density = chance * width / (2 * (top - bottom))
    return vector(sky.ambient[row, column]), vector(sky.reflected[row, column]), density


@function
def add_sky(world: World, vertex: Vertex, choice: float, u: float, v: float) -> None:
    sky, low, high = world.sky, 0, len(world.sky.totals) - 1
    if not sky.totals[high] > 0:
        return
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if sky.totals[middle] <= choice else (low, middle)
    width = sky.ambient.shape[1]
    top, bottom = _cosines(sky, low // width)
    y = top + (bottom - top) * u
    z, x = on_circle((low % width + v) / width, math.sqrt(max(1 - y * y, 0)))
    toward = vec3(-x, y, z)
    diffuse, specular, density = evaluate(vertex.lobes, toward, 0)
    ambient, reflected, own = sky_along(sky, toward)
    if density > 0 and own > 0:
        origin = shadow_origin(vertex.position, vertex.rise, toward)
        passed = transmittance(world.geometry, origin, toward, FAR, False)
        passed *= own_share(own, density) / own
        _add(vertex, diffuse * ambient * passed, specular * reflected * passed)
