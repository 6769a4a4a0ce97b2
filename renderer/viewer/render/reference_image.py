"""The left side of a split view: the scene path-traced, or a map of the frame's error."""

from collections.abc import Callable
from concurrent.futures import Future
from typing import TYPE_CHECKING, Any

from renderer.evaluation.snapshot import Snapshot
from renderer.evaluation.view import View
from renderer.gpu.device.targets import make_texture
from renderer.passes.post.traced import TracedPostPass
from renderer.passes.view_modes import VIEWS
from renderer.reference import reference_of
from renderer.reference.error_map import error_map
from renderer.support import progress
from renderer.support.errors import RendererError
from renderer.support.geometry import Floats
from renderer.support.memo import Memo
from renderer.support.threads import in_background
from renderer.viewer.render.viewport_image import Progress, ViewportImage

if TYPE_CHECKING:
    from renderer.reference.tracer import Picture, Reference

_SAMPLES = 1024  # for each pixel, after which it rests
_PREVIEW = 4  # the first sample is of every so many pixels, so that the picture follows the camera
_PATHS_AT_ONCE = 1 << 19  # a second or two, which is also how long an edit may have to wait


class ReferenceImage:
    """It is traced on other threads, a few samples at a time, and starts again after a change."""

    def __init__(self, frames: ViewportImage) -> None:
        self._frames, self._post = frames, TracedPostPass(frames.pipeline.gpu)
        self.texture: Any = None
        self.split = 0.5
        self.shows_error = False
        self.count = 0
        """How many images have been shown."""
        self.error: str | None = None
        self.tracer: Reference | None = None
        self._wanted: tuple[Snapshot, View] | None = None
        self._picture: Picture | None = None
        self._job: tuple[object, Future[Picture]] | None = None
        self._compiling: Progress | None = None
        self._shown, self._frame = Memo[None](), Memo[Floats]()

    @property
    def samples(self) -> int:
        """How many each pixel has. A preview has none."""
        is_whole = self._picture and self._wanted and self._size == self._wanted[1].size
        return self._picture.samples if self._picture and is_whole else 0

    @property
    def _size(self) -> tuple[int, int]:
        height, width = self._picture.coverage.shape if self._picture else (0, 0)
        return width, height

    @property
    def progress(self) -> Progress | None:
        if self.error or self.samples >= _SAMPLES:
            return None
        return self._compiling or Progress("Path tracing", self.samples / _SAMPLES)

    def captions(self) -> tuple[str, str]:
        legend = "Red: real time is too bright. Blue: too dark"
        return legend if self.shows_error else f"Path-traced, {self.samples} samples", "Real time"

    def update(self, snapshot: Snapshot, view: View) -> None:
        if self._wanted != (snapshot, view):
            self._wanted, self._picture, self.error = (snapshot, view), None, None
        if self._job and self._job[1].done():
            (asked, job), self._job, self._compiling = self._job, None, None
            try:
                picture = job.result()
            except (RendererError, MemoryError) as error:
                self.error = str(error) or "out of memory for the path tracer"
                return
            if asked == self._wanted:
                self._picture = (
                    self._picture.merged(picture) if self._picture and self.samples else picture
                )
            elif not self.shows_error:  # it is of a moment ago, which is better than a still
                self._show(picture, snapshot, view)
        if self._job is None and self.progress:
            self._job = self._wanted, in_background(self._next(snapshot, view), may_spread=True)
        if picture_now := self._picture:
            frame = self.shows_error and self._frames.count
            self._shown.get(
                (self._wanted, self.samples, frame), lambda: self._show(picture_now, snapshot, view)
            )

    def _next(self, snapshot: Snapshot, view: View) -> Callable[[], "Picture"]:
        done, (width, height) = self.samples, view.size
        count = min(max(_PATHS_AT_ONCE // (width * height), 1), _SAMPLES - done)
        if self._picture is None:
            view, count = view.resized((-(-width // _PREVIEW), -(-height // _PREVIEW))), 1

        def report(label: str, fraction: float) -> None:
            self._compiling = Progress(label, fraction)

        def trace() -> "Picture":
            progress.listener.set(report)
            if self.tracer is None or self.tracer.snapshot is not snapshot:
                self.tracer = reference_of(snapshot)
            return self.tracer.picture(view, count, done)

        return trace

    def _show(self, picture: "Picture", snapshot: Snapshot, view: View) -> None:
        view, pipeline = view.resized(picture.coverage.shape[::-1]), self._frames.pipeline
        self.count += 1
        if not self.shows_error:
            self.texture = self._post.run(*picture[:2], view, snapshot.settings).texture
        elif self._frames.texture is not None and not self._frames.error:
            frame = self._frame.get(
                (self._frames.count, view.size),
                lambda: pipeline.draw(snapshot, view, VIEWS["lit"]).radiance.read(3, "f4")[::-1],
            )
            pixels = error_map(frame, picture.radiance, picture.samples)
            self.texture = make_texture(pipeline.gpu, view.size, 3, "f1", pixels, smooth=True)
