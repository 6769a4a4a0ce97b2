"""The surface cache: the light of all bounces, on the surfels of the transfer.

It takes shadow rays, the shading of one gather for the first bounce, and a product with the links
for each later one. Whatever else is baked then needs only a final gather. After Martin and
Einarsson, "A Real Time Radiosity Architecture for Video Games", 2010.
"""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from renderer.bake.surfaces.attention import dark_level
from renderer.bake.surfaces.direct import direct_moments
from renderer.bake.surfaces.indirect import map_directions
from renderer.bake.surfaces.sources import group_of
from renderer.bake.surfaces.transfer import Transfer, surfel_bsdfs
from renderer.bake.transport.lights import LIGHT_SUM, LightGroup
from renderer.bake.transport.paths import LIT_SURFEL, PathLight
from renderer.bake.transport.reflectance import reflect_light
from renderer.support.errors import warn
from renderer.support.geometry import Floats, Ints, group_sums, luminance
from renderer.support.memo import digest

if TYPE_CHECKING:
    from renderer.bake.baker import Baker

_PASSES = 2  # blur passes on a correction; finer detail in it is only the links' noise
_MOST_CHANGE = 0.25  # the largest relative correction; more comes from a half-hidden surfel
_OUTSHONE = 32  # baked direct light is faint if the mean of all light is this many times its own
_MAX_BOUNCES = 1000
_CONVERGED = 1e-3  # a surfel has converged once a bounce adds less than this share of its light
_ROUGHLY = 0.03  # the same tolerance for the bounces of a correction, which is itself small
_STRAGGLERS = 0.002  # the share of surfels that may still grow, such as those half in a cavity
_CAVITY = 0.02  # the accessibility below which a surfel is inside something


