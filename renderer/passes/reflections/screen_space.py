"""Screen-space reflections, which the shading pass reads in place of the probes.

Forward shading needs them before the picture exists, and no earlier frame may be used. So every Nth
pixel of the view is shaded first, with the probes' reflections, and each material records the
reflection that it asks for. That small view takes its draws and its lighting from the whole one.
glsl/passes/reflections/screen_space_trace.frag then traces the pixels that are shiny.
"""

import math
from dataclasses import replace
from functools import partial

import moderngl

from renderer.evaluation.view import View
from renderer.gpu.device.context import Gpu
from renderer.gpu.device.frame_targets import DepthTargets
from renderer.gpu.device.inputs import ShaderInputs, blocks, defined, textures
from renderer.gpu.device.targets import Size, clear, make_framebuffer, make_texture
from renderer.gpu.device.uniform_buffers import UniformBuffer, ViewBuffer
from renderer.gpu.geometry.draws import DrawSubmitter
from renderer.gpu.shaders.structs import TRACING
from renderer.passes.opaque.depth import DepthPass
from renderer.passes.opaque.opaque import Prepass
from renderer.passes.opaque.shading import ShadingPass
from renderer.support.memo import LruCache

_MOST_PIXELS = 640 * 400


class _Targets:
    def __init__(self, gpu: Gpu, size: Size) -> None:
        self.depth = DepthTargets(gpu, size, 1)
        self.picture = make_texture(gpu, size, 4, "f2", smooth=True)
        self.rays, self.probe_shares = (make_texture(gpu, size, 4, "f2") for _ in range(2))
        self.traced = [make_texture(gpu, size, 4, "u4") for _ in range(2)]

        def framebuffer(*colors: moderngl.Texture) -> moderngl.Framebuffer:
            return make_framebuffer(gpu, list(colors), self.depth.depth_buffer)

        self.to_records = framebuffer(self.picture, self.rays, self.probe_shares)
        self.to_both = framebuffer(*self.traced)
        self.to_traced = [framebuffer(each) for each in self.traced]


class ScreenReflectionPass:
    def __init__(self, gpu: Gpu, submitter: DrawSubmitter) -> None:
        self._gpu, self._view = gpu, ViewBuffer(gpu.gl)
        self._depth, self._shading = DepthPass(gpu, submitter), ShadingPass(gpu, submitter)
        self._block = UniformBuffer(gpu.gl, TRACING)
        self._targets: LruCache[_Targets] = gpu.target_cache()

    def blank(self, view: View) -> ShaderInputs:
        """Return inputs like those of `run`, with no coverage anywhere."""
        small, targets = self._prepare(view)
        targets.traced[0].write(bytes(16 * math.prod(small.size)))
        return self._as_inputs(targets.traced[0])

    def run(self, prepass: Prepass, lighting: ShaderInputs) -> ShaderInputs:
        """Return a view's traced reflections. `lighting` is without the pre-pass's own inputs."""
        small, targets = self._prepare(prepass.view)
        view = self._view.upload(small, prepass.instances.snapshot.time)
        draws = replace(prepass.draws, inputs=prepass.draws.inputs | view)
        with self._gpu.timed("screen reflections"):
            lighting |= self._depth.run(draws, targets.depth)
            clear(targets.to_records)
            recording = lighting | defined(RECORDS_REFLECTION=True)
            self._shading.run(draws, recording, targets.to_records)
            targets.picture.build_mipmaps()
            return self._trace(targets, lighting, view)

    def _prepare(self, view: View) -> tuple[View, _Targets]:
        small = view.strided(math.ceil(math.sqrt(math.prod(view.size) / _MOST_PIXELS)))
        self._block.set(pixel_stride=small.pixel_stride)
        return small, self._targets.get(small.size, lambda: _Targets(self._gpu, small.size))

    def _trace(self, targets: _Targets, lighting: ShaderInputs, view: ShaderInputs) -> ShaderInputs:
        first, second = map(self._as_inputs, targets.traced)
        to_first, to_second = targets.to_traced
        recorded = textures(
            picture=targets.picture, rays=targets.rays, probeShares=targets.probe_shares
        )
        self._gpu.full_screen(
            "reflections/screen_space_mark.frag",
            targets.to_both,
            recorded | first.defines,
            depth="1",
            write_depth=True,
        )
        where_shiny = partial(self._gpu.full_screen, depth=">")
        inputs = lighting | recorded | first.defines
        where_shiny("reflections/screen_space_trace.frag", to_first, inputs)
        for blur in (view, view | defined(WIDE=True)):
            where_shiny("reflections/screen_space_blur.frag", to_second, blur | first, axis=(1, 0))
            where_shiny("reflections/screen_space_blur.frag", to_first, blur | second, axis=(0, 1))
        return first

    def _as_inputs(self, traced: moderngl.Texture) -> ShaderInputs:
        inputs = textures(tracedReflections=traced) | blocks(self._block)
        return inputs | defined(TRACED_REFLECTIONS=True)
