"""How a surface reflects: Lambert under GGX, as in glsl/lib/brdf.glsl.

GGX is from Walter et al., "Microfacet Models for Refraction through Rough Surfaces", 2007. A share
α of its light is spread as if it were matte. That stands in for the scattering between facets, and
lets most rays end at a rough surface.
"""

import math
from typing import Annotated, Any

import numpy as np

from renderer.bake.transport.compiler import function, local
from renderer.bake.transport.sampling import around, on_circle
from renderer.bake.transport.vectors import Vec3, dot, length, normalize, saturate, store, vector
from renderer.support.ggx import GGX_CELLS, ggx_table

BSDF = np.dtype(
    [
        ("color", "f4", 3),
        ("metallic", "f4"),
        ("f0", "f4"),  # of the non-metal part, as is f90
        ("f90", "f4"),
        ("alpha", "f4"),  # GGX's: the square of the perceptual roughness
        ("fresnel", "f4"),  # 1 if metal whitens at grazing angles, and 0 under URP's BRDF
    ],
    align=True,
)
Bsdf = Annotated[Any, BSDF]

_ALBEDO = np.ascontiguousarray(ggx_table().transpose(1, 2, 0))
_NARROWEST_HIGHLIGHT, _REGULAR_ALPHA = 0.15, 0.35  # both are α
_GRAZING = 0.1  # the least cosine, which keeps a highlight finite at the horizon


@function
def regularized(alpha: float) -> float:
    """Return the α with which a surface reflects rays. Too few rays would find a narrow lobe.

    This is path regularization (Kaplanyan and Dachsbacher, 2013), with about pbrt's widths.
    """
    return max(alpha, min(max(2 * alpha, _NARROWEST_HIGHLIGHT), _REGULAR_ALPHA))


@function
def lobes(bsdf: Bsdf, alpha: float, cosine: float) -> tuple[Vec3, Vec3]:
    """Return the albedos of the diffuse lobe and of the glossy lobe, at this N·V."""
    color, metallic = vector(bsdf.color), bsdf.metallic
    row = int(math.sqrt(saturate(alpha)) * GGX_CELLS + 0.5)
    column = int(math.sqrt(saturate(cosine)) * GGX_CELLS + 0.5)
    single, schlick = _ALBEDO[row, column, 0], _ALBEDO[row, column, 1]
    # SpecularAlbedo in brdf.glsl, for each part.
    coat = (bsdf.f0 + (bsdf.f90 - bsdf.f0) * schlick) * (single + bsdf.f0 * (1 - single))
    metal = (color + (1 - color) * schlick) * (single + color * (1 - single))
    metal = color + (metal - color) * bsdf.fresnel
    specular = coat * (1 - metallic) + metal * metallic
    diffuse = color * ((1 - metallic) * (1 - coat))
    return diffuse + specular * alpha, specular * (1 - alpha)


@function
def glossy_chance(bsdf: Bsdf, cosine: float) -> float:
    """Return the chance that a path takes the glossy lobe: that lobe's share, were it white."""
    white = local(BSDF)
    store(white.color, 1)
    white.metallic, white.f0, white.f90 = bsdf.metallic, bsdf.f0, bsdf.f90
    return lobes(white, regularized(bsdf.alpha), cosine)[1].x


@function
def sample_glossy(alpha: float, normal: Vec3, incoming: Vec3, u: float, v: float) -> Vec3:
    """Mirror a direction in a GGX facet, and again in the surface if it would go under."""
    x, y = on_circle(v, alpha * math.sqrt(u / (1 - u)))
    facet = normalize(around(normal, x, y, 1))
    mirrored = incoming - facet * (2 * dot(incoming, facet))
    return mirrored - normal * (2 * min(dot(mirrored, normal), 0))


@function
def highlight_width(alpha: float, light_vector: Vec3) -> float:
    """Return a highlight's squared α. The shorter the mean direction to the lights, the wider."""
    return min(max(alpha**2 + 1 - length(light_vector), _NARROWEST_HIGHLIGHT**2), 1)


@function
def highlight(width: float, normal: Vec3, to_eye: Vec3, to_light: Vec3) -> float:
    """Return the radiance for each unit of direct light that the glossy lobe reflects.

    It is the density of `sample_glossy`, so a widened lobe still reflects the same light in all.
    """
    halfway = normalize(to_light + to_eye)
    cosine = max(dot(halfway, normal), 0)
    slant = max(dot(halfway, to_light), _GRAZING) * max(dot(normal, to_eye), _GRAZING)
    return width * cosine / ((cosine**2 * (width - 1) + 1) ** 2 * 4 * slant)
