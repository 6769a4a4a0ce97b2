"""How a surface reflects: glsl/lib/brdf.glsl's physical BRDF, with its coat, sheen and anisotropy.

A Lobes is made for one direction to the eye. The sources of the formulas are in glsl/lib.
"""

import math
from typing import Annotated, Any

import numpy as np

from renderer.bake.transport.compiler import function
from renderer.bake.transport.sampling import cosine_direction, on_circle
from renderer.bake.transport.vectors import (
    Vec3,
    cross,
    dot,
    length,
    normalize,
    perpendiculars,
    saturate,
    vec3,
    vector,
)
from renderer.support.ggx import GGX_CELLS, ggx_table

GGX = np.dtype(
    [
        *[(name, "f4", 3) for name in ("normal", "tangent", "f0", "scale")],
        ("f90", "f4"),
        ("alpha", "f4", 2),  # along the tangent, and across it
        ("chance", "f4"),  # that a path takes it
    ],
    align=True,
)
LOBES = np.dtype(
    [
        ("base", GGX),
        ("coat", GGX),
        *[(name, "f4", 3) for name in ("to_eye", "diffuse", "sheen", "transmitted", "emission")],
        ("sheen_alpha", "f4"),
        ("diffuse_chance", "f4"),  # with the sheen's. What the three leave is transmission's
    ],
    align=True,
)
Ggx = Annotated[Any, GGX]
Lobes = Annotated[Any, LOBES]

MIRROR_ALPHA = 5e-4
"""The least α. It blurs by less than a pixel, and float32 still resolves its lobe."""
_ALBEDO = np.ascontiguousarray(ggx_table().transpose(1, 2, 0))


@function
def mirrored(direction: Vec3, normal: Vec3) -> Vec3:
    """GLSL's `reflect`."""
    return direction - normal * (2 * dot(direction, normal))


@function
def schlick_weight(cosine: float) -> float:
    return (1 - saturate(cosine)) ** 5


@function
def ggx_albedo(alpha: float, cosine: float) -> tuple[float, float]:
    """Return the two fields of ggx.glsl's GgxAlbedo."""
    x, y = math.sqrt(saturate(cosine)) * GGX_CELLS, math.sqrt(saturate(alpha)) * GGX_CELLS
    left, top, single, schlick = min(int(x), GGX_CELLS - 1), min(int(y), GGX_CELLS - 1), 0.0, 0.0
    for corner in range(4):
        column, row = left + (corner & 1), top + (corner >> 1)
        weight = (1 - abs(x - column)) * (1 - abs(y - row))
        single += _ALBEDO[row, column, 0] * weight
        schlick += _ALBEDO[row, column, 1] * weight
    return single, schlick


@function
def _in_frame(lobe: Ggx, direction: Vec3) -> Vec3:
    across = cross(lobe.normal, lobe.tangent)
    return vec3(dot(direction, lobe.tangent), dot(direction, across), dot(direction, lobe.normal))


@function
def _ggx(lobe: Ggx, to_eye: Vec3, to_light: Vec3, least_alpha: float) -> tuple[Vec3, float]:
    """Return the BRDF times N·L, and the density of `visible_facet`'s reflections."""
    eye, light = _in_frame(lobe, to_eye), _in_frame(lobe, to_light)
    if not (lobe.chance > 0 and eye.z > 0 and light.z > 0):
        return vector(0), 0.0
    stretch = vec3(max(lobe.alpha[0], least_alpha), max(lobe.alpha[1], least_alpha), 1)
    halfway = normalize(eye + light)
    facets = 1 / (stretch.x * stretch.y * dot(halfway / stretch, halfway / stretch) ** 2)
    masking, shadowing = length(eye * stretch), length(light * stretch)
    fresnel = lobe.f0 + (lobe.f90 - vector(lobe.f0)) * schlick_weight(dot(eye, halfway))
    value = facets * light.z * 0.5 / (light.z * masking + eye.z * shadowing)
    return fresnel * lobe.scale * value, facets / (2 * (eye.z + masking))


