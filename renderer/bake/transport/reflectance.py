"""What the surfels of the surface cache reflect: their BSDFs, and the light that leaves them."""

from typing import Annotated

from renderer.bake.transport.bsdf import BSDF, glossy_chance, highlight_width, lobes, regularized
from renderer.bake.transport.compiler import Float32Rows, VectorRows, kernel, local
from renderer.bake.transport.lights import DIRECTION_SUM, LIGHT_SUM, STATISTICS
from renderer.bake.transport.materials import SURFACE, Geometry, Points, barycentrics, read_surface
from renderer.bake.transport.paths import LIT_SURFEL
from renderer.bake.transport.surfels import SURFEL
from renderer.bake.transport.vectors import dot, luminance, normalize, store, vector
from renderer.support.geometry import Records

_Bsdfs = Annotated[Records, BSDF, 1]
_MEAN_COSINE = 0.5  # the N·V at which the albedo is about that under uniform light


@kernel
def read_bsdfs(
    start: int,
    stop: int,
    scene: Geometry,
    origins: Points,
    exponent: float,
    bsdfs: _Bsdfs,
    albedo: Float32Rows,
) -> None:
    """Give each surfel the mean of the materials at its origins, and find its albedo.

    Colours are raised to `exponent`.
    """
    surface, share = local(SURFACE), 1 / origins.shape[1]
    for row in range(start, stop):
        mean, own = bsdfs[row], surface.bsdf
        for origin in origins[row]:
            weights = barycentrics(scene, origin.face >> 1, origin.position)
            read_surface(scene, origin.face, weights, surface)
            for channel in range(3 if exponent != 1 else 0):
                own.color[channel] **= exponent
            store(mean.color, mean.color + vector(own.color) * share)
            mean.metallic += own.metallic * share
            mean.alpha += own.alpha * share
            mean.f0 += own.f0 * share
            mean.f90 += own.f90 * share
            mean.fresnel = own.fresnel
        matte, glossy = lobes(mean, regularized(mean.alpha), _MEAN_COSINE)
        store(albedo[row], matte + glossy)


@kernel
def reflect_light(
    start: int,
    stop: int,
    surfels: Annotated[Records, SURFEL, 1],
    bsdfs: _Bsdfs,
    direct: VectorRows,
    indirect: Float32Rows,
    has_reflections: bool,
    lit: Annotated[Records, LIT_SURFEL, 1],
) -> None:
    """Fill `lit` from the moments of direct light and the indirect light.

    Each lobe is divided by the chance that a path takes it.
    """
    for row in range(start, stop):
        bsdf, out, light = bsdfs[row], lit[row], vector(direct[row, LIGHT_SUM])
        chance = glossy_chance(bsdf, _MEAN_COSINE) if has_reflections else 0.0
        matte, glossy = lobes(bsdf, regularized(bsdf.alpha), _MEAN_COSINE)
        leaving = matte * indirect[row] + lobes(bsdf, bsdf.alpha, _MEAN_COSINE)[0] * light
        store(out.leaving, leaving / (1 - chance))
        store(out.glossy, glossy / max(chance, 1e-6))
        if luminance(light):
            light_vector = vector(direct[row, DIRECTION_SUM]) / (direct[row, STATISTICS, 0] + 1e-30)
            normal, to_light = surfels[row].normal, normalize(light_vector)
            store(out.normal, normal)
            store(out.to_light, to_light)
            store(out.highlight, lobes(bsdf, bsdf.alpha, dot(normal, to_light))[1] * light)
            out.width = highlight_width(bsdf.alpha, light_vector)
