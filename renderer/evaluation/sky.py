"""The environment as radiance by direction: one colour, or a panorama that is read or generated.

A panorama's top row is +Y, its middle column is -Z, and +X is to the right of that.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np

from renderer.assets.images import Image, shrink
from renderer.evaluation.atmosphere import atmosphere_radiance
from renderer.evaluation.view import look_along
from renderer.scene.schema.world import Environment, Gradient, ProceduralSky
from renderer.support.geometry import Floats, Ints, panorama_directions
from renderer.support.memo import digest

_GENERATED_HEIGHT = 256  # texels
_WIDEST = 8192  # texels: a wider panorama is scaled down
_RAYLEIGH_DEPTH = np.array([0.058, 0.135, 0.331])  # straight up, at red, green and blue
_OZONE_DEPTH = np.array([0.01, 0.028, 0.001])  # it takes the green out of a sunset
_HAZE_DEPTH = 0.005, 0.1  # straight up: in clear air, and what `haze = 1` adds
_HAZE_ANISOTROPY = 0.76  # Henyey and Greenstein's g
# The clear sky's values below are chosen by eye.
_DUSK = -0.15, 0.4  # the sun's y at which daylight begins, and its rise from there to full day
_SKY_GAIN, _HORIZON_LIMIT, _NIGHT_GLOW = 1.9, 0.9, 0.002
_SUN_ON_LAND, _SUN_DISC = 1.5, 200
_TWILIGHT = np.array([(-0.35, 0.005), (-0.15, 0.02), (0, 0.08), (0.2, 0)])
"""Pairs of the sun's y and the radiance of the blue that twilight adds to the sky."""
_TWILIGHT_COLOR = np.array([0.2, 0.4, 1.0])
_LOW_SUN = 0.2  # the y below which a sun's own colour is reddened by the air
_SUN_RADIUS = 0.01  # radians, as it is drawn
_HORIZON_SHARPNESS = 25  # land takes over within 1 / this of the horizon, in a ray's y
_SOFTBOX_SHARPNESS = 6  # a panel fades over 1 / this of its half-size
# The direction to each panel, its half-size from 1 m away, and its radiance.
_SOFTBOXES = (
    ((-0.65, 0.55, 0.55), (0.36, 0.42), 1.0),
    ((1.0, 0.25, 0.1), (0.16, 0.55), 0.7),
    ((0.1, 1.0, -0.45), (0.5, 0.22), 0.6),
)


class PanoramaSun(NamedTuple):
    """A sun that has been taken out of a panorama."""

    toward: Floats
    color: Floats
    """Of the directional light that replaces it, times its intensity."""
    angular_diameter: float
    """Degrees."""
    texels: tuple[Ints, Ints]
    """The rows and columns that it was in."""
    radiance: Floats
    """(texels, 3): what was taken from each."""


