"""What is at a point of a triangle: its position, its normal, and its material with textures.

Textures are read at full size. Each surfel takes several points and each ray is one of very many,
so the mean is right, where a mip level would mix the entries of a palette or an atlas.
"""

import math
from typing import Annotated, Any, NamedTuple

import numpy as np

from renderer.bake.scene import materials as tables
from renderer.bake.scene.triangles import TRIANGLE, VERTEX
from renderer.bake.transport.bsdf import BSDF
from renderer.bake.transport.compiler import Float32Rows, function, kernel, local
from renderer.bake.transport.vectors import (
    Vec3,
    cross,
    dot,
    max_component,
    normalize,
    saturate,
    store,
    vec3,
    vector,
)
from renderer.support.color import linear_from_srgb
from renderer.support.geometry import Ints, Records

POINT = np.dtype([("position", "f4", 3), ("face", "i4")], align=True)
"""A point just above a surface. Face 2t is the front of triangle t, and 2t + 1 its back."""
NO_FACE = -1
"""For a point in open space."""
SURFACE = np.dtype(
    [
        ("bsdf", BSDF),
        ("emission", "f4", 3),
        ("normal", "f4", 3),  # as it is shaded, on the side of the face
    ],
    align=True,
)
Point = Annotated[Any, POINT]
Points = Annotated[Records, POINT, 2]
Surface = Annotated[Any, SURFACE]

_FROM_BYTE = np.array([np.arange(256) / 255, linear_from_srgb(np.arange(256) / 255)], np.float32)


class Textures(NamedTuple):
    records: Annotated[Records, tables.TEXTURE, 1]
    bytes: Annotated[Ints, "u1", 2]
    """(texels, 4) of all 8-bit images, as `floats` is of the others."""
    floats: Float32Rows


class Geometry(NamedTuple):
    """The static scene, as kernels read it."""

    opaque: int
    """The Bvh of the triangles that stop every ray."""
    permeable: int
    """The Bvh of the others: cut-outs, glass, and what casts no shadows."""
    epsilon: float
    """Metres: Triangles.ray_epsilon."""
    vertices: Annotated[Records, VERTEX, 1]
    triangles: Annotated[Records, TRIANGLE, 1]
    materials: Annotated[Records, tables.MATERIAL, 1]
    textures: Textures
    layers: Annotated[Ints, "u4", 1]
    """(triangles,): bit masks of rendering layers."""


ATTRIBUTES = np.dtype([("uv", "f4", (2, 2)), ("color", "f4", 3), ("alpha", "f4"), ("scale", "f4")])
Attributes = Annotated[Any, ATTRIBUTES]


@function
def corners(scene: Geometry, triangle: int) -> tuple[Vec3, Vec3, Vec3]:
    indices, vertices = scene.triangles[triangle].indices, scene.vertices
    a, b, c = vertices[indices[0]], vertices[indices[1]], vertices[indices[2]]
    return vector(a.position), vector(b.position), vector(c.position)


@function
def face_normal(scene: Geometry, face: int) -> Vec3:
    return vector(scene.triangles[face >> 1].normal) * (1 - 2 * (face & 1))


@function
def barycentrics(scene: Geometry, triangle: int, position: Vec3) -> Vec3:
    """Return the weights of the corners, for the point of a triangle that is near a position."""
    a, b, c = corners(scene, triangle)
    normal = vector(scene.triangles[triangle].normal)
    area = dot(cross(b - a, c - a), normal)
    u = saturate(dot(cross(position - a, c - a), normal) / area)
    v = saturate(dot(cross(b - a, position - a), normal) / area)
    return vec3(max(1 - u - v, 0), u, v) / max(u + v, 1)


@function
def shading_normal(scene: Geometry, face: int, weights: Vec3) -> Vec3:
    indices, vertices = scene.triangles[face >> 1].indices, scene.vertices
    smooth = vector(vertices[indices[0]].normal) * weights.x
    smooth += vector(vertices[indices[1]].normal) * weights.y
    smooth += vector(vertices[indices[2]].normal) * weights.z
    # The face's own normal decides where the mesh has none.
    return normalize(smooth * (1 - 2 * (face & 1)) + face_normal(scene, face) * 1e-6)


