"""Proxy volumes on the GPU: one 3D atlas for those in floats, and one for those in half floats.

glsl/lib/proxy_volume.glsl describes the layout.
"""

from typing import Any

import numpy as np

from renderer.gpu.device.context import Gpu
from renderer.gpu.device.data_textures import RecordTables
from renderer.gpu.device.inputs import ShaderInputs
from renderer.gpu.device.targets import HALF_MAX
from renderer.gpu.shaders.structs import PROXY_VOLUME
from renderer.indirect.assignment import SampledProxyVolume
from renderer.support.errors import InputError
from renderer.support.packing import pack_shelves

_LARGEST = 2048  # OpenGL's least limit on a 3D texture's side


class ProxyAtlas:
    def __init__(self, gpu: Gpu, tables: RecordTables) -> None:
        self._gpu, self._tables = gpu, tables
        self._textures: dict[bool, Any] = {}
        self._written: dict[SampledProxyVolume, tuple[Any, ...]] = {}
        self._proxies: tuple[SampledProxyVolume, ...] = ()

    def upload(self, proxies: tuple[SampledProxyVolume, ...]) -> ShaderInputs:
        if proxies != self._proxies:
            self._update(proxies)
            self._proxies = proxies
        samplers = {True: "halfProxyAtlas", False: "floatProxyAtlas"}
        return ShaderInputs({samplers[half]: each for half, each in self._textures.items()})

    def _update(self, proxies: tuple[SampledProxyVolume, ...]) -> None:
        count = max((each.proxy_volume for each in proxies), default=0) + 1
        records = np.zeros(count, PROXY_VOLUME.dtype)
        known, self._written = self._written, {}
        for half in {each.grid.half for each in proxies}:
            group = [each for each in proxies if each.grid.half == half]
            sizes = [(7 * each.grid.resolution[0], *each.grid.resolution[1:]) for each in group]
            corners, (width, height) = pack_shelves([(w, h) for w, h, _ in sizes], _LARGEST)
            texture = self._texture(half, (width, height, max(size[2] for size in sizes)))
            for proxy, (x, y), size in zip(group, corners.tolist(), sizes, strict=True):
                self._written[proxy] = texture.glo, x, y, texture.size
                if known.get(proxy) != self._written[proxy]:
                    texels = proxy.packed.transpose(0, 1, 3, 2, 4).clip(-HALF_MAX, HALF_MAX)
                    texture.write(np.ascontiguousarray(texels, texture.dtype), (x, y, 0, *size))
                rows = proxy.grid.grid_from_world[:3]
                records[proxy.proxy_volume] = *rows, (x, y, 0), proxy.grid.resolution
        self._tables.write(PROXY_VOLUME, records)

    def _texture(self, half: bool, size: tuple[int, int, int]) -> Any:
        if max(size) > _LARGEST:
            raise InputError(
                "the proxy volumes do not fit one 3D texture; use fewer, or lower their resolution"
            )
        if half not in self._textures or np.greater(size, self._textures[half].size).any():
            dtype = "f2" if half else "f4"
            # Zeroed: a filter weighs a neighbour by 0, and 0 times a stray NaN is NaN.
            zeros = np.zeros((*size, 4), dtype)
            with self._gpu.allocating("the proxy volumes' texture"):
                texture = self._gpu.gl.texture3d(size, 4, zeros, dtype=dtype)
            texture.repeat_x = texture.repeat_y = texture.repeat_z = False
            self._textures[half] = texture
        return self._textures[half]
