"""Makes a hit's Lobes, as glsl/core/read_surface.glsl and CreateBRDFData make a fragment's."""

import math

from renderer.bake.scene import materials as baked
from renderer.bake.transport.bsdf import regularized
from renderer.bake.transport.compiler import function, local
from renderer.bake.transport.materials import (
    ATTRIBUTES,
    Attributes,
    clamped,
    corners,
    face_normal,
    interpolate,
    shading_normal,
    texture_at,
)
from renderer.bake.transport.vectors import (
    Vec3,
    cross,
    dot,
    luminance,
    max_component,
    normalize,
    saturate,
    store,
    vec3,
    vector,
)
from renderer.reference import tables
from renderer.reference.lobes import (
    MIRROR_ALPHA,
    Ggx,
    Lobes,
    any_tangent,
    ggx_albedo,
    schlick_weight,
    sheen_albedo,
)
from renderer.reference.tables import World

_COAT_F0 = 0.04
_LEAST_COSINE = 0.01  # of N·V. A normal that leans away from the eye is turned back to this
_LEAST_SHEEN_ROUGHNESS = 0.1  # as in sheen.glsl


@function
def _tangent_frame(world: World, triangle: int, index: int, normal: Vec3) -> tuple[Vec3, Vec3]:
    """Return the directions of a texture's right and up, or those of the first UV set for -1."""
    scene, indices = world.geometry, world.geometry.triangles[triangle].indices
    uv_set, to_u, to_v = 0, vec3(1, 0, 0), vec3(0, 1, 0)
    if index >= 0:
        texture = scene.textures.records[index]
        uv_set, to_u, to_v = (
            texture.uv_set,
            vector(texture.transform[0]),
            vector(texture.transform[1]),
        )
    first, second, third = (
        scene.vertices[indices[0]].uv[uv_set],
        scene.vertices[indices[1]].uv[uv_set],
        scene.vertices[indices[2]].uv[uv_set],
    )
    one = vec3(second[0] - first[0], second[1] - first[1], 0)
    two = vec3(third[0] - first[0], third[1] - first[1], 0)
    a, b, c = corners(scene, triangle)
    winding = dot(one, to_u) * dot(two, to_v) - dot(two, to_u) * dot(one, to_v)
    right = normalize(((b - a) * dot(two, to_v) - (c - a) * dot(one, to_v)) / winding)
    up = ((b - a) * dot(two, to_u) - (c - a) * dot(one, to_u)) * winding
    if not (winding and dot(right, right) > 0.5):
        return vector(0), vector(0)
    tangent = any_tangent(normal, right)
    across = cross(normal, tangent)
    return tangent, across * math.copysign(1, dot(across, up))


@function
def _facing(normal: Vec3, to_eye: Vec3) -> Vec3:
    return normalize(normal + to_eye * max(_LEAST_COSINE - dot(normal, to_eye), 0))


@function
def _mapped_normal(world: World, face: int, at: Attributes, normal: Vec3) -> Vec3:
    finish = world.finishes[world.geometry.triangles[face >> 1].material]
    if finish.textures[tables.NORMAL] < 0:
        return normal
    texel = texture_at(world.geometry.textures, finish.textures[tables.NORMAL], at)[0] * 2 - 1
    z = texel.z if texel.z > -1 else math.sqrt(saturate(1 - texel.x**2 - texel.y**2))
    right, up = _tangent_frame(world, face >> 1, finish.textures[tables.NORMAL], normal)
    scale = finish.normal_scale * (1 - 2 * (face & 1))
    return normalize((right * texel.x + up * texel.y) * scale + normal * max(z, 1e-3))


@function
def _fill(lobe: Ggx, to_eye: Vec3, f0: Vec3, f90: float, alpha: float, share: float) -> Vec3:
    """Make a lobe, whose normal is set, isotropic. Return its albedo."""
    single, schlick = ggx_albedo(alpha, dot(lobe.normal, to_eye))
    store(lobe.tangent, any_tangent(lobe.normal, vector(0)))
    store(lobe.f0, f0)
    store(lobe.scale, (1 + f0 * (1 / single - 1)) * share)
    lobe.f90, lobe.alpha[0], lobe.alpha[1] = f90, max(alpha, MIRROR_ALPHA), max(alpha, MIRROR_ALPHA)
    return (f0 + (f90 - f0) * schlick) * lobe.scale * single


@function
def _stretch(world: World, face: int, at: Attributes, lobe: Ggx) -> None:
    """Make a lobe anisotropic, if its material is."""
    finish = world.finishes[world.geometry.triangles[face >> 1].material]
    if not finish.anisotropy_strength > 0:
        return
    index, texel = finish.textures[tables.ANISOTROPY], vec3(1, 0.5, 1)
    if index >= 0:
        texel = texture_at(world.geometry.textures, index, at)[0]
    turn = math.radians(finish.anisotropy_rotation) + math.atan2(texel.y - 0.5, texel.x - 0.5)
    right, up = _tangent_frame(world, face >> 1, index, lobe.normal)
    if dot(right, right):
        store(lobe.tangent, right * math.cos(turn) + up * math.sin(turn))
        lobe.alpha[0] += (1 - lobe.alpha[0]) * (finish.anisotropy_strength * texel.z) ** 2


