"""Direct light: picks among a group's lights, samples each, and traces its shadow rays.

Lights are picked through a tree, by how much each branch may give (Conty Estevez and Kulla,
"Importance Sampling of Many Lights with Adaptive Tree Splitting", 2018). The picks are stratified,
so a light whose expected count is 1 or more is always sampled, and its selection adds no noise.
"""

import math
from typing import Annotated, Any, NamedTuple

from renderer.bake.analysis.tracer import FAR
from renderer.bake.scene.light_tree import NODE
from renderer.bake.transport.compiler import (
    Float32Rows,
    Float32s,
    Int32s,
    VectorRows,
    function,
    inlined,
    kernel,
    local,
)
from renderer.bake.transport.materials import (
    NO_FACE,
    SURFACE,
    Geometry,
    Point,
    Points,
    barycentrics,
    corners,
    face_normal,
    read_surface,
    read_texture,
    shading_normal,
)
from renderer.bake.transport.rays import HIT, LIFT, trace, transmittance
from renderer.bake.transport.sampling import around, even_1d, even_2d, on_circle
from renderer.bake.transport.vectors import (
    Vec3,
    cross,
    dot,
    length,
    luminance,
    max_component,
    normalize,
    saturate,
    store,
    vec3,
    vector,
)
from renderer.evaluation.lights import LEAST_SQUARED_DISTANCE, LIGHT
from renderer.support.geometry import Records

Light = Annotated[Any, LIGHT]

LIGHT_SUM, DIRECTION_SUM, STATISTICS = range(3)
"""The rows of the moments at a surface. A probe has nine, one for each spherical harmonic.

- The light.
- The directions that it comes from, times their luminance before the cosine.
- The sum of that luminance, the variance of the light's luminance, and a spare.
"""
_EMITTER_SOLID_ANGLE = 2.0  # steradians: gather rays find a larger emitter better than samples do
_TERMINATOR_COSINE = 0.35  # N·L below which a facet may shadow itself, on a ball of 12 segments


class LightGroup(NamedTuple):
    """Lights of one kind. A leaf is a row of `lights`, or an emissive face if that is empty."""

    nodes: Annotated[Records, NODE, 1]
    lights: Annotated[Records, LIGHT, 1]
    emitter_areas: Float32s
    """(triangles,) in square metres: the glowing area of each one's whole object."""
    is_distant: bool


@inlined
def add_moments(moments: Float32Rows, normal: Vec3, direction: Vec3, light: Vec3) -> None:
    """Add light from one direction: radiance times solid angle over π, times N·L on a surface."""
    if len(moments) == 9:
        x, y, z = direction.x, direction.y, direction.z
        basis = vec3(1, y, z), vec3(x, x * y, y * z), vec3(3 * z * z - 1, x * z, x * x - y * y)
        for band, three in enumerate(basis):
            for row, value in enumerate((three.x, three.y, three.z)):
                store(moments[3 * band + row], moments[3 * band + row] + light * value)
        return
    # A ray at the horizon stands for much flux and little light, and would add only noise.
    brightness = luminance(light) / max(dot(normal, direction), 1 / 8)
    store(moments[LIGHT_SUM], moments[LIGHT_SUM] + light)
    store(moments[DIRECTION_SUM], moments[DIRECTION_SUM] + direction * brightness)
    moments[STATISTICS, 0] += brightness


@function
def gathered_share(emitter_area: float, distance: float) -> float:
    """Return the share of an emitter's light that gather rays carry. Samples of it carry the rest.

    This is the power heuristic (Veach and Guibas, "Optimally Combining Sampling Techniques for
    Monte Carlo Rendering", 1995), for samples that are spread evenly over the emitter.
    """
    return emitter_area**2 / (emitter_area**2 + (_EMITTER_SOLID_ANGLE * distance**2) ** 2 + 1e-60)


@function
def _potential(group: LightGroup, index: int, position: Vec3, normal: Vec3) -> float:
    """Return about how much light a node gives a point. It is 0 only if none can arrive."""
    node = group.nodes[index]
    offset = vector(node.center) if group.is_distant else node.center - position
    distance = length(offset) + 1e-20
    if distance > node.reach:
        return 0
    toward, spread = offset / distance, node.radius / distance
    received = min(dot(normal, toward) + spread, 1) if dot(normal, normal) else 1.0
    # A ball of faces shows a quarter of its area in any direction.
    emitted = max(spread - dot(node.facing, toward), 0) + (1 - length(node.facing)) / 4
    falloff = 1.0 if group.is_distant else 1 / max(distance, node.radius) ** 2
    return node.power * max(received, 0) * min(max(emitted, 0), 1) * falloff


