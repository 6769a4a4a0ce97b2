"""Solves for the light that leaves every static surface, with all its bounces.

This is radiosity (Goral et al., "Modeling the Interaction of Light Between Diffuse Surfaces", 1984)
with two levels (Cohen et al., "An Efficient Radiosity Approach for Realistic Image Synthesis",
1986). Direct light is kept on fine texels, and indirect light on coarser patches.

Each patch traces cosine-weighted rays once. The share that hits each other patch is their form
factor, and these make a sparse (patches, patches) matrix. A bounce is then one product with it.
Probes need only a final gather from the result, however many there are. Surfaces are matte, except
for the reflections that specular.py handles, and glass, which tints the rays that cross it.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from renderer.bake import importance
from renderer.bake.direct_light import incident_lights
from renderer.bake.gather import FinalGather
from renderer.bake.geometry import BakeGeometry
from renderer.bake.light_sampling import EmissiveSampler, SkySampler
from renderer.bake.patches import Patches
from renderer.bake.scene import BakeScene
from renderer.bake.specular import Glints, MetalTexels, SpecularTracer
from renderer.bake.texels import SKY, Texels
from renderer.bake.tracer import Tracer
from renderer.support.errors import warn
from renderer.support.geometry import Array, dot, luminance
from renderer.support.ggx import specular_albedo
from renderer.support.threads import chunk_slices, map_chunks

_PATCH_RAYS = 8_000_000  # for all patches, at a bake_quality of 1
_RAY_COUNTS = np.array([12, 32, 64, 128, 256, 512])
_MAX_BOUNCES = 1000
_CONVERGED = 1e-4  # of a patch's light: a smaller bounce no longer counts as growth
_STRAGGLERS = 0.002  # the share of patches that may still grow, such as those half in a cavity
_CAVITY = 0.02  # the accessibility below which a patch is inside something
_SKY_RAYS = 8  # from a metal texel to the sky's bright spots


@dataclass(frozen=True, eq=False)
class RadiositySolution:
    final_gather: FinalGather
    accessibility: Array
    """(texels + 3,), as importance.py defines it; the last three are 0."""
    importance: Array
    """(texels + 3,): the last three are for HIDDEN, BACK and SKY."""
    openness: Array
    """(texels,): the share of each one's view that is sky."""
    distances: Array
    """(texels,) in metres: the harmonic mean distance to what each one's patch sees."""
    brightness: Array
    """(texels,): the luminance of the light on each."""
    albedo: Array
    """(texels, 3)."""
    indirect: Array
    """(texels, 3): the indirect light of each one's patch."""
    room_size: float
    """Metres, as DetailEstimator measures it."""
    dark: float
    """The luminance below which a surface counts as unlit."""

    @property
    def texels(self) -> Texels:
        return self.final_gather.texels

    @property
    def tracer(self) -> Tracer:
        return self.final_gather.texels.tracer


