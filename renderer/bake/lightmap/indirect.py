"""The indirect light at the lightmap's samples, in two rounds of final gather.

The first, with few rays, finds which samples can be seen and how noisy each is. Its light also
replaces that of the radiosity's patches, which would show as blotches in corners. The second round
has most of the rays, and spends them where the noise is.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from renderer.bake import importance
from renderer.bake.baker import Baker
from renderer.bake.lightmap.denoise import Denoiser
from renderer.bake.radiosity import RadiositySolution
from renderer.bake.surface_samples import GatheredLight, gather_at
from renderer.support.geometry import Array, group_sums

_FIRST_RAYS, _SECOND_RAYS = 4_000_000, 28_000_000  # and as many again that are guided
_FIRST_COUNTS = np.array([6, 12, 24, 48])
_SECOND_COUNTS = np.array([0, 16, 32, 64, 128, 256, 512])
_MOST_FIRST = 16  # rays for a sample in one of the finest cells
_MOST_SECOND = 150  # likewise, if one ray's deviation is as large as the light
_LEAST_DEVIATION = 0.2
_LARGEST = 4.0  # in finest cells: a larger one gets no more rays


class SamplePlaces(NamedTuple):
    origins: Array
    """(n, k, 3) in world space."""
    normals: Array
    sizes: Array
    """(n,): of its cell, over the finest."""
    attention: Array
    """(n,), as in Density."""


def gather_light(
    baker: Baker, places: SamplePlaces, denoiser: Denoiser, texels: Array, samples: Array
) -> tuple[Array, Array, Array]:
    """Return the samples' denoised (n, 3) light and gradients, and their accessibility.

    `texels` and `samples` pair the radiosity's texels with the samples that lie on them.
    """
    radiosity, quality = baker.radiosity, baker.scene.quality
    sizes = np.clip(places.sizes, 0.5, _LARGEST)

    def gather(radiosity: RadiositySolution, rays: Array, label: str) -> GatheredLight:
        return gather_at(radiosity, places.origins, places.normals, rays, label)

    def confidence(gathered: GatheredLight) -> Array:
        return importance.importance(gathered.accessibility, gathered.light, radiosity.dark) + 1e-6

    first_rays = _ray_counts(
        _MOST_FIRST * sizes * places.attention, _FIRST_RAYS, _FIRST_COUNTS, quality
    )
    first = gather(radiosity, first_rays, "Surveying the lightmap")
    rough, _ = denoiser.denoise(first._replace(gradients=first.gradients[:, :0]), confidence(first))
    radiosity = _relit(radiosity, texels, rough.take(samples, axis=0))

    # Rays in proportion to the deviation give the least variance in all (Neyman, 1934).
    deviation = np.sqrt(denoiser.relative_variance(first) * first_rays)
    # A few rays may all miss a window, so none is taken to be free of noise.
    wanted = _MOST_SECOND * (deviation + _LEAST_DEVIATION) * sizes * places.attention
    wanted *= confidence(first) > importance.MIN_IMPORTANCE
    second_rays = _ray_counts(wanted, _SECOND_RAYS, _SECOND_COUNTS, quality)
    second = gather(radiosity, second_rays, "Baking the lightmap")

    # Stratified rays gain faster than their number, and the second round sees better light.
    share = (first_rays / (first_rays + 2 * second_rays)).astype(np.float32)
    both = GatheredLight(
        *(
            ((each.T * share + more.T * (1 - share)).T)
            for each, more in zip(first, second, strict=True)
        )
    )
    both = both._replace(variance=first.variance * share**2 + second.variance * (1 - share) ** 2)
    return *denoiser.denoise(both, confidence(both)), both.accessibility


def _ray_counts(wanted: Array, budget: int, choices: Array, quality: float) -> Array:
    """Return for each sample the nearest of a few counts, scaled down to fit the budget."""
    wanted = np.minimum(wanted, 2 * choices[-1])
    wanted = wanted * min(budget / max(wanted.sum(), 1), 1)
    counts = np.maximum(choices * quality, np.minimum(choices, _FIRST_COUNTS[0])).astype(int)
    return counts[np.searchsorted((choices[1:] + choices[:-1]) / 2, wanted)]


def _relit(radiosity: RadiositySolution, texels: Array, light: Array) -> RadiositySolution:
    """Return the radiosity with (n, 3) indirect light at some texels, which may be repeated."""
    counts = np.bincount(texels, minlength=len(radiosity.texels))
    rows = np.flatnonzero((counts > 0) & ~radiosity.texels.straddling[:-3])
    means = group_sums(texels, light, len(counts))[rows] / counts[rows, None]
    radiance = radiosity.final_gather.radiance.copy()
    radiance[rows] += radiosity.albedo[rows] * (means - radiosity.indirect[rows])
    return replace(
        radiosity, final_gather=replace(radiosity.final_gather, radiance=radiance.clip(0))
    )