class SurfaceCache:
    """Each array has a row for each surfel."""

    def __init__(self, baker: "Baker") -> None:
        geometry, transfer, sources = baker.geometry, baker.transfer, baker.sources
        self.transfer, surfels = transfer, transfer.surfels
        boost, self.indirect_intensity = baker.scene.bounce_scales
        inputs = transfer.key, baker.scene.surfaces_key, boost
        read = partial(surfel_bsdfs, geometry, surfels, boost)
        bsdfs, self._albedo = baker.keep("bsdfs", read, inputs)

        def direct_from(groups: list[LightGroup]) -> Floats:
            picks = max(int(2 * baker.quality**0.5), 1)
            return direct_moments(geometry, groups, surfels.origins, picks)

        sampled = [*sources.baked, *sources.glowing]
        baked = baker.keep("direct", lambda: direct_from(sampled), transfer.key, sources.key)
        direct = baked.copy()
        if sources.baked_as_bounced is not None:
            direct = direct_from([*sources.baked_as_bounced, *sources.glowing])
        for number, group in enumerate(sources.mixed):
            if len(group.lights) > 1:
                direct += direct_from([group])
                continue
            # One light's shadow rays outlast a change of its colour.
            white, color = group.lights.copy(), group.lights["color"][0]
            white["color"] = 1
            factors = np.array([color, *[[luminance(color)] * 3] * 2], np.float32)
            sample = partial(direct_from, [group_of(white)])
            direct += factors * baker.keep(f"light {number}", sample, transfer.key, digest(white))

        def light_with(indirect: Floats, has_reflections: bool) -> PathLight:
            lit, light = np.zeros(len(surfels) + 1, LIT_SURFEL), (direct, indirect, has_reflections)
            reflect_light(len(surfels), surfels.records, bsdfs, *light, lit)
            return PathLight(lit, sources.emissions, sources.sky, map_directions())

        only_direct = light_with(np.zeros_like(self._albedo), False)
        first, variance = baker.first_bounce.shade(baker.matte_paths, only_direct)
        later = _later_bounces(transfer, self._albedo, first[:, LIGHT_SUM], _CONVERGED)
        variance += luminance(later) ** 2 / transfer.links.shape[1]
        noisy, floor = (first[:, LIGHT_SUM] + later)[:, None], np.full_like(variance, 1e-12)
        self.indirect = transfer.denoiser.denoise(noisy, variance, transfer.distances, floor)[:, 0]
        self.light = light_with(self.indirect, True)
        """What a final gather is shaded with."""
        if self.indirect_intensity != 1:
            for field in ("leaving", "highlight"):
                self.light.surfels[field] *= self.indirect_intensity
        self.sampled = baked[:, LIGHT_SUM]
        """(surfels, 3): the direct light that is baked, which is not that of `mixed` lights."""
        brightness = luminance(direct[:, LIGHT_SUM] + self.indirect)
        self.dark = dark_level(brightness, transfer.accessibility)
        sampled_total = luminance(self.sampled) @ transfer.attention
        is_faint = bool(sampled_total * _OUTSHONE < brightness @ transfer.attention)
        self.is_outshone = is_faint and not baker.scene.snapshot.light_varies
        """Whether the baked direct light is faint beside the rest, as a bulb's is by day."""

    def ambient_beside(self, direct: Floats) -> Floats:
        """Return the (surfels,) luminance against which errors in some direct light will be seen.

        It is that light's own bounces, plus an estimate of all other light if `is_outshone`.
        """
        transfer = self.transfer
        (ambient,) = transfer.denoiser.smooth(transfer.grey_bounces(direct))
        if self.is_outshone:
            share = (direct @ transfer.attention) / (transfer.reference @ transfer.attention)
            ambient = ambient + _OUTSHONE * share * transfer.reference
        return ambient + dark_level(direct, transfer.accessibility)

    def correction(self, surfels: Ints, gathered: Floats, areas: Floats) -> Floats:
        """Return (n, 3) factors that take the surface cache's error out of a final gather.

        The gather's points are on some of its `surfels`, and stand for `areas`. They had far more
        rays, so where their light differs the surface cache is wrong, and so was all that bounced
        from there. This is one step of iterative refinement (Wilkinson, 1963).
        """
        indirect, blur = self.indirect, self.transfer.denoiser.blur
        rows, count = np.flatnonzero(surfels >= 0), len(indirect)
        errors = (gathered[rows] - indirect[surfels[rows]]) * areas[rows, None]
        covered = group_sums(surfels[rows], areas[rows, None].repeat(3, axis=1), count)
        residual = blur(group_sums(surfels[rows], errors, count), _PASSES)
        residual /= blur(covered, _PASSES) + 0.1 * self.transfer.surfels.areas[:, None] + 1e-30
        change = blur(_later_bounces(self.transfer, self._albedo, residual, _ROUGHLY), _PASSES)
        relative = change / (blur(indirect, _PASSES) + self.dark)
        factors = 1 + relative.clip(-_MOST_CHANGE, _MOST_CHANGE)
        return np.vstack([factors, np.ones((2, 3), np.float32)])[surfels]


def _later_bounces(transfer: Transfer, albedo: Floats, first: Floats, tolerance: float) -> Floats:
    """Return the sum of all bounces after the first, as (surfels, 3)."""
    total, latest = first.copy(), first
    # Cavities need not converge, since light would bounce for ever inside a pure white thing.
    shown = (transfer.accessibility > _CAVITY) | (transfer.least_attention > 0)
    for number in range(_MAX_BOUNCES):
        latest = transfer.bounce(albedo * latest)
        total += latest
        if not number % 2:  # the test costs as much as a bounce
            continue
        added, light = (np.einsum("nc->n", np.abs(each)) for each in (latest, total))
        is_growing = added > tolerance * (light + 1e-3 * light.sum() / max(len(light), 1))
        if np.count_nonzero(is_growing & shown) <= _STRAGGLERS * np.count_nonzero(shown):
            return total - first
    warn(
        f"the light was still growing after {_MAX_BOUNCES} bounces, as it does in a closed room "
        "of pure white; lower the base_color of its walls"
    )
    return total - first
