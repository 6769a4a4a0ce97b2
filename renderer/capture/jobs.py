"""One frame's work, which any process or thread can do."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from renderer.api import image_files
from renderer.api.frame import Frame, file_content
from renderer.api.render_context import Readback, RenderContext
from renderer.assets.library import AssetLibrary
from renderer.evaluation.cameras import INSIDE
from renderer.scene import schema
from renderer.scene_files.building import OpenScene
from renderer.scene_files.loading import open_scene
from renderer.support.memo import LruCache

T = TypeVar("T")


@dataclass(frozen=True)
class Job:
    scene: Path
    overrides: dict[str, Any]
    camera: str | dict[str, Any] | None
    size: tuple[int, int]
    time: float
    view: str
    files: dict[str, str]
    """The view to write to each path within the output folder. The first is the picture."""
    starts_inside: bool = False
    """Whether its shot starts from the camera `inside`, and then moves the camera."""

    @property
    def from_inside(self) -> bool:
        return self.starts_inside or self.camera == INSIDE

    @property
    def scene_key(self) -> object:
        """It is equal for jobs that open the same scene."""
        return self.scene, repr(self.overrides), self.from_inside

    def chosen_camera(self) -> str | schema.Camera | None:
        return schema.Camera(**self.camera) if isinstance(self.camera, dict) else self.camera


@dataclass(frozen=True)
class RunSetup:
    """What all the jobs of one run share."""

    output: Path
    cache: Path
    device: int | None = None
    glsl: Path | None = None
    run: str = field(default_factory=lambda: os.urandom(8).hex())


class Scenes:
    """Opens scenes with one asset library, so their variations share meshes and textures."""

    def __init__(self) -> None:
        self.assets = AssetLibrary()
        self._recent = LruCache[OpenScene]()

    def get(self, job: Job) -> OpenScene:
        # A frame must not depend on the ones before it.
        overrides = {**job.overrides, "settings.realtime_faces": 0}
        return self._recent.get(
            job.scene_key,
            lambda: open_scene(job.scene, overrides, self.assets, job.from_inside),
        )


class JobRenderer:
    """Draws jobs in one OpenGL context, which is kept for all the jobs of a thread."""

    def __init__(self, setup: RunSetup, scenes: Scenes | None = None) -> None:
        self.setup = setup
        self._scenes = scenes or Scenes()
        self._context = RenderContext(setup.device, setup.glsl)

    def bake(self, job: Job) -> None:
        self._context.bake(self._scenes.get(job))

    def render(self, job: Job) -> None:
        _write(self._contents(job, self._draw(job)))

    def render_in_turn(self, jobs: Iterable[Job], record: Callable[[Job], None]) -> Iterator[Job]:
        """Yield each job once its files are written.

        While one frame is drawn, the last is read back and the one before that is encoded. So a
        job is yielded late, and `record` gets it from the writing thread as soon as it is done.
        """

        def finish(job: Job, contents: dict[Path, Any]) -> Job:
            _write(contents)
            record(job)
            return job

        with ThreadPoolExecutor(1) as writer:
            drawn = _one_ahead((job, self._draw(job)) for job in jobs)
            writing = (writer.submit(finish, job, self._contents(job, each)) for job, each in drawn)
            for written in _one_ahead(writing):
                yield written.result()

    def _draw(self, job: Job) -> Readback:
        scene = self._scenes.get(job)
        readback = self._context.render(scene, job.chosen_camera(), job.size, job.time, job.view)
        if any(name.lower().endswith(image_files.DISPLAY_SUFFIXES) for name in job.files):
            readback.request_display()
        return readback

    def _contents(self, job: Job, readback: Readback) -> dict[Path, Any]:
        frame = Frame(readback)
        paths = {self.setup.output / name: view for name, view in job.files.items()}
        # Any other view is one of the shot's `extras`, each an attribute of Frame.
        return {
            path: file_content(frame, readback, path) if view == job.view else getattr(frame, view)
            for path, view in paths.items()
        }

    def close(self) -> None:
        self._context.close()


def _write(contents: dict[Path, Any]) -> None:
    for path, content in contents.items():
        image_files.write(path, content)


def _one_ahead(items: Iterable[T]) -> Iterator[T]:
    """Yield each item once the next has been made, or has failed."""
    held: list[T] = []
    try:
        for item in items:
            yield from held
            held = [item]
    except Exception:
        yield from held
        raise
    yield from held


_worker = threading.local()


def render_in_worker(setup: RunSetup, job: Job) -> None:
    job_renderer: JobRenderer | None = getattr(_worker, "job_renderer", None)
    if job_renderer is None or job_renderer.setup != setup:  # a cluster's workers outlive a run
        if job_renderer is not None:
            job_renderer.close()
        os.environ["RENDERER_CACHE"] = str(setup.cache)
        job_renderer = _worker.job_renderer = JobRenderer(setup)
    job_renderer.render(job)