@dataclass(frozen=True, eq=False)
class Sky:
    pixels: Floats
    """(H, W, 3) float32 linear radiance. It is 1×1 for a single colour."""
    sun_disc: tuple[Floats, Floats] | None = None
    """The direction to, and radiance of, a disc that is drawn but lights nothing."""
    sun: PanoramaSun | None = None

    @classmethod
    def of_color(cls, color: object) -> "Sky":
        return cls(np.array(color, np.float32).reshape(1, 1, 3))

    @classmethod
    def of_image(cls, image: Image, turn: float = 0) -> "Sky":
        pixels = image.radiance(_WIDEST)
        return cls(np.roll(pixels, -round(turn / 360 * pixels.shape[1]), axis=1))

    @property
    def uniform(self) -> bool:
        return self.pixels.size == 3

    def scaled(self, factor: float) -> "Sky":
        if factor == 1 and self.pixels.dtype == np.float32:
            return self
        disc = self.sun_disc and (self.sun_disc[0], self.sun_disc[1] * factor)
        return Sky((self.pixels * factor).astype(np.float32, copy=False), disc)

    def as_seen(self) -> Floats:
        """Return the pixels with their sun put back, for the camera."""
        if self.sun is None:
            return self.pixels
        pixels = self.pixels.copy()
        pixels[self.sun.texels] += self.sun.radiance
        return pixels

    @cached_property
    def digest(self) -> str:
        return digest(self.pixels)

    @cached_property
    def coarse(self) -> Floats:
        """(128, 256, 3): fine enough for diffuse light, and small enough to sum over."""
        is_two_to_one = self.pixels.shape[1] == 2 * len(self.pixels)
        pixels = shrink(self.pixels, 256) if is_two_to_one else self.pixels
        rows, columns = (np.arange(n) * pixels.shape[a] // n for a, n in enumerate((128, 256)))
        return np.ascontiguousarray(pixels[rows][:, columns], np.float32)


class Skies(NamedTuple):
    """The environment in each of its three uses. Most often they are one Sky."""

    background: Sky
    ambient: Sky
    reflected: Sky


def make_sky(environment: Environment, hdri: Image | None, to_sun: Floats, sunsets: bool) -> Sky:
    if environment.color is not None:
        sky = Sky.of_color(environment.color)
    elif hdri is not None:
        sky = Sky.of_image(hdri, environment.rotation)
    elif environment.sky is not None:
        sky = _clear_sky(environment.sky, to_sun, sunsets)
    elif environment.atmosphere is not None:
        # Its horizon is only a degree wide.
        directions, _ = panorama_directions(2 * _GENERATED_HEIGHT, 4 * _GENERATED_HEIGHT)
        sky = Sky(atmosphere_radiance(environment.atmosphere, directions, to_sun))
    else:
        sky = _gradient(environment.gradient or Gradient())
    return sky.scaled(environment.intensity)


def skies_for(environment: Environment, sky: Sky, image: Callable[[Any], Image]) -> Skies:
    """Return the sky, with whatever replaces or scales it as diffuse light and in reflections."""
    ambient = reflected = sky
    if environment.ambient_color is not None:
        ambient = Sky.of_color(environment.ambient_color)
    elif environment.ambient_gradient is not None:
        ambient = _gradient(environment.ambient_gradient)
    if environment.reflection_hdri is not None:
        reflected = Sky.of_image(image(environment.reflection_hdri))
    return Skies(
        sky,
        ambient.scaled(environment.ambient_intensity),
        reflected.scaled(environment.reflection_intensity),
    )


def _gradient(colors: Gradient) -> Sky:
    height = panorama_directions(_GENERATED_HEIGHT, 1)[0][..., 1:2]
    pole = np.where(height > 0, np.array(colors.sky), np.array(colors.ground))
    blend = 1 - (1 - np.abs(height)) ** 3
    pixels = (1 - blend) * np.array(colors.horizon) + blend * pole
    return Sky(pixels + colors.softboxes * _softboxes() if colors.softboxes else pixels)


@cache
def _softboxes() -> Floats:
    """Return a (H, W, 1) panorama of a studio's panels, whose brightest reads 1."""
    directions, _ = panorama_directions(_GENERATED_HEIGHT, 2 * _GENERATED_HEIGHT)
    pixels = np.zeros((*directions.shape[:2], 1))
    for toward, half_size, radiance in _SOFTBOXES:
        local = directions @ look_along(np.zeros(3), toward)[:3, :3]
        across = np.abs(local[..., :2]) / np.maximum(-local[..., 2:], 1e-6) / half_size
        pixels += radiance * np.clip(_SOFTBOX_SHARPNESS * (1 - across), 0, 1).prod(
            axis=-1, keepdims=True
        )
    return pixels


def _clear_sky(sky: ProceduralSky, to_sun: Floats, sunsets: bool) -> Sky:
    """Return a clear sky: single scattering in a flat atmosphere, for a sun of intensity 3.

    Hoffman and Preetham, "Rendering Outdoor Light Scattering in Real Time", 2002.
    """
    directions, _ = panorama_directions(_GENERATED_HEIGHT, 2 * _GENERATED_HEIGHT)
    height = directions[..., 1:2]
    cosine = (directions @ to_sun)[..., None]
    haze_depth, forward = _HAZE_DEPTH[0] + _HAZE_DEPTH[1] * sky.haze, _HAZE_ANISOTROPY
    depth = _RAYLEIGH_DEPTH + haze_depth
    rayleigh = 0.75 * (1 + cosine**2)
    haze = (1 - forward**2) / (1 + forward**2 - 2 * forward * cosine) ** 1.5
    daylight = np.clip((to_sun[1] - _DUSK[0]) / _DUSK[1], 0, 1) ** 1.5
    sunlight = np.exp(-depth * _air_mass(to_sun[1]))
    # High up, the air is lit by rays that have crossed less of it.
    lit_by = sunlight ** (0.1 + 0.4 * (1 - np.abs(height)) ** 4)
    opacity = 1 - np.exp(-depth * _air_mass(height))
    scattered = (_RAYLEIGH_DEPTH * rayleigh + haze_depth * haze) / depth
    # Light that has scattered many times keeps the horizon near white, not at the phase's peak.
    radiance = _SKY_GAIN * daylight * lit_by * scattered * opacity / (1 + _HORIZON_LIMIT * opacity)
    radiance += _NIGHT_GLOW * depth
    # Three wavelengths alone would tinge it green on the way from blue to white.
    radiance[..., 1] = np.minimum(radiance[..., 1], radiance[..., ::2] @ (0.55, 0.45))
    if sunsets:
        radiance *= np.exp(-_OZONE_DEPTH * _low_air_mass(to_sun[1]))
        blue_hour = np.interp(to_sun[1], _TWILIGHT[:, 0], _TWILIGHT[:, 1])
        radiance += blue_hour * _TWILIGHT_COLOR * (1 - (1 - np.abs(height)) ** 8 / 2)

    above = radiance[: _GENERATED_HEIGHT // 2].mean(axis=(0, 1))
    land = np.array(sky.ground) * (above + _SUN_ON_LAND * sunlight * max(to_sun[1], 0))
    below = 1 - np.exp(np.minimum(height, 0) * _HORIZON_SHARPNESS)
    disc = _SUN_DISC * sunlight * _above_horizon(to_sun[1])
    return Sky((1 - below) * radiance + below * land, (to_sun, disc))


def sunset_tint(height: float) -> Floats:
    """Return the (3,) factors on a sun's light, from its direction's y. They are 1 by day."""
    depth = _RAYLEIGH_DEPTH + _OZONE_DEPTH + _HAZE_DEPTH[0]
    return np.exp(-depth * _low_air_mass(height)) * _above_horizon(height)


def _low_air_mass(height: float) -> float:
    """Return the air that a low sun shines through, beyond what a sun at _LOW_SUN does."""
    return max(float(_air_mass(np.array(height)) - _air_mass(np.array(_LOW_SUN))), 0)


def _above_horizon(height: float) -> float:
    """Return the share of the sun's disc that shows."""
    return min(max(0.5 + height / (2 * _SUN_RADIUS), 0), 1)


def _air_mass(height: Floats) -> Floats:
    """Return the air along a ray, relative to straight up, from the ray's y (Rozenberg, 1966)."""
    height = np.maximum(height, 0)
    return 1 / (height + 0.025 * np.exp(-11 * height))