def solve_radiosity(scene: BakeScene, geometry: BakeGeometry) -> RadiositySolution:
    """Light the texels directly, and add bounces until they converge."""
    texels, detail = geometry.texels, geometry.detail
    sky = SkySampler(scene.sky)
    shade = partial(_shade_texels, texels, scene.lights, sky)
    chunks = chunk_slices(len(texels), 4) or [(slice(0, 0),)]
    shaded = zip(*map_chunks(shade, chunks, "Lighting surfaces"), strict=True)
    albedo, emission, direct, gloss, *shiny = map(np.concatenate, shaded)
    specular = SpecularTracer(texels, MetalTexels(*shiny[3:]), gloss, Glints(*shiny[:3]), emission)
    final_gather = FinalGather(
        texels,
        sky,
        EmissiveSampler(texels, emission),
        specular,
        _with_black(albedo * direct),
    )
    if not len(texels):
        none = np.empty(0)
        return RadiositySolution(
            final_gather, np.zeros(3), np.array([0, 0, 1]), none, none, none, albedo, albedo, 1, 1
        )

    patches = geometry.patches
    gather = partial(_gather_at_patches, final_gather, patches, detail.room_size)
    gathered = map_chunks(gather, _patch_chunks(patches, scene.quality), "Tracing bounces")
    first, own_accessibility, openness, distances, *links = zip(*gathered, strict=True)
    form_factors, *tinted = map(_stack, links)
    accessibility = importance.spread_accessibility(np.concatenate(own_accessibility), form_factors)
    shown = np.flatnonzero(accessibility > _CAVITY)
    indirect = _converge(np.concatenate(first), form_factors, tinted, patches.mean(albedo), shown)
    indirect = indirect[patches.of_texel]
    light = direct + indirect

    dark = importance.dark_level(patches.mean(light), accessibility)
    accessibility = accessibility[patches.of_texel]
    return RadiositySolution(
        replace(final_gather, radiance=_with_black(albedo * light)),
        np.append(accessibility, [0, 0, 0]).astype(np.float32),
        np.append(importance.importance(accessibility, light, dark), [0, 0, 1]).astype(np.float32),
        np.concatenate(openness)[patches.of_texel],
        np.concatenate(distances)[patches.of_texel],
        luminance(light),
        albedo,
        indirect,
        detail.room_size,
        dark,
    )


def _patch_chunks(patches: Patches, quality: float) -> list[tuple[slice, int]]:
    """Return runs of patches, and the rays for each patch of a run. Large patches get more."""
    shares = patches.fullness**0.7
    wanted = shares * (_PATCH_RAYS * quality / shares.sum())
    counts = _RAY_COUNTS[np.searchsorted(_RAY_COUNTS[:-1] * 2**0.5, wanted)]
    chunks = []
    for rays, first, count in zip(*np.unique(counts, True, False, True), strict=True):
        parts = chunk_slices(count, rays)
        chunks += [(slice(first + each.start, first + each.stop), int(rays)) for (each,) in parts]
    return chunks


def _with_black(radiance: Array) -> Array:
    """Return (texels + 3, 3) radiance, with rows of 0 for HIDDEN, BACK and SKY."""
    return np.vstack([radiance, np.zeros((3, 3))]).astype(np.float32)


def _shade_texels(texels: Texels, lights: Array, sky: SkySampler, rows: slice) -> tuple[Array, ...]:
    """Return some texels' (n, 3) albedo, emission, direct light and gloss.

    The fields of Glints and of MetalTexels follow.
    """
    triangles = texels.tracer.triangles
    owners, origins, normals = texels.triangle[rows], texels.origins[rows], texels.normals[rows]
    points = triangles.at(owners, *texels.uv[rows].T)
    albedo, emission, direct, glints, gloss, light_vector = np.zeros(
        (6, len(points), 3), np.float32
    )
    metallic, alpha = np.zeros((2, len(points)), np.float32)
    for material, group in triangles.by_material(owners):
        albedo[group], emission[group] = material.albedo_and_emission(points[group])
        metallic[group], alpha[group] = material.metallic_and_alpha(points[group])
        gloss[group] = material.gloss(points[group])
    emission[~texels.drawn[rows]] = 0
    has_gloss = gloss.any()
    for lit, toward, color in incident_lights(texels.tracer, lights, origins, normals, samples=2):
        cosines = dot(toward, normals[lit])
        light = color * cosines[:, None]
        direct[lit] += light
        if has_gloss:
            glints[lit] += light * specular_albedo(gloss[lit], cosines)[:, None]
        light_vector[lit] += toward * luminance(light)[:, None]

    lit = np.flatnonzero(luminance(glints) > 0)
    highlights = Glints(
        rows.start + lit, glints[lit], light_vector[lit] / luminance(direct[lit])[:, None]
    )
    metal = np.flatnonzero(metallic * (1 - alpha) > 0.01)
    on_metal, light_vector = direct[metal], light_vector[metal]
    if sky.has_bright_texels and len(metal):
        random = np.random.default_rng([0, rows.start])
        starts = origins[metal, None].repeat(_SKY_RAYS, 1)
        toward, flux = sky.sample(texels.tracer, starts, random)
        light = flux * np.maximum(dot(toward, normals[metal, None]), 0)[..., None] / np.pi
        on_metal += light.sum(axis=1)
        light_vector += np.einsum("nk,nkc->nc", luminance(light), toward)
    light_vector /= np.maximum(luminance(on_metal), 1e-30)[:, None]
    surface = rows.start + metal, metallic[metal], alpha[metal], albedo[metal]
    return (
        albedo,
        emission,
        direct,
        gloss,
        *highlights,
        *MetalTexels(*surface, on_metal, light_vector),
    )