@function
def interpolate(scene: Geometry, triangle: int, weights: Vec3, out: Attributes) -> None:
    for corner, weight in enumerate((weights.x, weights.y, weights.z)):
        vertex = scene.vertices[scene.triangles[triangle].indices[corner]]
        for uv_set in range(2):
            out.uv[uv_set, 0] += weight * vertex.uv[uv_set, 0]
            out.uv[uv_set, 1] += weight * vertex.uv[uv_set, 1]
        store(out.color, out.color + vector(vertex.color) * weight)
        out.alpha += weight * vertex.color[3]
        out.scale += weight * vertex.scale


@function
def _wrap(texel: int, size: int, mode: int) -> int:
    if mode == tables.REPEAT:
        return texel % size
    if mode == tables.MIRROR:
        texel %= 2 * size
        return min(texel, 2 * size - 1 - texel)
    return min(max(texel, 0), size - 1)


@function
def read_texture(textures: Textures, index: int, u: float, v: float) -> tuple[Vec3, float]:
    """Return linear colour and alpha."""
    texture, uv = textures.records[index], vec3(u, v, 1)
    x = dot(texture.transform[0], uv) * texture.width - 0.5
    y = dot(texture.transform[1], uv) * texture.height - 0.5
    if texture.is_nearest:
        x, y = 1.0 * math.floor(x + 0.5), 1.0 * math.floor(y + 0.5)
    left, top, color, alpha = math.floor(x), math.floor(y), vector(0), 0.0
    for corner in range(4):
        column, row = left + (corner & 1), top + (corner >> 1)
        weight = saturate(1 - abs(x - column)) * saturate(1 - abs(y - row))
        place = texture.first + _wrap(column, texture.width, texture.wrap_u)
        place += _wrap(row, texture.height, texture.wrap_v) * texture.width
        if texture.is_float:
            color += vector(textures.floats[place]) * weight
            alpha += textures.floats[place, 3] * weight
        else:
            texel, decode = textures.bytes[place], _FROM_BYTE[texture.is_srgb]
            color += vec3(decode[texel[0]], decode[texel[1]], decode[texel[2]]) * weight
            alpha += texel[3] / 255 * weight
    return color, alpha


@function
def texture_at(textures: Textures, index: int, at: Attributes) -> tuple[Vec3, float]:
    """An index of -1 is no texture, which reads white."""
    if index < 0:
        return vector(1), 1.0
    uv_set = textures.records[index].uv_set
    return read_texture(textures, index, at.uv[uv_set, 0], at.uv[uv_set, 1])


@function
def clamped(color: Vec3) -> Vec3:
    return vec3(saturate(color.x), saturate(color.y), saturate(color.z))


@function
def _layered(top: Vec3, under: Vec3) -> Vec3:
    return under * (1 - max_component(top)) + top


@function
def read_surface(scene: Geometry, face: int, weights: Vec3, out: Surface) -> None:
    """Fill in the surface at some barycentric weights, as glsl/core/read_surface.glsl does."""
    material, at = scene.materials[scene.triangles[face >> 1].material], local(ATTRIBUTES)
    interpolate(scene, face >> 1, weights, at)
    textures, slots, bsdf = scene.textures, material.textures, out.bsdf
    color = texture_at(textures, slots[tables.BASE_COLOR], at)[0] * at.color * material.base_color
    emission = texture_at(textures, slots[tables.EMISSION], at)[0] * material.emission
    packed = texture_at(textures, slots[tables.METALLIC_ROUGHNESS], at)[0]
    bsdf.metallic, bsdf.alpha = material.metallic * packed.z, (material.roughness * packed.y) ** 2
    specular = texture_at(textures, slots[tables.SPECULAR], at)[1] * material.specular
    f0 = clamped(texture_at(textures, slots[tables.SPECULAR_COLOR], at)[0] * material.f0) * specular
    if material.is_unlit:
        color, emission, f0, specular = vector(0), color + material.emission, vector(0), 0.0
    if material.is_physical:
        bsdf.f0, bsdf.f90 = dot(f0, 1 / 3), material.f90 * specular
    else:
        color, bsdf.f0, bsdf.f90 = _layered(f0 * (1 - bsdf.metallic), color), 0, 0
    sheen = texture_at(textures, slots[tables.SHEEN_COLOR], at)[0] * material.sheen
    bsdf.fresnel = material.is_physical and not material.is_unlit
    store(bsdf.color, clamped(_layered(sheen, color)))
    store(out.emission, emission * (1.0 if material.double_sided or not face & 1 else 0.0))
    store(out.normal, shading_normal(scene, face, weights))


