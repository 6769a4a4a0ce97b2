"""Textures to draw into, and tables of records for shaders to read."""

from collections.abc import Callable, Hashable
from typing import Any, Generic, TypeVar

import moderngl
import numpy as np

from renderer.gpu.context import Gpu
from renderer.gpu.layouts import TABLE_WIDTH
from renderer.support.errors import InputError
from renderer.support.geometry import Array

T = TypeVar("T")
Size = tuple[int, int]

NEAREST, LINEAR = (moderngl.NEAREST,) * 2, (moderngl.LINEAR,) * 2
HALF_MAX = 65000.0
"""What a half float holds, with room for rounding."""


def make_texture(
    gpu: Gpu,
    size: Size,
    channels: int,
    dtype: str,
    data: Any = None,
    samples: int = 1,
    smooth: bool = False,
) -> moderngl.Texture:
    if max(size) > gpu.largest_texture:
        raise InputError(
            f"{size[0]}×{size[1]} is more than this driver's largest texture, "
            f"{gpu.largest_texture}; use a smaller size or resolution"
        )
    texture = gpu.gl.texture(
        size, channels, data, dtype=dtype, samples=samples if samples > 1 else 0
    )
    if samples == 1:
        texture.filter = LINEAR if smooth else NEAREST
        texture.repeat_x = texture.repeat_y = False
    return texture


class Target:
    def __init__(
        self,
        gpu: Gpu,
        size: Size,
        channels: int = 4,
        dtype: str = "f2",
        samples: int = 1,
        depth: moderngl.Renderbuffer | None = None,
        smooth: bool = False,
    ) -> None:
        self.size = size
        self.texture = make_texture(gpu, size, channels, dtype, samples=samples, smooth=smooth)
        self.framebuffer = gpu.gl.framebuffer(self.texture, depth)

    def read(self, channels: int, dtype: str) -> Array:
        """H×W×channels, with the bottom row first."""
        pixels = np.empty((*self.size[::-1], channels), "u1" if dtype == "f1" else dtype)
        self.framebuffer.read_into(pixels, components=channels, dtype=dtype)
        return pixels


def clear(
    framebuffer: moderngl.Framebuffer,
    color: Any = (0, 0, 0, 0),
    depth: bool = False,
    **options: Any,
) -> None:
    framebuffer.depth_mask = depth
    framebuffer.use()  # or moderngl clears through the scissor of the one that was in use
    red, green, blue, alpha = map(float, color)
    framebuffer.clear(red, green, blue, alpha, **options)


class Recent(Generic[T]):
    """The last few things made, by what they were made for: so sizes can alternate for free."""

    def __init__(self, keep: int = 3) -> None:
        self._keep = keep
        self._made: dict[Hashable, T] = {}

    def get(self, key: Hashable, make: Callable[[], T]) -> T:
        thing = self._made[key] = self._made.pop(key) if key in self._made else make()
        if len(self._made) > self._keep:
            del self._made[next(iter(self._made))]
        return thing


class Table:
    """A texture used as a flat array. It grows, and so is not made anew in a steady frame."""

    def __init__(self, gpu: Gpu, sampler: str, channels: int = 4, dtype: str = "f4") -> None:
        self._gpu, self._sampler, self._channels, self._dtype = gpu, sampler, channels, dtype
        self._texture = make_texture(gpu, (TABLE_WIDTH, 1), channels, dtype)

    def write(self, records: Array) -> None:
        texels = (
            np.ascontiguousarray(records).reshape(-1).view(np.uint8).reshape(-1, 4 * self._channels)
        )
        rows, rest = divmod(len(texels), TABLE_WIDTH)
        if rows + bool(rest) > self._texture.height:
            size = TABLE_WIDTH, min(2 * rows + 1, max(rows + 1, self._gpu.largest_texture))
            self._texture = make_texture(self._gpu, size, self._channels, self._dtype)
        if rows:
            self._texture.write(texels[: rows * TABLE_WIDTH], (0, 0, TABLE_WIDTH, rows))
        if rest:
            self._texture.write(texels[-rest:], (0, rows, rest, 1))

    def bind(self) -> None:
        self._gpu.bind(self._sampler, self._texture)
