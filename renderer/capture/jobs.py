"""One frame's work, which any process or thread can do."""

import os
import threading
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from renderer.api.renderer import Renderer
from renderer.assets.library import AssetLibrary
from renderer.gpu.targets import Recent
from renderer.scene import schema
from renderer.scene.scene import Scene, open_scene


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

    def chosen_camera(self) -> str | schema.Camera | None:
        return schema.Camera(**self.camera) if isinstance(self.camera, dict) else self.camera


@dataclass(frozen=True)
class Setup:
    """What all the jobs of one run share."""

    output: Path
    cache: Path
    device: int | None = None
    glsl: Path | None = None
    run: str = field(default_factory=lambda: os.urandom(8).hex())


class Scenes:
    """Variations of a scene share their meshes and textures, on the GPU too."""

    def __init__(self) -> None:
        self.assets = AssetLibrary()
        self._recent = Recent[Scene]()

    def get(self, path: Path, overrides: dict[str, Any]) -> Scene:
        # A frame must not depend on the ones before it.
        complete = {**overrides, "settings.realtime_faces": 0}
        return self._recent.get(
            (path, repr(overrides)), lambda: open_scene(path, complete, self.assets)
        )


class Studio:
    """One context, kept for all the jobs that a thread does."""

    def __init__(self, setup: Setup, scenes: Scenes | None = None) -> None:
        self.setup = setup
        self._scenes = scenes or Scenes()
        self._renderer = Renderer(device=setup.device, glsl=setup.glsl)

    def bake(self, job: Job) -> None:
        self._renderer._bake(self._scenes.get(job.scene, job.overrides))

    def shoot(self, job: Job) -> None:
        scene = self._scenes.get(job.scene, job.overrides)
        self._renderer.size = job.size
        frame = self._renderer.render(scene, job.chosen_camera(), job.time, view=job.view)
        for name, view in job.files.items():
            frame._save(self.setup.output / name, view)

    def close(self) -> None:
        self._renderer.close()


_worker = threading.local()


def shoot_in_worker(setup: Setup, job: Job) -> None:
    studio: Studio | None = getattr(_worker, "studio", None)
    if studio is None or studio.setup != setup:  # a cluster's workers outlive a run
        if studio is not None:
            studio.close()
        os.environ["RENDERER_CACHE"] = str(setup.cache)
        studio = _worker.studio = Studio(setup)
    studio.shoot(job)
