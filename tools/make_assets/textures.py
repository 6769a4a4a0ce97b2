"""Floors of marble and oak, a rug, paintings, a stained-glass window and a wire fence."""

import numpy as np
from PIL import Image

from renderer.support.geometry import Array, length

_PALETTES = (
    ((250, 214, 150), (240, 140, 90), (150, 70, 90), (30, 35, 70)),
    ((225, 235, 225), (130, 180, 175), (40, 110, 125), (12, 40, 60)),
    ((250, 235, 200), (235, 185, 80), (170, 110, 50), (50, 50, 40)),
)
_GLASS_COLORS = (
    (240, 70, 50),
    (255, 205, 70),
    (70, 130, 245),
    (250, 245, 225),
    (80, 200, 130),
    (255, 140, 50),
)


def _noise(size: int, smoothness: float, seed: int) -> Array:
    """It tiles, and has a standard deviation of 1."""
    frequency = np.hypot(*np.meshgrid(*[np.fft.fftfreq(size) * size] * 2))
    spectrum = np.fft.fft2(np.random.default_rng(seed).normal(size=(size, size)))
    field = np.fft.ifft2(spectrum / (frequency + 1.5) ** smoothness).real
    return (field - field.mean()) / field.std()


def marble(size: int = 1024) -> Image.Image:
    """4×4 tiles, light and dark, each cut from its own part of the stone."""
    x, y = np.meshgrid(*[np.arange(size)] * 2)
    side = size // 4
    column, row = x // side, y // side
    u = (x + 331 * row + 97 * column) % size
    v = (y + 211 * column) % size
    cloud, warp = _noise(size, 1.5, 1)[v, u], _noise(size, 2.1, 2)[v, u]
    veins = np.exp(-7 * np.abs(np.sin(2 * np.pi * (2 * u + v) / size + 1.6 * warp)))[..., None]
    light = np.array([214, 206, 192]) + 5 * cloud[..., None] - veins * [42, 42, 38]
    dark = np.array([62, 66, 70]) + 4 * cloud[..., None] + veins * [40, 38, 34]
    pixels = np.where((column + row)[..., None] % 2, dark, light)
    pixels[(x % side < 1) | (y % side < 1)] = 110, 105, 98
    return Image.fromarray(pixels.clip(0, 255).astype(np.uint8))


def planks(size: int = 1024) -> Image.Image:
    """Oak boards, 12 across and 2 long, each cut from its own part of the grain."""
    random = np.random.default_rng(8)
    y, x = np.indices((size, size))
    column = x * 12 // size
    along = (y + random.integers(0, size, 12)[column]) % size
    board = 2 * column + along * 2 // size
    u, v = (x + 83 * board) % size, (along // 14 + 197 * board) % size
    grain = np.sin(1.3 * x + 9 * _noise(size, 2, 3)[(along // 5 + 97 * board) % size, u])
    shade = (
        1 + random.normal(0, 0.06, 24)[board] + 0.05 * _noise(size, 0.9, 4)[v, u] + 0.025 * grain
    )
    is_joint = (x * 12 % size < 12) | (along % (size // 2) < 1)
    pixels = np.where(is_joint, 0.5, shade)[..., None] * [168, 126, 86]
    return Image.fromarray(pixels.clip(0, 255).astype(np.uint8))


def rug(size: int = 768) -> Image.Image:
    """Pale wool, with a lattice of uneven dark lines."""
    x, y = np.indices((size, size)) / size + 0.002 * _noise(size, 1.3, 6)
    from_line = np.minimum(*(np.abs((5 * x + side * 6 * y) % 1 - 0.5) for side in (-1, 1)))
    line = np.clip((0.028 - from_line) * 60 + 0.3 * _noise(size, 0.2, 7), 0, 1)[..., None]
    pixels = [200, 192, 178] - line * [120, 118, 110] + 6 * _noise(size, 0.35, 9)[..., None]
    return Image.fromarray(pixels.clip(0, 255).astype(np.uint8))


def painting(number: int, size: int = 384) -> Image.Image:
    random = np.random.default_rng(number + 4)
    palette = np.array(_PALETTES[number], float)
    x, y = np.meshgrid(*[np.linspace(0, 1, size)] * 2)

    def shade(depth: Array) -> Array:
        return np.dstack([np.interp(depth, np.linspace(0, 1, 4), channel) for channel in palette.T])

    def paint(color: Array, inside: Array) -> None:
        pixels[:] += (color - pixels) * np.clip(inside * size, 0, 1)[..., None]

    pixels = shade(0.3 - 0.6 * y)
    paint(np.array([255, 250, 235]), 0.09 - np.hypot(x - random.uniform(0.3, 0.7), (y - 0.3) * 1.3))
    for hill in np.linspace(0, 1, 5):
        ridge = sum(np.sin(x * wave + random.uniform(0, 7)) / wave for wave in (4, 9, 21)) * 0.2
        below = y - (0.42 + 0.45 * hill + ridge)
        paint(shade(0.3 + 0.7 * hill - 0.5 * below), below)
    pixels += 2.5 * _noise(size, 0.6, number)[..., None]
    return Image.fromarray(pixels.clip(0, 255).astype(np.uint8))


def stained_glass(size: int = 512) -> Image.Image:
    """A Voronoi pattern of coloured panes, with black lead between them."""
    random = np.random.default_rng(3)
    seeds = (np.indices((5, 5)).reshape(2, -1).T + random.uniform(0.1, 0.9, (25, 2))) / 5
    distances = length(np.indices((size, size)).transpose(1, 2, 0)[:, :, None] / size - seeds)
    nearest, second = np.sort(distances, axis=2).transpose(2, 0, 1)[:2]
    colors = np.array(_GLASS_COLORS)[np.arange(25) * 7 % 6][distances.argmin(axis=2)]
    is_glass = np.clip((second - nearest - 0.016) * size / 2, 0, 1)
    return Image.fromarray((colors * is_glass[..., None]).astype(np.uint8))


def fence(size: int = 128) -> Image.Image:
    """One diamond of wire, which tiles."""
    x, y = (np.indices((size, size)) + 0.5) / size
    from_wire = np.minimum(np.abs((x + y) % 1 - 0.5), np.abs((x - y) % 1 - 0.5))
    alpha = np.clip((0.08 - from_wire) * size / 2 + 0.5, 0, 1)
    return Image.fromarray((255 * np.dstack([np.ones((size, size, 3)), alpha])).astype(np.uint8))
