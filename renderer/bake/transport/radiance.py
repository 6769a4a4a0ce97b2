"""The picture that a reflection probe sees: one ray for each texel, shaded with baked light."""

import math
from typing import Annotated

from renderer.bake.analysis.tracer import FAR
from renderer.bake.transport.bsdf import highlight, highlight_width, lobes
from renderer.bake.transport.compiler import Float32Rows, VectorRows, function, kernel, local
from renderer.bake.transport.lights import DIRECTION_SUM, LIGHT_SUM, STATISTICS
from renderer.bake.transport.materials import (
    NO_FACE,
    POINT,
    SURFACE,
    Geometry,
    barycentrics,
    face_normal,
    read_surface,
)
from renderer.bake.transport.paths import (
    MOST_SEGMENTS,
    VIEW,
    PathLight,
    PathScene,
    Segments,
    shade_path,
    trace_path,
)
from renderer.bake.transport.rays import HIT, trace
from renderer.bake.transport.transfer import is_drawn, landing
from renderer.bake.transport.vectors import Vec3, dot, luminance, normalize, store, vector
from renderer.support.geometry import Records

_Points = Annotated[Records, POINT, 1]
_MAX_BACK_FACES = 8  # a ray passes up to this many back faces, since the rasteriser culls them
_FAINT = 0.01  # a weaker reflection is not traced


@function
def _sky_radiance(sky: VectorRows, direction: Vec3) -> Vec3:
    height, width = sky.shape[0], sky.shape[1]
    row = int(math.acos(min(max(direction.y, -1), 1)) / math.pi * height)
    column = int((math.atan2(direction.x, -direction.z) / (2 * math.pi) + 0.5) * width)
    return vector(sky[min(row, height - 1), min(column, width - 1)])


@kernel
def find_visible(
    start: int,
    stop: int,
    scene: Geometry,
    sky: VectorRows,
    directions: Float32Rows,
    points: _Points,
    tints: Float32Rows,
) -> None:
    """Move each point to its ray's hit. `tints` gets the transmittance, times the sky on a miss."""
    hit = local(HIT)
    for row in range(start, stop):
        point, direction, tint = points[row], vector(directions[row]), vector(1)
        origin, point.face = vector(point.position), NO_FACE
        for _ in range(_MAX_BACK_FACES):
            if not trace(scene, hit, origin, direction, FAR):
                tint *= _sky_radiance(sky, direction) * hit.tint
                break
            point.face, position = landing(scene, hit, origin, direction)
            tint *= hit.tint
            store(point.position, position)
            if is_drawn(scene, point.face):
                break
            origin = position - face_normal(scene, point.face) * (8 * scene.epsilon)
            point.face = NO_FACE
        store(tints[row], tint)


@kernel
def shade_visible(
    start: int,
    stop: int,
    scene: Geometry,
    unit_scene: Geometry,
    paths: PathScene,
    lit: PathLight,
    directions: Float32Rows,
    points: _Points,
    direct: VectorRows,
    baked: Float32Rows,
    scratch: Segments,
    radiance: Float32Rows,
) -> None:
    """Find the radiance towards the eye, from the moments of direct light and the baked light.

    A glossy lobe is one mirrored ray, so the picture has no noise. `unit_scene` has every emission
    at 1, and `scratch` has room for a path from each point.
    """
    surface, view = local(SURFACE), local(VIEW)
    for row in range(start, stop):
        point, direction = points[row], vector(directions[row])
        read_surface(
            scene, point.face, barycentrics(scene, point.face >> 1, point.position), surface
        )
        normal, light = vector(surface.normal), vector(direct[row, LIGHT_SUM])
        matte, glossy = lobes(surface.bsdf, surface.bsdf.alpha, -dot(normal, direction))
        total = surface.emission + matte * baked[row]
        if luminance(light):
            light_vector = vector(direct[row, DIRECTION_SUM]) / direct[row, STATISTICS, 0]
            alpha, to_light = surface.bsdf.alpha, normalize(light_vector)
            shine = highlight(highlight_width(alpha, light_vector), normal, 0 - direction, to_light)
            total += light * (matte + lobes(surface.bsdf, alpha, dot(normal, to_light))[1] * shine)
        mirrored = direction - normal * (2 * dot(direction, normal))
        if luminance(glossy) > _FAINT and dot(mirrored, face_normal(scene, point.face)) > 0:
            first, origin = start * MOST_SEGMENTS, point.position
            trace_path(unit_scene, paths, origin, mirrored, glossy, row << 8, scratch, first, view)
            total += shade_path(lit, scratch, first)[0]
        else:
            total += glossy * baked[row]
        store(radiance[row], total)