@function
def pick(group: LightGroup, position: Vec3, normal: Vec3, u: float) -> tuple[int, float, float]:
    """Return the source that u picks, or -1, and the start and length of its interval of u."""
    index, low, width = 0, 0.0, 1.0
    while group.nodes[index].child >= 0:
        child = group.nodes[index].child
        left = _potential(group, child, position, normal)
        total = left + _potential(group, child + 1, position, normal)
        if not total > 0:
            return -1, low, width
        split = width * left / total
        if u < low + split or left == total:
            index, width = child, split
        else:
            index, low, width = child + 1, low + split, width - split
    return ~group.nodes[index].child, low, width


@function
def range_window(light: Light, squared: float) -> float:
    return saturate(1 - (squared / light.range**2) ** 2) ** 2


@function
def _sample_punctual(light: Light, position: Vec3, u: float, v: float) -> tuple[Vec3, float, float]:
    """Return a direction to a sun or a lamp, the distance, and the attenuation.

    A ball is seen as a disc that faces the point. The mean is realtime_lights.glsl's light.
    """
    toward, distance, attenuation = 0 - vector(light.direction), FAR, 1.0
    slope = 1.0 * light.extent[0]
    if not light.distant:
        distance = length(light.position - position) + 1e-20
        toward, slope = (light.position - position) / distance, min(slope / distance, 1)
        if light.built_in_falloff:
            # Unity's built-in curve fades out over the last fifth of the range: 0.36 = 1 - 0.8².
            share = (distance / light.range) ** 2
            attenuation = saturate((1 - share) / 0.36) / (1 + 25 * share)
        else:
            attenuation = range_window(light, distance**2)
            attenuation /= max(distance**2, LEAST_SQUARED_DISTANCE)
    if light.cone:
        inside = -dot(toward, light.direction) - light.cos_outer
        attenuation *= saturate(inside / max(0.001, light.cos_inner - light.cos_outer)) ** 2
    x, y = on_circle(v, slope * math.sqrt(u))
    stretch = math.sqrt(1 + x * x + y * y)  # N·L falls by this, which the attenuation makes up for
    return around(toward, x, y, 1) / stretch, distance * stretch, attenuation * stretch


@function
def _sample_area(light: Light, position: Vec3, u: float, v: float) -> tuple[Vec3, float, float]:
    """As `_sample_punctual`, for a rectangle or an ellipse. It samples nearly by solid angle.

    Around the light's longer axis, solid angle is azimuth times the sine of elevation.
    """
    across, along = vector(light.right), cross(light.right, light.direction)
    half_width, half_length = light.extent[0], light.extent[1]
    if half_width > half_length:
        across, along, half_width, half_length = along, across, half_length, half_width
    offset = light.position - position
    x, y, z = dot(offset, across), dot(offset, along), -dot(offset, light.direction)
    if z < 1e-9:
        return offset, 0.0, 0.0
    first, last = math.atan2(x - half_width, z), math.atan2(x + half_width, z)
    chord_x = z * math.tan(first + u * (last - first))
    to_chord, area = math.hypot(chord_x, z), 4 * half_width * half_length
    half_chord = 1.0 * half_length
    if light.round:
        half_chord *= math.sqrt(saturate(1 - ((chord_x - x) / half_width) ** 2))
        area *= math.pi / 4
    low = (y - half_chord) / math.hypot(y - half_chord, to_chord)
    high = (y + half_chord) / math.hypot(y + half_chord, to_chord)
    sine = low + v * (high - low)
    chord_y = to_chord * sine / math.sqrt(max(1 - sine * sine, 1e-30))
    ray = across * chord_x + along * chord_y - vector(light.direction) * z
    squared = max(abs(x) - half_width, 0) ** 2 + max(abs(y) - half_length, 0) ** 2 + z * z
    solid_angle = (last - first) * (high - low)
    return normalize(ray), length(ray), range_window(light, squared) * solid_angle / area


