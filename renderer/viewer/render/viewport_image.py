"""The viewport's image. It is drawn only after a change, and at a lower size while things move."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, NamedTuple

from renderer.api import false_color
from renderer.evaluation.snapshot import Snapshot
from renderer.evaluation.view import View
from renderer.gpu.device.context import Gpu
from renderer.gpu.device.frame_timer import FrameTimer
from renderer.gpu.device.targets import RenderTarget, make_texture
from renderer.indirect.assignment import BakedLighting
from renderer.passes.opaque.geometry import GeometryImages
from renderer.passes.view_modes import VIEWS
from renderer.pipeline import Pipeline
from renderer.scene_files.building import OpenScene
from renderer.support.errors import RendererError
from renderer.support.geometry import Ints
from renderer.support.memo import Memo
from renderer.viewer.render.background_bakes import BackgroundBakeScheduler
from renderer.viewer.render.compile_budget import CompileBudget

_LIVE_SECONDS = 0.08  # the longest that a frame should take while things move
_DEBOUNCE_SECONDS = 0.25


class _Quality(NamedTuple):
    scale: float
    is_draft: bool = False
    """See Pipeline.draw."""
    is_stand_in: bool = False


_QUALITIES = (*map(_Quality, (1, 0.7, 0.5, 0.35, 0.25)), _Quality(0.25, is_draft=True))
"""Best first. Each scale halves the pixels. A draft saves more, so `_adapt` leaves it later."""


class _Asked(NamedTuple):
    snapshot: Snapshot
    view: View
    mode: str
    shader_generation: int
    profiling: bool


class Progress(NamedTuple):
    label: str
    fraction: float | None
    """None if the end is not known."""


class ViewportImage:
    def __init__(self, gpu: Gpu, scene: Callable[[], OpenScene]) -> None:
        self.bakes = BackgroundBakeScheduler(scene)
        self.pipeline = Pipeline(gpu, self.bakes, is_interactive=True)
        self.pipeline.reflections.time_budget = 0.1
        self.compiles = CompileBudget(gpu.shaders)
        self.texture: Any = None
        self.error: str | None = None
        self.scale = 1.0
        self.milliseconds = 0.0
        self.count = 0
        """How many images have been drawn."""
        self.times: dict[str, float] = {}
        self.statistics: dict[str, float] = {}
        self.profiling = False
        self._shown: object = None
        self._is_starting = True
        """Until the full shaders have drawn a frame, a stand-in is drawn first."""
        self._stood_in: tuple[BakedLighting, _Asked, bool] | None = None
        self._changed = 0.0
        self._live_quality = 2 if gpu.is_software else 0
        self._timer = FrameTimer(gpu)
        self._geometry = Memo[GeometryImages]()

    @property
    def is_final(self) -> bool:
        is_standing_in = self._is_starting and not self.error
        return self.scale == 1 and not (self.compiles.is_exceeded or is_standing_in)

    @property
    def progress(self) -> Progress | None:
        """What the image is waiting for."""
        reflections = self.pipeline.reflections
        if self.compiles.is_exceeded:
            return Progress(f"Compiling shaders ({self.compiles.compiled})", None)
        if self.texture is None and not self.error:
            return Progress("Preparing the scene", None)
        if self.bakes.busy:
            return Progress(self.bakes.label, self.bakes.fraction)
        if reflections.is_baking and not self.error:
            return Progress("Capturing reflections", reflections.progress)
        return None

    @property
    def has_work(self) -> bool:
        is_capturing = self.pipeline.reflections.busy and not self.error
        return is_capturing or not self.is_final or self.progress is not None

    def geometry(self, snapshot: Snapshot, view: View, edges: bool = False) -> GeometryImages:
        inputs = snapshot, view, edges, self.pipeline.gpu.shaders.generation
        return self._geometry.get(
            inputs, lambda: self.pipeline.draw_geometry(snapshot, view, edges)
        )

    @contextmanager
    def _keeping_last_good(self) -> Iterator[None]:
        try:
            yield
        except RendererError as error:
            self.error, self.scale = str(error), 1

    def update(self, snapshot: Snapshot, view: View, mode: str, in_motion: bool) -> bool:
        """Redraw if need be, and return whether it did. `in_motion` means more changes follow."""
        pipeline = self.pipeline
        asked = _Asked(snapshot, view, mode, pipeline.gpu.shaders.generation, self.profiling)
        if self.error and self._shown == asked:
            return False
        last, self._shown = self._shown, asked
        with self.compiles.frame(self.texture is not None), self._keeping_last_good():
            light = pipeline.prepare(snapshot, may_capture=self._stood_in is not None)
            if self._is_starting and self.bakes.busy and not light.key:
                self.error = None  # the full shaders wait for baked light, which needs others
                return self._stand_in(asked, in_motion)
            if self._is_starting and (self._stood_in is None or self._stood_in[0] is not light):
                self._shown = self.error = None
                return self._stand_in(asked, in_motion)
            state = asked, light, pipeline.reflections.revision
            now = time.monotonic()
            if state != last:
                # A draft is shown at once, in the quality of a moving frame.
                is_live = in_motion or self.texture is None or self.bakes.busy
                self._changed = now if is_live else -math.inf
            moving = now - self._changed < _DEBOUNCE_SECONDS or self.bakes.is_relighting
            if state == last and (self.is_final or moving):
                self._shown = state
                return False
            self._draw(snapshot, view, mode, _QUALITIES[self._live_quality if moving else 0])
            self._shown, self.error, self._is_starting = state, None, False
            if moving:
                self._changed = time.monotonic()
                self._adapt()
        has_shaders = self._stood_in and self._stood_in[0] is pipeline.baked
        if self._is_starting and has_shaders and self.compiles.is_exceeded:
            with self._keeping_last_good():
                self._stand_in(asked, in_motion)  # so that the picture follows the camera
        return True

    def _stand_in(self, asked: _Asked, in_motion: bool) -> bool:
        """Draw with cheap shaders if anything has changed, and return whether it did."""
        if self._stood_in == (self.pipeline.baked, asked, in_motion):
            return False
        light = self.pipeline.prepare(asked.snapshot, may_capture=False)
        scale = _QUALITIES[self._live_quality if in_motion else 0].scale
        self._draw(asked.snapshot, asked.view, asked.mode, _Quality(scale, is_stand_in=True))
        self._stood_in = light, asked, in_motion
        return True

    def _draw(self, snapshot: Snapshot, view: View, mode: str, quality: _Quality) -> None:
        gpu, scale = self.pipeline.gpu, quality.scale
        gpu.times = {} if self.profiling else None
        gpu.statistics.clear()
        size = max(round(view.size[0] * scale), 1), max(round(view.size[1] * scale), 1)
        try:
            with self._timer.frame(size[0] * size[1]):
                if VIEWS[mode].geometric:
                    pixels = self.pixels(snapshot, view.resized(size), mode)
                    self.texture = make_texture(gpu, size, 4, "f1", pixels, smooth=True)
                else:
                    self.texture = self._lit(snapshot, view.resized(size), mode, quality).texture
            self.times, self.statistics = gpu.times or {}, dict(gpu.statistics)
        finally:
            gpu.times = None
        self.scale, self.milliseconds = scale, self._timer.milliseconds
        self.count += 1

    def _lit(self, snapshot: Snapshot, view: View, mode: str, quality: _Quality) -> RenderTarget:
        shown = replace(VIEWS[mode], is_stand_in=True) if quality.is_stand_in else VIEWS[mode]
        output = self.pipeline.draw(snapshot, view, shown, quality.is_draft)
        return output.post(output.radiance)

    def pixels(self, snapshot: Snapshot, view: View, mode: str) -> Ints:
        """Return (H, W, 4) uint8 sRGB, at the view's full size."""
        if VIEWS[mode].geometric:
            geometry = self.geometry(snapshot, view, VIEWS[mode].edges)
            return false_color.picture(mode, geometry, snapshot.instances)
        return self._lit(snapshot, view, mode, _QUALITIES[0]).read(4, "f1")

    def _adapt(self) -> None:
        """Choose the quality of moving frames. A step up needs slack, or it would be undone."""
        overrun = self.milliseconds / 1000 / _LIVE_SECONDS
        if overrun > 1:
            steps = max(int(math.log2(overrun)), 1)
            self._live_quality = min(self._live_quality + steps, len(_QUALITIES) - 1)
        elif overrun < (0.2 if _QUALITIES[self._live_quality].is_draft else 0.4):
            self._live_quality = max(self._live_quality - 1, 0)
