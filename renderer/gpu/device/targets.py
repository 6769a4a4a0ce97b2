"""Textures to draw into."""

from typing import Any

import moderngl
import numpy as np

from renderer.gpu.device.context import Gpu
from renderer.support.errors import InputError
from renderer.support.geometry import Array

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
    if max(size) > gpu.max_texture_size:
        raise InputError(
            f"{size[0]}×{size[1]} is more than this driver's largest texture, "
            f"{gpu.max_texture_size}; use a smaller size or resolution"
        )
    with gpu.allocating(describe(size, samples)):
        texture = gpu.gl.texture(
            size, channels, data, dtype=dtype, samples=samples if samples > 1 else 0
        )
    if samples == 1:
        texture.filter = LINEAR if smooth else NEAREST
        texture.repeat_x = texture.repeat_y = False
    return texture


def make_depth_buffer(gpu: Gpu, size: Size, samples: int = 1) -> moderngl.Renderbuffer:
    with gpu.allocating(describe(size, samples)):
        return gpu.gl.depth_renderbuffer(size, samples=samples if samples > 1 else 0)


def make_framebuffer(gpu: Gpu, colors: list[Any], depth: Any = None) -> moderngl.Framebuffer:
    with gpu.allocating(describe((depth or colors[0]).size)):
        return gpu.gl.framebuffer(colors, depth)


def describe(size: Size, samples: int = 1) -> str:
    return f"an image of {size[0]}×{size[1]}" + f" with {samples} samples" * (samples > 1)


class RenderTarget:
    """A texture with its framebuffer. `dtype` is moderngl's, and `smooth` filters linearly."""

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
        self._gpu, self.size = gpu, size
        self.texture = make_texture(gpu, size, channels, dtype, samples=samples, smooth=smooth)
        self.framebuffer = make_framebuffer(gpu, [self.texture], depth)

    def read(self, channels: int, dtype: str, into: Array | None = None) -> Array:
        """Return (H, W, channels), with the bottom row first."""
        shape = *self.size[::-1], channels
        pixels = np.empty(shape, "u1" if dtype == "f1" else dtype) if into is None else into
        self._gpu.before_read()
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