@function
def _cookie(scene: Geometry, light: Light, position: Vec3) -> Vec3:
    """Return the share of a light that its cookie lets through, as light_filters.glsl does."""
    offset, forward = position - light.position, vector(light.direction)
    x, y = dot(offset, light.right), dot(offset, cross(light.right, forward))
    z = dot(offset, forward)
    if light.distant or light.cone:
        depth = 1.0 if light.distant else max(z, 1e-9)
        u = 0.5 + (x / depth - light.cookie_offset[0]) * light.cookie_scale[0]
        v = 0.5 - (y / depth - light.cookie_offset[1]) * light.cookie_scale[1]
    else:
        u, v = 0.5 + math.atan2(x, z) / (2 * math.pi), math.atan2(math.hypot(x, z), y) / math.pi
    return read_texture(scene.textures, light.cookie - 1, u, v)[0]


@function
def shadow_origin(position: Vec3, rise: Vec3, toward: Vec3) -> Vec3:
    """Return a shadow ray's origin, raised by `terminator_rise` only at grazing angles."""
    return position + rise * saturate(2 - dot(normalize(rise), toward) / _TERMINATOR_COSINE * 2)


@function
def from_light(
    scene: Geometry, light: Light, position: Vec3, normal: Vec3, rise: Vec3, index: int
) -> tuple[Vec3, Vec3]:
    """Return one sample's direction and flux, with its shadow."""
    u, v = even_2d(index)
    if light.area:
        toward, distance, attenuation = _sample_area(light, position, u, v)
    else:
        toward, distance, attenuation = _sample_punctual(light, position, u, v)
    if not attenuation > 0 or dot(normal, toward) < 0:
        return toward, vector(0)
    flux, ray = vector(light.color) * attenuation, toward
    if light.cookie:
        flux *= _cookie(scene, light, position)
    if not light.shadow_strength:
        return toward, flux
    origin = shadow_origin(position, rise, toward)
    if not light.distant:
        end = position + toward * distance
        aside = end - light.position
        if light.extent[0] and not light.area:
            # The part of a lamp's ball that is through a wall or a shade shines from its centre.
            passed = transmittance(scene, light.position, normalize(aside), length(aside), True)
            end = end if max_component(passed) else vector(light.position)
        ray, distance = normalize(end - origin), length(end - origin)
    passed = transmittance(scene, origin, ray, distance - LIFT * scene.epsilon, True)
    return toward, flux * (1 - (1 - passed) * light.shadow_strength)


@function
def _from_emitter(
    scene: Geometry,
    face: int,
    emitter_area: float,
    position: Vec3,
    normal: Vec3,
    rise: Vec3,
    index: int,
) -> tuple[Vec3, Vec3]:
    """Return one sample's direction and flux from an emissive face, with its shadow."""
    u, v = even_2d(index)
    weights = vec3(1 - math.sqrt(u), math.sqrt(u) * v, math.sqrt(u) * (1 - v))
    a, b, c = corners(scene, face >> 1)
    offset = a * weights.x + b * weights.y + c * weights.z - position
    origin = shadow_origin(position, rise, normalize(offset))
    distance, toward = length(offset + position - origin), normalize(offset + position - origin)
    cosine, area = -dot(face_normal(scene, face), toward), length(cross(b - a, c - a)) / 2
    if not cosine > 0 or dot(normal, toward) < 0:
        return toward, vector(0)
    surface, hit = local(SURFACE), local(HIT)
    read_surface(scene, face, weights, surface)
    if not max_component(surface.emission):
        return toward, vector(0)
    margin = (LIFT * scene.epsilon + 1e-6 * distance) / cosine  # for a float32's rounding
    is_glass = scene.materials[scene.triangles[face >> 1].material].filters_light
    trace(scene, hit, origin, toward, distance + (-margin if is_glass else margin))
    if hit.triangle < 0:
        sampled = 1.0 if is_glass else 0.0  # no gather ray ends on glass, or in a cut-out's hole
    elif hit.triangle == face >> 1:
        sampled = 1 - gathered_share(emitter_area, distance)
    else:
        # Of two emitters in one place, only the one that rays meet gives light.
        glows = scene.materials[scene.triangles[hit.triangle].material].glows
        sampled = 0.0 if glows or hit.distance < distance - margin else 1.0
    solid_angle = min(area * cosine / distance**2, 2 * math.pi)
    return toward, vector(surface.emission) * hit.tint * (sampled * solid_angle / math.pi)