@function
def _alpha(roughness: float, is_sharp: bool) -> float:
    return roughness**2 if is_sharp else regularized(roughness**2)


@function
def read_lobes(
    world: World, face: int, weights: Vec3, to_eye: Vec3, is_sharp: bool, lobes: Lobes
) -> None:
    """Fill in the lobes at some barycentric weights. See paths.py for `is_sharp`."""
    scene, number, at = (
        world.geometry,
        world.geometry.triangles[face >> 1].material,
        local(ATTRIBUTES),
    )
    material, finish, maps = scene.materials[number], world.finishes[number], scene.textures
    interpolate(scene, face >> 1, weights, at)
    color = texture_at(maps, material.textures[baked.BASE_COLOR], at)[0]
    color *= vector(at.color) * material.base_color
    emission = texture_at(maps, material.textures[baked.EMISSION], at)[0] * material.emission
    packed = texture_at(maps, material.textures[baked.METALLIC_ROUGHNESS], at)[0]
    metallic, smoothness = material.metallic * packed.z, 1 - material.roughness * packed.y
    smoothness *= texture_at(maps, finish.textures[tables.SMOOTHNESS], at)[1]
    specular = texture_at(maps, material.textures[baked.SPECULAR], at)[1] * material.specular
    tint = texture_at(maps, material.textures[baked.SPECULAR_COLOR], at)[0]
    f0, f90 = clamped(tint * material.f0) * specular, material.f90 * specular
    clear = material.transmission * texture_at(maps, material.textures[baked.TRANSMISSION], at)[0].x
    coat = finish.clear_coat * texture_at(maps, finish.textures[tables.CLEAR_COAT], at)[0].x
    coat_roughness = texture_at(maps, finish.textures[tables.CLEAR_COAT_ROUGHNESS], at)[0].y
    coat_roughness *= 1 - finish.clear_coat_smoothness
    sheen = texture_at(maps, material.textures[baked.SHEEN_COLOR], at)[0] * finish.sheen_color
    sheen_roughness = texture_at(maps, finish.textures[tables.SHEEN_ROUGHNESS], at)[1]
    sheen_roughness = max(sheen_roughness * (1 - finish.sheen_smoothness), _LEAST_SHEEN_ROUGHNESS)

    normal = shading_normal(scene, face, weights)
    normal = normal if dot(normal, face_normal(scene, face)) > 0 else face_normal(scene, face)
    store(lobes.to_eye, to_eye)
    store(lobes.coat.normal, _facing(normal, to_eye))
    store(lobes.base.normal, _facing(_mapped_normal(world, face, at, normal), to_eye))
    cosine, under = saturate(dot(lobes.base.normal, to_eye)), 1.0
    lobes.coat.chance, lobes.sheen_alpha = 0, 0
    if material.is_unlit:
        emission, under = color + material.emission, 0.0
    elif coat > 0:
        alpha = _alpha(coat_roughness, is_sharp)
        lobes.coat.chance = _fill(lobes.coat, to_eye, vector(_COAT_F0), 1, alpha, coat).x
        fresnel = schlick_weight(dot(lobes.coat.normal, to_eye))
        under = 1 - coat * (_COAT_F0 + (1 - _COAT_F0) * fresnel)
        emission *= under
    store(lobes.emission, emission * (1.0 if material.double_sided or not face & 1 else 0.0))
    store(lobes.sheen, sheen * under)
    fibres = 0.0
    if max_component(sheen) > 0:
        lobes.sheen_alpha = sheen_roughness**2
        fibres = under * saturate(max_component(sheen) * sheen_albedo(sheen_roughness, cosine))
        under -= fibres

    alpha = _alpha(1 - smoothness, is_sharp)
    unreflected = 1 - _fill(lobes.base, to_eye, vector(max_component(f0)), f90, alpha, 1).x
    f0, f90 = f0 + (color - f0) * metallic, f90 + (1 - f90) * metallic
    lobes.base.chance = luminance(_fill(lobes.base, to_eye, f0, f90, alpha, under))
    _stretch(world, face, at, lobes.base)
    color *= under * unreflected * (1 - metallic)
    store(lobes.diffuse, color * (1 - clear))
    store(lobes.transmitted, color * (clear if is_sharp else 0.0))
    lobes.diffuse_chance = luminance(lobes.diffuse) + fibres
    total = lobes.diffuse_chance + lobes.base.chance + lobes.coat.chance
    total += luminance(lobes.transmitted) + 1e-30
    lobes.diffuse_chance /= total
    lobes.base.chance /= total
    lobes.coat.chance /= total