@function
def _coverage(scene: Geometry, triangle: int, alpha: float) -> float:
    material = scene.materials[scene.triangles[triangle].material]
    if alpha * material.alpha < material.alpha_cutoff:
        return 0.0
    return alpha * material.alpha if material.is_blended else 1.0


@function
def coverage_at(scene: Geometry, triangle: int, weights: Vec3) -> float:
    """Return the share of the rays that a cut-out or a blended surface stops at a point."""
    material, at = scene.materials[scene.triangles[triangle].material], local(ATTRIBUTES)
    interpolate(scene, triangle, weights, at)
    alpha = texture_at(scene.textures, material.textures[tables.BASE_COLOR], at)[1]
    return saturate(_coverage(scene, triangle, alpha * at.alpha))


@function
def permeability(scene: Geometry, triangle: int, weights: Vec3, cosine: float) -> tuple[bool, Vec3]:
    """Return whether a ray passes a point, and the tint that it gets, as in the shadow maps.

    `cosine` is between the front's normal and the direction to the light. Thick glass counts once,
    where the light enters it.
    """
    material, at = scene.materials[scene.triangles[triangle].material], local(ATTRIBUTES)
    interpolate(scene, triangle, weights, at)
    textures, slots = scene.textures, material.textures
    color, coverage = texture_at(textures, slots[tables.BASE_COLOR], at)
    coverage = _coverage(scene, triangle, coverage * at.alpha)
    if not material.transmission:
        return coverage < 1 - 1e-5, vector(1 - coverage)  # interpolation rounds
    metallic = material.metallic * texture_at(textures, slots[tables.METALLIC_ROUGHNESS], at)[0].z
    share = material.transmission * texture_at(textures, slots[tables.TRANSMISSION], at)[0].x
    share *= 1 - metallic
    if coverage > 1 - 1e-5 and share < tables.LEAST_TRANSMISSION:
        return False, vector(0)
    if material.thickness > 0 and cosine < 0:
        return True, vector(1)
    specular = texture_at(textures, slots[tables.SPECULAR], at)[1] * material.specular
    tint = texture_at(textures, slots[tables.SPECULAR_COLOR], at)[0]
    f0, slant = min(max_component(tint * material.f0), 1) * specular, 1 - abs(cosine)
    if material.is_physical:
        reflected = f0 + (material.f90 * specular - f0) * slant**5
    else:
        reflected = f0 + (min(1 - material.roughness + f0, 1) * material.specular - f0) * slant**4
    depth = texture_at(textures, slots[tables.THICKNESS], at)[0].y * at.scale * material.thickness
    optical = vector(material.extinction) * -depth
    color *= vec3(math.exp(optical.x), math.exp(optical.y), math.exp(optical.z))
    passed = color * at.color * material.base_color * (share * (1 - reflected))
    return True, clamped(1 - coverage + passed * coverage)


@kernel
def read_surfaces(
    start: int, stop: int, scene: Geometry, points: Points, out: Annotated[Records, SURFACE, 2]
) -> None:
    for row in range(start, stop):
        for column in range(points.shape[1]):
            point = points[row, column]
            weights = barycentrics(scene, point.face >> 1, point.position)
            read_surface(scene, point.face, weights, out[row, column])
