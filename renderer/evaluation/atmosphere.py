"""A sky that looks like Unity's procedural one: single scattering in a spherical atmosphere.

O'Neil, "Accurate Atmospheric Scattering", GPU Gems 2, 2005, with his constants. Lengths are in
radii of the planet. As in Unity, a ray takes only two samples, which gives the horizon its look.
"""

import numpy as np

from renderer.scene.schema.world import Atmosphere
from renderer.support.color import srgb_from_linear
from renderer.support.geometry import Floats, dot, length

_WAVELENGTHS = np.array([0.65, 0.57, 0.475])  # micrometres
_RAYLEIGH, _MIE, _SUNLIGHT = 0.0025, 0.001, 20.0
_AIR_HEIGHT, _EYE_HEIGHT = 0.025, 0.0001
_SCALE_HEIGHT = 0.25  # as a share of the air's height
_EXPOSURE = 1.3
_SAMPLES = 2
_HORIZON_WIDTH = 0.05  # radians over which the sky fades into the ground


def atmosphere_radiance(air: Atmosphere, directions: Floats, to_sun: Floats) -> Floats:
    """Return the (H, W, 3) radiance in a panorama's (H, W, 3) unit directions."""
    wavelengths = _WAVELENGTHS + 0.3 * (0.5 - srgb_from_linear(np.array(air.tint)))
    rayleigh = _RAYLEIGH * air.thickness**2.5 / wavelengths**4
    extinction = 4 * np.pi * (rayleigh + _MIE)

    shows_sky = directions[:, 0, 1] > -_HORIZON_WIDTH
    rays = directions[shows_sky]
    rays[..., 1] = np.maximum(rays[..., 1], 0)  # below the horizon, the sky is as it is there
    cosine = (rays @ to_sun)[..., None]
    scattering = rayleigh * 0.75 * (1 + cosine**2) + _MIE * _sun_glow(cosine, air.sun_size)
    sky = np.zeros(directions.shape)
    sky[shows_sky] = _SUNLIGHT * _lit_air(rays, to_sun, extinction) * scattering

    # The short ray to the ground crosses some haze, and more of it towards the horizon.
    down = -directions[:, :1, 1:2]
    crossed = _EYE_HEIGHT / _AIR_HEIGHT / (_SAMPLES * np.maximum(down, _HORIZON_WIDTH))
    haze = crossed * _SUNLIGHT * (rayleigh + _MIE)
    ground = (np.array(air.ground) + haze) * _transmittance(_depth(to_sun[1]), extinction)
    return _EXPOSURE * (sky + np.clip(down / _HORIZON_WIDTH, 0, 1) * (ground - sky))


def _lit_air(rays: Floats, to_sun: Floats, extinction: Floats) -> Floats:
    """Return (H, W, 3): the air along each ray, times the share of sunlight that comes by it."""
    # All but the way to the sun is the same along a row.
    first, sunward = rays[:, :1], (rays @ to_sun)[..., None]
    up = first[..., 1:2]
    step = (np.sqrt((1 + _AIR_HEIGHT) ** 2 + up**2 - 1) - up) / _SAMPLES
    total, whole_ray = np.zeros(rays.shape), _density(_EYE_HEIGHT) * _depth(up)
    eye = np.array([0, 1 + _EYE_HEIGHT, 0])
    for sample in range(_SAMPLES):
        distance = step * (sample + 0.5)
        radius = length(points := eye + first * distance)[..., None]
        density = _density(radius - 1)
        beyond = _depth(dot(points, first)[..., None] / radius)
        to_space = _depth((eye @ to_sun + sunward * distance) / radius)
        depth = whole_ray + density * (to_space - beyond)
        total += _transmittance(depth, extinction) * (density * step / _AIR_HEIGHT)
    return total


def _density(height: Floats | float) -> Floats:
    return np.exp(-height / (_AIR_HEIGHT * _SCALE_HEIGHT))


def _depth(cosine: Floats) -> Floats:
    """Return O'Neil's fit of the optical depth to space, by the cosine from the zenith."""
    return _SCALE_HEIGHT * np.exp(np.polyval((5.25, -6.8, 3.83, 0.459, -0.00287), 1 - cosine))


def _transmittance(depth: Floats, extinction: Floats) -> Floats:
    return np.exp(-np.clip(depth, 0, 50) * extinction)


def _sun_glow(cosine: Floats, size: float) -> Floats:
    """Return a forward peak like Mie's phase function, which is wider for a larger sun."""
    if not size:
        return np.zeros_like(cosine)
    narrowed = np.maximum(cosine, 0) ** 5
    falloff = (1.9801 - 1.98 * narrowed) ** (10 * size**0.65)
    return 0.15 * (1 + narrowed**2) / np.maximum(falloff, 1e-4)
