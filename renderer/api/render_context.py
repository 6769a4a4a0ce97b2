"""A headless OpenGL context with its pipeline, and the frames that can be read back from it.

The public Renderer wraps a RenderContext, and each Frame a Readback. Commands use these directly.
"""

import contextlib
import math
import weakref
from collections import deque
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Self

import moderngl
import numpy as np

from renderer.api import false_color
from renderer.evaluation.snapshot import Snapshot
from renderer.evaluation.view import View
from renderer.forward_plus import FrameOutput
from renderer.gpu.device.context import Gpu
from renderer.gpu.device.drivers import headless_context
from renderer.gpu.device.targets import RenderTarget, Size
from renderer.lint.reporting import FallbackReporter
from renderer.passes.opaque.geometry import GeometryImages
from renderer.passes.post.downsample import supersampled_size
from renderer.passes.view_modes import VIEWS, view_mode
from renderer.pipeline import Pipeline
from renderer.scene import schema
from renderer.scene_files.building import OpenScene
from renderer.support.color import linear_from_srgb
from renderer.support.errors import RendererError
from renderer.support.geometry import Floats, Ints
from renderer.support.memo import Memo


class RenderContext:
    """It closes itself once nothing refers to it, not even a frame."""

    def __init__(self, device: int | None, glsl: Path | None) -> None:
        self.gpu = Gpu(headless_context(device), glsl)
        self._readbacks = weakref.WeakSet[Readback]()
        self._latest: weakref.ref[Readback] | None = None
        self._spare = deque[RenderTarget](maxlen=1)
        self._spare_buffers = deque[moderngl.Buffer](maxlen=2)
        self._shaders_checked = Memo[None]()
        self.fallbacks = FallbackReporter(self.gpu.warn)
        with self.gpu.current():
            self.pipeline = Pipeline(self.gpu)

    @contextlib.contextmanager
    def current(self) -> Iterator[Pipeline]:
        with self.gpu.current():
            yield self.pipeline

    def render(
        self,
        scene: OpenScene,
        camera: str | schema.Camera | None,
        size: Size,
        time: float,
        mode: str,
    ) -> "Readback":
        with self.current() as pipeline:
            is_lit, snapshot = not view_mode(mode).geometric, scene.snapshot(time)
            if snapshot.drawables.has_custom_shaders or snapshot.effects:
                self._shaders_checked.get(
                    (snapshot.rest.drawables, snapshot.rest.effects),
                    self.gpu.shaders.reload_rewritten,
                )
            readback = Readback(self, snapshot, scene.view(camera, size, snapshot), mode)
            if is_lit:
                supersampled_size(size, snapshot.settings)  # before any bake
                self._preserve_latest()
                self.fallbacks.check(snapshot)
                pipeline.prepare(snapshot)
                readback.output = pipeline.draw(snapshot, readback.view, VIEWS[mode])
                self._latest = weakref.ref(readback)
        self._readbacks.add(readback)
        return readback

    def bake(self, scene: OpenScene) -> None:
        with self.current() as pipeline:
            self.fallbacks.check(snapshot := scene.snapshot(0.0))
            pipeline.prepare(snapshot)

    def _preserve_latest(self) -> None:
        """Copy the last frame's radiance out of the pipeline's target, if the frame is held."""
        latest, self._latest = self._latest() if self._latest else None, None
        if latest is None or latest.output is None:
            return
        settings = latest.snapshot.settings
        if settings.smooth_edges or settings.auto_exposure or latest.snapshot.effects:
            latest.request_display()  # the samples, the metering and the depth are not kept
        radiance, spare = latest.output.radiance, self._spare
        copy = spare.pop() if spare else None
        if copy is None or copy.size != radiance.size:
            copy = RenderTarget(self.gpu, radiance.size, smooth=True)
        self.gpu.gl.copy_framebuffer(copy.framebuffer, radiance.framebuffer)
        latest.output = latest.output._replace(radiance=copy)
        weakref.finalize(latest, spare.append, copy)

    def transfer_buffer(self, owner: "Readback", size: int) -> moderngl.Buffer:
        """Return a buffer of so many bytes, which is used again once its owner is gone."""
        buffer = self._spare_buffers.pop() if self._spare_buffers else None
        if buffer is None or buffer.size != size:
            with self.gpu.allocating("a buffer for a picture"):
                buffer = self.gpu.gl.buffer(reserve=size, dynamic=True)
        weakref.finalize(owner, self._spare_buffers.append, buffer)
        return buffer

    def close(self) -> None:
        if self.gpu.closed:
            return
        with self.gpu.current():
            for readback in list(self._readbacks):
                readback.detach()
            self._spare.clear()
            self._spare_buffers.clear()
            del self.pipeline
        self.gpu.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __del__(self) -> None:
        if hasattr(self, "pipeline") and self.gpu.is_owner_thread:
            self.close()


class Readback:
    """One frame's arrays, each fetched from the GPU when first wanted. The top row is first."""

    def __init__(self, context: RenderContext, snapshot: Snapshot, view: View, mode: str) -> None:
        self._context, self.snapshot, self.view, self.mode = context, snapshot, view, mode
        self.output: FrameOutput | None = None
        """None for the depth, normal and id views, which draw no light."""
        self._requested: moderngl.Buffer | None = None

    def request_display(self) -> None:
        """Start to read `display` back, without waiting for the GPU."""
        if self.output is None or self._requested is not None or "display" in vars(self):
            return
        with self._context.current() as pipeline:
            target = self.output.post(self.output.radiance)
            self._requested = self._context.transfer_buffer(self, 4 * math.prod(target.size))
            pipeline.gpu.before_read()
            target.framebuffer.read_into(self._requested, components=4)

    @cached_property
    def geometry(self) -> GeometryImages:
        with self._context.current() as pipeline:
            return pipeline.draw_geometry(self.snapshot, self.view, VIEWS[self.mode].edges)

    @cached_property
    def radiance(self) -> Floats:
        """(H, W, 4) linear, with premultiplied alpha."""
        if self.output is None:
            return linear_from_srgb(self.display / np.float32(255))
        with self._context.current():
            return self.output.radiance.read(4, "f2")[::-1]

    @cached_property
    def display(self) -> Ints:
        """(H, W, 4) uint8 sRGB."""
        if self.output is None:
            return false_color.picture(self.mode, self.geometry, self.snapshot.instances)
        with self._context.current() as pipeline:
            if self._requested is not None:
                pixels = np.empty((*self.view.size[::-1], 4), np.uint8)
                self._requested.read_into(pixels)
                return pixels
            target = self.output.post(self.output.radiance)
            with pipeline.gpu.timed("read-back"):
                return target.read(4, "f1")

    def detach(self) -> None:
        """Read back the colours, which cannot be had once the context is closed."""
        with contextlib.suppress(RendererError):  # a broken shader must not keep it from closing
            _ = self.display, self.radiance
        self.output = None
