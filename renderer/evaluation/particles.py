"""Particle emitters, with no state.

Particle n is born at time n / rate, and everything else about it comes from a hash of n. So any
moment can be drawn without simulating the ones before.
"""

import math
from dataclasses import dataclass, field
from functools import cache, cached_property

import numpy as np

from renderer.assets.images import Image
from renderer.assets.material import SurfaceMaterial, Texture
from renderer.assets.mesh import Mesh
from renderer.assets.model import Model
from renderer.assets.primitives import primitive
from renderer.scene import schema
from renderer.scene.data import SceneData
from renderer.support.geometry import Floats, Ints
from renderer.validation.table import copy_of


@dataclass(frozen=True)
class LiveParticles:
    """The live particles, in the emitter's space."""

    positions: Floats
    """(n, 3), metres."""
    sizes: Floats
    """(n,), metres across."""
    colors: Floats
    """(n, 4): linear colour and alpha."""


@dataclass(frozen=True, eq=False)
class Emitter(Mesh):
    """A quad that is drawn once for each live particle. Its bounds hold all their paths."""

    particles: schema.Particles = field(kw_only=True)

    @cached_property
    def bounds(self) -> tuple[Floats, Floats]:
        spec = self.particles
        age = np.linspace(0, np.max(spec.lifetime), 65)[:, None]
        path = age * np.array(spec.velocity) + age**2 / 2 * np.array(spec.acceleration)
        reach = self._half_shape + age * spec.spread + spec.drift + np.max(spec.size) * 0.5**0.5
        low, high = (path - reach).min(axis=0), (path + reach).max(axis=0)
        return (low + high) / 2, (high - low) / 2

    @property
    def _half_shape(self) -> Floats:
        axes = {"point": (0, 0, 0), "disc": (1, 0, 1)}.get(self.particles.shape, (1, 1, 1))
        return np.multiply(self.particles.shape_size, axes) / 2

    def live(self, time: float) -> LiveParticles:
        spec = self.particles
        shortest, longest = np.min(spec.lifetime), np.max(spec.lifetime)
        first = math.ceil((time - longest) * spec.rate)
        number = np.arange(
            first if spec.prewarm else max(first, 0), math.floor(time * spec.rate) + 1
        )
        random = _random(spec.seed, number, 1 + 4 * 3)
        age = time - number / spec.rate
        life = age / (shortest + (longest - shortest) * random[:, 0])
        place, heading, phase, pace = np.split(random[life < 1, 1:], 4, axis=1)  # (n, 3) each
        age, life = age[life < 1, None], life[life < 1]

        velocity = np.array(spec.velocity) + spec.spread * _in_ball(heading)
        wander = np.sin(2 * np.pi * phase + age * (0.5 + pace))
        path = age * velocity + age**2 / 2 * np.array(spec.acceleration) + spec.drift * wander
        channels = [*np.transpose(spec.color), spec.alpha]
        return LiveParticles(
            self._spawn_positions(place) * self._half_shape + path,
            _over_life(spec.size, life),
            np.column_stack([_over_life(channel, life) for channel in channels]),
        )

    def _spawn_positions(self, random: Floats) -> Floats:
        if self.particles.shape == "sphere":
            return _in_ball(random)
        if self.particles.shape == "disc":
            angle = 2 * np.pi * random[:, 0]
            rim = np.column_stack([np.cos(angle), 0 * angle, np.sin(angle)])
            return np.sqrt(random[:, 1:2]) * rim
        return 2 * random - 1


def _over_life(values: object, life: Floats) -> Floats:
    stops = np.asarray(values, float)
    return np.interp(life, np.linspace(0, 1, len(stops)), stops)


def _in_ball(random: Floats) -> Floats:
    y, angle = 2 * random[:, 0] - 1, 2 * np.pi * random[:, 1]
    ring = np.sqrt(1 - y * y)
    return np.cbrt(random[:, 2:]) * np.column_stack([ring * np.cos(angle), y, ring * np.sin(angle)])


def _random(seed: int, numbers: Ints, count: int) -> Floats:
    """Return (n, count) values from 0 to 1, by SplitMix64 (Steele, Lea and Flood, 2014)."""
    state = (numbers[:, None] * count + np.arange(count) + (seed << 31)).astype(np.uint64)
    state = (state + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        state = (state ^ (state >> np.uint64(shift))) * np.uint64(factor)
    return (state >> np.uint64(11)) / 2.0**53


@cache
def _soft_disc() -> Image:
    x, y = np.meshgrid(*[np.linspace(-1, 1, 64)] * 2)
    pixels = np.full((64, 64, 4), 255, np.uint8)
    pixels[..., 3] = 255 * np.clip(1 - x * x - y * y, 0, 1) ** 2
    return Image("soft disc", pixels)


def emitter_model(scene: SceneData, particles: schema.Particles) -> Model:
    quad = primitive("quad").parts[0].mesh
    image = _soft_disc() if particles.texture is None else scene.assets.image(particles.texture)
    red, green, blue = map(float, particles.tint)
    material = SurfaceMaterial(
        name="particles",
        base_color=(red, green, blue),
        alpha_mode="additive" if particles.alpha_mode == "additive" else "blend",
        shader="particle.glsl" if particles.lit else "unlit.glsl",
        textures={"base_color": Texture(image)},
    )
    return Model.of(Emitter(quad.attributes, quad.indices, particles=copy_of(particles)), material)
