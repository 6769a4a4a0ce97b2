"""Direct light at many points: as moments on surfaces, and as harmonics at probes."""

import numpy as np

from renderer.bake.surfaces.denoiser import Denoiser
from renderer.bake.surfaces.indirect import share_out
from renderer.bake.transport.lights import LIGHT_SUM, STATISTICS, LightGroup, sample_lights
from renderer.bake.transport.materials import Geometry
from renderer.support.geometry import Floats, Ints, Records, luminance

_PILOT_PICKS = 2  # light samples at each point in the first pass: the fewest that give a variance
_WANTED_NOISE = 0.02  # the target standard deviation over the light, before denoising
_SHARPENED_VARIANCE = 8  # a tuned factor on the variance, as lightmap/fit.py sharpens noise too
_MOST_PICKS = 64  # light samples at each point


def is_exact(group: LightGroup) -> bool:
    """Return whether one sample gives its light: it is one lamp or sun, of no size."""
    return len(group.lights) == 1 and not group.lights["extent"].any()


def direct_moments(
    geometry: Geometry,
    groups: list[LightGroup],
    points: Records,
    picks: Ints | int,
    rows: int = 3,
    stride: int = 1,
) -> Floats:
    """Return (n, rows, 3): the mean moments over each row of (n, m) POINTs. See sample_lights."""
    moments, picks = np.zeros((len(points), rows, 3), np.float32), np.full(len(points), picks, "i4")
    for group in groups:
        counts = np.minimum(picks, 1) if is_exact(group) else picks
        rays = counts * points.shape[1]
        sample_lights(len(points), geometry, group, points, counts, stride, moments, rays=rays)
    return moments


def smooth_direct_light(
    geometry: Geometry,
    groups: list[LightGroup],
    origins: Records,
    denoiser: Denoiser,
    distances: Floats,
    floor: Floats,
    effort: Floats,
    rays: float,
) -> Floats:
    """Return the (n, 2, 3) light and direction sums at surfels, with little noise.

    A few samples show where there is noise, such as in a penumbra, and there many replace them.
    `distances` and `floor` are as the denoiser takes them. The later samples are about `rays`
    at most, which the surfels share by their (n,) `effort`.
    """
    exact = direct_moments(geometry, [*filter(is_exact, groups)], origins, 1)[:, :STATISTICS]
    if not (noisy := [each for each in groups if not is_exact(each)]):
        return exact
    floor, moments = floor + luminance(exact[:, LIGHT_SUM]), np.zeros((len(origins), 3, 3), "f4")
    for group in noisy:
        own = direct_moments(geometry, [group], origins, _PILOT_PICKS)
        variance, light = denoiser.smooth(
            own[:, STATISTICS, 1], floor + luminance(own[:, LIGHT_SUM])
        )
        # The error of stratified samples falls about as fast as their number grows.
        wanted = np.minimum(_PILOT_PICKS * np.sqrt(variance) / light / _WANTED_NOISE, _MOST_PICKS)
        picks = share_out(wanted * effort, rays / len(noisy) / origins.shape[1], 0, wanted)
        rows = np.flatnonzero(picks >= 2 * _PILOT_PICKS)
        own[rows] = direct_moments(geometry, [group], origins[rows], picks[rows])
        own[rows, STATISTICS, 1] *= _PILOT_PICKS / picks[rows]
        moments += own
    variance = _SHARPENED_VARIANCE * moments[:, STATISTICS, 1]
    return exact + denoiser.denoise(moments[:, :STATISTICS], variance, distances, floor)