@function
def terminator_rise(scene: Geometry, point: Point, weights: Vec3) -> Vec3:
    """Return the step from a flat triangle up to the smooth surface that its normals describe.

    Shadow rays at a grazing angle start there, or the facets would shadow each other raggedly.
    Hanika, "Hacking the Shadow Terminator", 2021.
    """
    normal, position, height = face_normal(scene, point.face), vector(point.position), 0.0
    for corner, weight in enumerate((weights.x, weights.y, weights.z)):
        vertex = scene.vertices[scene.triangles[point.face >> 1].indices[corner]]
        below = dot(vertex.position - position, vertex.normal) * dot(vertex.normal, normal)
        height += weight * max(below, 0)
    if height < scene.epsilon or not max_component(
        transmittance(scene, position, normal, height + LIFT * scene.epsilon, True)
    ):
        return vector(0)
    return normal * height


@function
def _add_direct_light(
    scene: Geometry,
    group: LightGroup,
    point: Point,
    picks: int,
    index: int,
    share: float,
    moments: Float32Rows,
) -> tuple[float, float]:
    """Add a share of a group's light at a point. `index` numbers the point among its neighbours.

    Return the variance of its luminance, and the luminance from sources that have a size.
    """
    position, normal, rise = vector(point.position), vector(0), vector(0)
    layers = 0xFFFF_FFFF if point.face == NO_FACE else scene.layers[point.face >> 1]
    if point.face != NO_FACE:
        weights = barycentrics(scene, point.face >> 1, position)
        normal = shading_normal(scene, point.face, weights)
        rise = terminator_rise(scene, point, weights)
    shift, done, squares, soft = even_1d(index), 0, 0.0, 0.0
    while done < picks:
        source, low, width = pick(group, position, normal, (done + shift) / picks)
        count = min(max(math.ceil((low + width) * picks - shift) - done, 1), picks - done)
        first, done = index * count + done * 7919, done + count  # a prime, to decorrelate sources
        if source < 0:
            continue
        expected, is_point = width * picks, False
        if len(group.lights):
            if not layers & ~group.lights[source].unlit_layers:
                continue
            is_point = not group.lights[source].extent[0]
        count = 1 if is_point else count
        weight, total, own_squares = share / (count if expected >= 1 else expected), 0.0, 0.0
        for sample in range(first, first + count):
            if len(group.lights):
                light = group.lights[source]
                toward, flux = from_light(scene, light, position, normal, rise, sample)
            else:
                area = group.emitter_areas[source >> 1]
                toward, flux = _from_emitter(scene, source, area, position, normal, rise, sample)
            flux *= weight if point.face == NO_FACE else weight * max(dot(normal, toward), 0)
            add_moments(moments, normal, toward, flux)
            value = luminance(flux)
            total, own_squares = total + value, own_squares + value**2
        # The variance within the light, and that of having picked it.
        squares += max(own_squares - total**2 / count, 0) + total**2 * saturate(1 - expected)
        soft += 0 if is_point else total
    return squares, soft


@kernel
def sample_lights(
    start: int,
    stop: int,
    scene: Geometry,
    group: LightGroup,
    points: Points,
    picks: Int32s,
    stride: int,
    moments: VectorRows,
) -> None:
    """Add a group's mean light over each row of points, with so many picks at each point.

    With a `stride` of 0 all rows take the same samples, so their differences have little noise.
    """
    count = points.shape[1]
    for row in range(start, stop):
        variance, total, squares = 0.0, 0.0, 0.0
        for column in range(count):
            index = row * stride * count + column
            point = points[row, column]
            own, soft = _add_direct_light(
                scene, group, point, picks[row], index, 1 / count, moments[row]
            )
            variance, total, squares = variance + own, total + soft, squares + soft**2
        if points[row, 0].face != NO_FACE:
            # One sample of each triangle of a quad shows no variance, but a row's points differ.
            moments[row, STATISTICS, 1] += max(variance, squares - total**2 / count)