@function
def visible_facet(lobe: Ggx, to_eye: Vec3, scale: float, u: float, v: float) -> Vec3:
    """Return a facet's normal, as SampleVisibleNormal does. `scale` multiplies α."""
    stretch = vec3(lobe.alpha[0] * scale, lobe.alpha[1] * scale, 1)
    eye = normalize(_in_frame(lobe, to_eye) * stretch)
    z = 1 - u * (1 + eye.z)
    x, y = on_circle(v, math.sqrt(saturate(1 - z * z)))
    facet = (vec3(x, y, z) + eye) * stretch
    across = cross(lobe.normal, lobe.tangent)
    return normalize(
        vector(lobe.tangent) * facet.x + across * facet.y + vector(lobe.normal) * facet.z
    )


@function
def _sheen_fit(cosine: float, t: float) -> float:
    bend = (3.82987 - 0.50552 * t) * cosine ** (0.19823 - 0.03022 * t)
    line = (1.9776 - 0.70367 * t) * cosine + 4.32054 + 0.53913 * t
    return (21.5473 + 3.7772 * t) / (1 + bend) - line


@function
def _sheen_lambda(cosine: float, alpha: float) -> float:
    t = (1 - alpha) ** 2
    fit = _sheen_fit(min(cosine, 1 - cosine) + 1e-6, t)
    return math.exp(fit if cosine < 0.5 else 2 * _sheen_fit(0.5, t) - fit)


@function
def _sheen(lobes: Lobes, to_light: Vec3) -> float:
    """sheen.glsl's DirectSheen, for white fibres."""
    alpha, normal = 1.0 * lobes.sheen_alpha, vector(lobes.base.normal)
    lit, seen = saturate(dot(normal, to_light)), max(saturate(dot(normal, lobes.to_eye)), 0.01)
    sine_squared = max(1 - dot(normal, normalize(to_light + lobes.to_eye)) ** 2, 1e-6)
    fibres = (1 + 0.5 / alpha) * sine_squared ** (0.5 / alpha)
    masking = 1 + _sheen_lambda(seen, alpha) + _sheen_lambda(lit, alpha)
    return fibres / (4 * seen * masking) * saturate(8 * lit)


@function
def sheen_albedo(roughness: float, cosine: float) -> float:
    """sheen.glsl's SheenAlbedo."""
    linear, square = 1.724 * roughness + 0.075 / roughness - 0.49, -0.586 - 0.309 / roughness**2
    power = 0.135 + 0.151 * roughness - 2.37 * math.sqrt(cosine)
    return saturate(math.exp(power + cosine * (linear + cosine * square)))


@function
def evaluate(lobes: Lobes, to_light: Vec3, least_alpha: float) -> tuple[Vec3, Vec3, float]:
    """Return the diffuse and the specular BRDF times N·L, and the density of `sample`."""
    cosine = max(dot(lobes.base.normal, to_light), 0)
    diffuse = vector(lobes.diffuse) * cosine
    if lobes.sheen_alpha > 0:
        diffuse += vector(lobes.sheen) * _sheen(lobes, to_light)
    base, of_base = _ggx(lobes.base, lobes.to_eye, to_light, least_alpha)
    coat, of_coat = _ggx(lobes.coat, lobes.to_eye, to_light, least_alpha)
    density = of_base * lobes.base.chance + of_coat * lobes.coat.chance
    return diffuse, base + coat, density + cosine * lobes.diffuse_chance


@function
def sample(lobes: Lobes, pick: float, u: float, v: float) -> tuple[Vec3, float]:
    """Return a reflected direction and its lobe's α. That is -1 if transmission is picked."""
    to_eye = vector(lobes.to_eye)
    if pick < lobes.diffuse_chance:
        return cosine_direction(lobes.base.normal, u, v), 1.0
    pick -= lobes.diffuse_chance
    if pick >= lobes.base.chance + lobes.coat.chance:
        return 0 - to_eye, -1.0
    if pick < lobes.base.chance:
        facet, alpha = visible_facet(lobes.base, to_eye, 1, u, v), lobes.base.alpha[0]
    else:
        facet, alpha = visible_facet(lobes.coat, to_eye, 1, u, v), lobes.coat.alpha[0]
    return mirrored(0 - to_eye, facet), 1.0 * alpha


@function
def any_tangent(normal: Vec3, toward: Vec3) -> Vec3:
    """Return the unit tangent that is nearest to a vector, or any if that is none."""
    tangent = normalize(toward - normal * dot(normal, toward))
    return tangent if length(tangent) > 0.5 else perpendiculars(normal)[0]
