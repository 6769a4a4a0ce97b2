"""Buffers for the uniform blocks that structs.py declares. Each block has its own binding point."""

from typing import Any

import moderngl
import numpy as np

from renderer.evaluation.view import View
from renderer.gpu.device.inputs import ShaderInputs, blocks
from renderer.gpu.shaders import structs
from renderer.gpu.shaders.layouts import UniformBlock


class UniformBuffer:
    def __init__(self, gl: moderngl.Context, block: UniformBlock) -> None:
        self.values = np.zeros((), block.dtype)
        self._buffer = gl.buffer(reserve=block.dtype.itemsize, dynamic=True)
        self._binding = structs.BLOCKS.index(block)
        self._data = b""
        self.set()
        self.bind()  # a strict driver wants a buffer for each block, even one that is never read

    def set(self, **values: Any) -> None:
        for name, value in values.items():
            self.values[name] = value
        self.write(self.values.tobytes())

    def write(self, data: bytes) -> None:
        if data != self._data:
            self._buffer.orphan()  # or a driver may wait for the draws that read the old values
            self._buffer.write(data)
            self._data = data

    def bind(self) -> None:
        self._buffer.bind_to_uniform_block(self._binding)


class ViewBuffer(UniformBuffer):
    def __init__(self, gl: moderngl.Context) -> None:
        super().__init__(gl, structs.VIEW)

    def upload(self, view: View, time: float = 0.0) -> ShaderInputs:
        """Return `uView`. It holds this view until the next call."""
        self.set(
            clip_from_world=view.clip_from_world.T,  # blocks hold a matrix by columns
            view_from_world=view.view_from_world.T,
            mirror_plane=0 if view.mirror is None else view.mirror,
            window=view.window,
            position=view.position,
            orthographic=view.orthographic,
            forward=view.forward,
            time=time,
            size=view.size,
            near=view.near,
            far=view.far,
            pixel_stride=view.pixel_stride,
            one=1,
        )
        return blocks(self)
