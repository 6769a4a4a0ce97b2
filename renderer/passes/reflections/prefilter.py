"""Prefilters a cube map with GGX into an atlas tile, with one level for each roughness.

This is the first half of Karis' split sum. prefilter.frag has the method, and
glsl/core/reflection_atlas.glsl the layout.
"""

import math
from collections.abc import Sequence
from typing import Any

import moderngl
import numpy as np

from renderer.evaluation.sky import Sky
from renderer.evaluation.view import CUBE_FACES, View, look_along
from renderer.gpu.device.context import Gpu
from renderer.gpu.device.inputs import textures
from renderer.gpu.device.targets import HALF_MAX, RenderTarget, clear, make_texture
from renderer.gpu.device.uniform_buffers import ViewBuffer
from renderer.passes.opaque.sky import draw_panorama, panorama_texture
from renderer.support.errors import InputError
from renderer.support.geometry import Floats
from renderer.support.memo import LruCache
from renderer.support.packing import pack_shelves

_SAMPLES = (1, 16, 64, 192, 256, 256, 256)
_MIN_SIDE, _PLAIN_SIDE = 128, 16

ROUGHNESSES = [(1.7 - math.sqrt(1.7**2 - 2.8 * level / 6)) / 1.4 for level in range(7)]
"""The perceptual roughness of each level: the inverse of level = 6r(1.7 - 0.7r)."""


def tile_side(resolution: int, content: Sky | None = None) -> int:
    return _PLAIN_SIDE if content and content.uniform else max(2 * resolution, _MIN_SIDE)


def face_view(position: Floats, face: int, near: float, far: float, resolution: int) -> View:
    pose = look_along(position, *CUBE_FACES[face])
    return View(pose, (-1, 1, -1, 1), near, far, (resolution,) * 2)


class Atlas:
    def __init__(self, gpu: Gpu, sides: Sequence[int]) -> None:
        sizes = [(side * 3 // 2, side) for side in sides]
        width = max(max(sizes)[0], math.isqrt(2 * sum(w * h for w, h in sizes)))
        corners, size = pack_shelves(sizes, min(width, gpu.max_texture_size))
        if size[1] > gpu.max_texture_size:
            raise InputError(
                "the reflection probes do not fit this driver's largest texture; "
                "lower their resolution"
            )
        self._gpu, self.sides = gpu, list(sides)
        self.tiles = np.column_stack([corners, sides])
        """(probes, 3): each one's corner and side, in texels."""
        self.target = RenderTarget(gpu, size, smooth=True)
        clear(self.target.framebuffer)

    def _viewport(self, index: int) -> tuple[int, int, int, int]:
        x, y, side = self.tiles[index].tolist()
        return x, y, side * 3 // 2, side

    def fill(self, index: int, color: Floats) -> None:
        rgba = *np.minimum(color, HALF_MAX), 1
        clear(self.target.framebuffer, rgba, viewport=self._viewport(index))

    def read(self, index: int) -> Floats:
        self._gpu.before_read()
        return np.frombuffer(
            self.target.framebuffer.read(self._viewport(index), 4, dtype="f2"), np.float16
        )

    def radiance(self, index: int, directions: Floats) -> Floats:
        """Return (n, 3) from a tile's sharpest level, along (n, 3) directions."""
        side, batch = self.sides[index], math.ceil(math.sqrt(len(directions)))
        padded = np.resize(directions, (batch * batch, 3)).astype(np.float32)
        target = RenderTarget(self._gpu, (batch, batch), dtype="f4")
        rays = make_texture(self._gpu, target.size, 3, "f4", padded)
        inputs = textures(reflectionAtlas=self.target.texture, rays=rays)
        tile = (*self.tiles[index, :2].tolist(), side)
        self._gpu.full_screen(
            "reflections/prefilter_read.frag", target.framebuffer, inputs, tile=tile
        )
        return target.read(3, "f4").reshape(-1, 3)[: len(directions)]

    def write(self, index: int, texels: Floats) -> None:
        self.target.texture.write(texels, self._viewport(index))


class Cube:
    def __init__(self, gpu: Gpu, resolution: int) -> None:
        self._gpu, self.resolution = gpu, resolution
        # Full floats: a sun overflows halves.
        with gpu.allocating(f"a cube map of {resolution}×{resolution}"):
            self.texture = gpu.gl.texture_cube((resolution,) * 2, 4, dtype="f4")
            self._transfer = gpu.gl.buffer(reserve=resolution**2 * 16, dynamic=True)

    def copy_face(self, face: int, source: RenderTarget) -> None:
        """Copy a target to a face by way of a GPU buffer. moderngl cannot draw into a cube map."""
        self._gpu.before_read()
        source.framebuffer.read_into(self._transfer, components=4, dtype="f4")
        self.texture.write(face, self._transfer)

    def write(self, faces: Floats) -> None:
        """Fill it from (6, resolution, resolution, 3) radiance."""
        for face, pixels in enumerate(faces):
            self.texture.write(face, np.dstack([pixels, np.ones_like(pixels[..., 0])]))


class Prefilter:
    def __init__(self, gpu: Gpu) -> None:
        self._gpu = gpu
        self._view = ViewBuffer(gpu.gl)
        self._cubes = LruCache[Cube]()

    def cube(self, resolution: int) -> Cube:
        return self._cubes.get(resolution, lambda: Cube(self._gpu, resolution))

    def filter_cube(self, cube: Cube, atlas: Atlas, index: int, sample_scale: int = 1) -> None:
        gpu, framebuffer = self._gpu, atlas.target.framebuffer
        cube.texture.build_mipmaps()
        cube.texture.filter = moderngl.LINEAR_MIPMAP_LINEAR, moderngl.LINEAR
        x, y, tile = atlas.tiles[index].tolist()
        for level, (roughness, samples) in enumerate(zip(ROUGHNESSES, _SAMPLES, strict=True)):
            side = tile >> min(level, 3)
            corner = (x + tile + max(level - 3, 0) * side, y + tile - 2 * side) if level else (x, y)
            framebuffer.viewport = (*corner, side, side)
            count = samples * sample_scale if level else 1
            uniforms: Any = {"square": (*corner, side), "roughness": roughness**2, "samples": count}
            gpu.full_screen(
                "reflections/prefilter.frag", framebuffer, textures(cube=cube.texture), **uniforms
            )

    def filter_sky(self, sky: Sky, atlas: Atlas, index: int) -> None:
        if sky.uniform:
            atlas.fill(index, sky.pixels[0, 0])
            return
        gpu, resolution = self._gpu, atlas.sides[index] // 2
        cube = Cube(gpu, resolution)
        face = RenderTarget(gpu, (resolution,) * 2, dtype="f4")
        panorama = panorama_texture(gpu, sky, 4 * resolution)
        for number in range(6):
            view = self._view.upload(face_view(np.zeros(3), number, 0.5, 2, resolution))
            draw_panorama(gpu, view | textures(panorama=panorama), face, max_radiance=1e30)
            cube.copy_face(number, face)
        # A sun needs many more samples than anything else to leave a smooth lobe.
        has_sun = sky.coarse.max() > 30 * sky.coarse.mean()
        self.filter_cube(cube, atlas, index, sample_scale=4 if has_sun else 1)
