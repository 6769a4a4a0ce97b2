"""Numbers and directions to sample with. Each follows from an index, so threads share none."""

import math

from renderer.bake.analysis.sampling import GOLDEN_RATIO, PLASTIC_NUMBER
from renderer.bake.transport.compiler import function
from renderer.bake.transport.vectors import Vec3, normalize, perpendiculars, vec3


@function
def uniform(key: int) -> float:
    """Return a hash from 0 to 1. It is SplitMix64's (Steele, Lea and Flood, 2014), shortened."""
    key = (key + 1) * -0x61C8864680B583EB
    key = (key ^ (key >> 30)) * -0x40A7B892E31B1A47
    key = (key ^ (key >> 27)) * -0x6B2FB644ECCEEE15
    return ((key >> 32) & 0xFFFFFF) / 0x1000000


@function
def fraction(value: float) -> float:
    return value - math.floor(value)


@function
def even_1d(index: int) -> float:
    """Return a number from 0 to 1. Those of any run of indices are evenly spread."""
    return fraction(0.5 + index * GOLDEN_RATIO)


@function
def even_2d(index: int) -> tuple[float, float]:
    """The same in a square. Roberts, "The Unreasonable Effectiveness of Quasirandom Sequences"."""
    return fraction(0.5 + index / PLASTIC_NUMBER), fraction(0.5 + index / PLASTIC_NUMBER**2)


@function
def lattice_point(row: int, index: int, count: int) -> tuple[float, float]:
    """Return one of the `count` points of a Fibonacci lattice in the unit square.

    Successive rows are shifted so as to fill each other's gaps, so their mean errs much less.
    """
    u, v = even_2d(row)
    return (index + u) / count, fraction(index * GOLDEN_RATIO + v)


@function
def on_circle(turns: float, radius: float) -> tuple[float, float]:
    """Return a point on a circle, by Taylor series within 0.00001. sin and cos cost 0.1 rays."""
    half = math.pi * (fraction(turns) - 0.5)
    x = half * half
    sine = half * (1 - x / 6 * (1 - x / 20 * (1 - x / 42 * (1 - x / 72 * (1 - x / 110)))))
    cosine = 1 - x / 2 * (1 - x / 12 * (1 - x / 30 * (1 - x / 56 * (1 - x / 90))))
    return radius * (sine * sine - cosine * cosine), -2 * radius * sine * cosine


@function
def around(normal: Vec3, x: float, y: float, z: float) -> Vec3:
    """Return a vector from its coordinates in a frame whose z is the unit `normal`."""
    tangent, bitangent = perpendiculars(normal)
    return tangent * x + bitangent * y + normal * z


@function
def cosine_direction(normal: Vec3, u: float, v: float) -> Vec3:
    x, y = on_circle(v, math.sqrt(u))
    return around(normal, x, y, math.sqrt(1 - u))


@function
def sphere_direction(u: float, v: float) -> Vec3:
    x, z = on_circle(v, 2 * math.sqrt(u * (1 - u)))
    return vec3(x, 1 - 2 * u, z)


@function
def _fold(x: float, z: float) -> tuple[float, float]:
    return math.copysign(1 - abs(z), x), math.copysign(1 - abs(x), z)


@function
def octahedral_direction(u: float, v: float) -> Vec3:
    """Return the direction of a point in the unit square, as glsl/core/octahedral.glsl does."""
    x, z = 2 * u - 1, 2 * v - 1
    y = 1 - abs(x) - abs(z)
    if y < 0:
        x, z = _fold(x, z)
    return normalize(vec3(x, y, z))


@function
def octahedral_point(direction: Vec3) -> tuple[float, float, float]:
    """Return a direction's place in the unit square, and the steradians per unit of area there."""
    norm = abs(direction.x) + abs(direction.y) + abs(direction.z)
    x, z = 1.0 * direction.x / norm, 1.0 * direction.z / norm
    if direction.y < 0:
        x, z = _fold(x, z)
    return 0.5 + 0.5 * x, 0.5 + 0.5 * z, 4 * norm * norm * norm