def _gather_at_patches(
    final_gather: FinalGather, patches: Patches, room_size: float, rows: slice, count: int
) -> tuple[Any, ...]:
    """Return some patches' first bounce, accessibility, openness, distance, and 4 matrices.

    Those are sparse (rows, patches): hits on each patch, then the red, green and blue that
    reach it by way of metal or glass.
    """
    from scipy.sparse import csr_array

    random, texels = np.random.default_rng([1, rows.start]), final_gather.texels
    chosen = patches.choose(rows, count, random)
    origins, normals = texels.origins.take(chosen, axis=0), texels.normals.take(chosen, axis=0)
    gathered = final_gather.gather(origins, normals, count, 0, random)
    surface, mirrored = gathered.surface, gathered.reflections

    def links(rays: Array, ends: Array, weights: Array) -> Any:
        hit = ends >= 0
        places = (rays[hit] // count).astype(np.int32), patches.of_texel[ends[hit]]
        return csr_array((weights[hit] / np.float32(count), places), (len(chosen), patches.count))

    ends, tints = surface.texel.copy(), surface.tint.copy()
    ends[mirrored.rays] = mirrored.texels
    tints[mirrored.rays] *= mirrored.throughput
    is_plain = (tints[:, 0] == 1) & (tints[:, 1] == 1) & (tints[:, 2] == 1)
    plain, tinted = np.flatnonzero(is_plain), np.flatnonzero(~is_plain)
    return (
        gathered.irradiance(normals)[0],
        importance.own_accessibility(surface, room_size).reshape(chosen.shape).mean(axis=1),
        (surface.texel == SKY).reshape(chosen.shape).mean(axis=1, dtype="f4"),
        texels.tracer.harmonic_means(surface.hits, count, texels.spacing.min()),
        links(plain, ends[plain], tints[plain, 0]),
        *(links(tinted, ends[tinted], tint) for tint in tints[tinted].T),
    )


def _stack(matrices: Any) -> Any:
    from scipy.sparse import vstack

    return vstack(matrices, format="csr")


def _converge(
    first: Array, form_factors: Any, tinted: list[Any], albedo: Array, shown: Array
) -> Array:
    """Return (patches, 3) indirect light: the sum of the first bounce and all that follow.

    Only the patches `shown` need converge. Light is trapped for ever inside a thing of pure white.
    """
    total, bounce = first.copy(), first
    for _ in range(_MAX_BOUNCES):
        leaving = albedo * bounce
        bounce = form_factors @ leaving
        for channel, by_tint in enumerate(tinted):
            bounce[:, channel] += by_tint @ leaving[:, channel]
        total += bounce
        is_growing = (bounce > _CONVERGED * (total + 1e-3 * total.mean())).any(axis=1)
        if np.count_nonzero(is_growing[shown]) <= _STRAGGLERS * len(shown):
            return total
    warn(
        f"the light was still growing after {_MAX_BOUNCES} bounces, as it does in a closed room "
        "of pure white; lower the base_color of its walls"
    )
    return total
