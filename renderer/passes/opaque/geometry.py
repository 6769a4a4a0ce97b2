"""Draws depth, normals and instance ids for programs to read, with one sample at each pixel."""

from typing import NamedTuple

import moderngl
import numpy as np

from renderer.assets.material import SurfaceMaterial
from renderer.gpu.device.context import Gpu
from renderer.gpu.device.targets import (
    Size,
    clear,
    make_depth_buffer,
    make_framebuffer,
    make_texture,
)
from renderer.gpu.geometry.batches import Batch
from renderer.gpu.geometry.draws import DrawCall, DrawList, DrawSubmitter
from renderer.gpu.shaders.programs import Program
from renderer.support.geometry import Floats, Ints
from renderer.support.memo import LruCache


class GeometryImages(NamedTuple):
    """The arrays have the top row first."""

    normal: Floats
    """(H, W, 3) in world space."""
    depth: Floats
    """(H, W): metres along the camera's axis, and 0 for the background."""
    instance: Ints
    """(H, W): a row of the instance table, or -1."""


class _Buffers:
    def __init__(self, gpu: Gpu, size: Size) -> None:
        self.textures = [make_texture(gpu, size, channels, "f4") for channels in (4, 1)]
        self.framebuffer = make_framebuffer(gpu, self.textures, make_depth_buffer(gpu, size))


class GeometryPass:
    def __init__(self, gpu: Gpu) -> None:
        self._gpu = gpu
        self._buffers = LruCache[_Buffers](1)

    def run(
        self, submitter: DrawSubmitter, draws: DrawList, size: Size, edges: bool
    ) -> GeometryImages:
        buffers = self._buffers.get(size, lambda: _Buffers(self._gpu, size))
        seen = [call for call in draws.transparent if _is_surface(call.batch.binding.material)]
        self._gpu.gl.wireframe = edges
        try:
            draw_geometry(
                self._gpu, submitter, draws, draws.opaque + seen, buffers.framebuffer, not edges
            )
        finally:
            self._gpu.gl.wireframe = False
        first, second = (
            np.frombuffer(texture.read(), np.float32).reshape(size[1], size[0], -1)[::-1]
            for texture in buffers.textures
        )
        instance = second[..., 0].astype(np.int32) - 1
        return GeometryImages(first[..., :3].copy(), first[..., 3].copy(), instance)


def _is_surface(material: SurfaceMaterial) -> bool:
    return material.alpha_mode != "additive" and not material.is_overlay


def draw_geometry(
    gpu: Gpu,
    submitter: DrawSubmitter,
    draws: DrawList,
    calls: list[DrawCall],
    target: moderngl.Framebuffer,
    cull: bool = True,
) -> None:
    """Fill a target with normals and depths, and its second attachment with instances."""

    def program(batch: Batch, defines: frozenset[str]) -> Program:
        shades = batch.binding.material.alpha_mode != "opaque"
        variant = batch.variant("opaque/geometry.frag", batch.surface_defines | defines, shades)
        return gpu.shaders.get(variant)

    clear(target, depth=True)
    gpu.begin(target, depth="<", write_depth=True)
    submitter.draw(draws, calls, program, cull=cull)
