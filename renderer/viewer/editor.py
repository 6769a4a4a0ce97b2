"""The viewer's state: the open scene, its view and images, the selection, and any message."""

import sys
import time
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from renderer.api.explain import Report, explain_pixel, with_reference
from renderer.assets import image_formats
from renderer.evaluation.cameras import INSIDE, model_cameras
from renderer.evaluation.view import View
from renderer.gpu.device.context import Gpu
from renderer.lint.reporting import FallbackReporter
from renderer.passes.view_modes import VIEWS
from renderer.scene import schema
from renderer.scene_files.importers import IMPORTERS
from renderer.scene_files.loading import find_scene
from renderer.support import progress
from renderer.support.errors import InputError, RendererError
from renderer.support.files import read_bytes
from renderer.support.geometry import enclose, transform_boxes
from renderer.support.memo import Memo
from renderer.support.threads import in_background
from renderer.validation.table import Table, plain
from renderer.viewer.model import boxes, entry_matrices, families
from renderer.viewer.model.history import Keys
from renderer.viewer.model.keying import keyed
from renderer.viewer.model.navigation import Navigation
from renderer.viewer.model.session import EditSession
from renderer.viewer.model.transform_drag import TransformDrag
from renderer.viewer.render.comparison import Comparison
from renderer.viewer.render.reference_image import ReferenceImage
from renderer.viewer.render.viewport_image import Progress, ViewportImage

_NOTICE_SECONDS = 8.0
_ENDLESS_SECONDS = 10.0  # the timeline's length for particles and shaders, which have no end
_PANORAMA_SHAPES = 1.8, 2.2  # width over height


class Task(NamedTuple):
    """Work on another thread, and what to do with its result."""

    label: str
    result: Future[Any]
    finish: Callable[[Any], None]


class Editor:
    def __init__(
        self, session: EditSession, gpu: Gpu, camera: str | None, time: float, mode: str
    ) -> None:
        self.session, self.time, self.mode = session, time, mode
        self.image = ViewportImage(gpu, lambda: session.scene)
        self.pipeline = self.image.pipeline
        self.comparison: Comparison | None = None
        self.reference: ReferenceImage | None = None
        self.snapshot = session.scene.snapshot(time)
        self.navigation = Navigation(camera, session.scene, self.snapshot)
        self.walls = self.navigation.walls
        self.view: View = self.navigation.view(session.scene, self.snapshot, (16, 9))
        # On a slow driver a moving picture is a coarse one, so it starts paused.
        self.playing = self.duration > 0 and not gpu.is_software
        self.is_baking_paused = False
        self.tool = "Move"
        self.visible = {
            "panels": True,
            "sun": True,
            "lights": False,
            "gizmos": False,
            "statistics": False,
            "help": False,
        }
        self.part = 0
        """Which part of the selected object's model was clicked."""
        self.pixel: tuple[float, float] | None = None
        """The pixel to explain, as shares of the image's width and height."""
        self.question: str | None = None
        """The dialog that is open, as dialogs.py names them."""
        self.wanted: Path | None = None
        """A file to open in place of this scene, once there is no `question`."""
        self.wanted_screenshot: tuple[int, int] | None = None
        """The size of one to take, once the window has said so."""
        self.task: Task | None = None
        self.quitting = False
        self._scene_error: str | None = None
        self._fallbacks = FallbackReporter(gpu.warn)
        self._notice = ("", 0.0)
        self._report = Memo[Report]()

    @property
    def duration(self) -> float:
        """The length in seconds of the longest animation, or 0 if nothing moves."""
        scene, drawables = self.session.scene, self.snapshot.drawables
        animated = self.snapshot.instances.animated
        objects = [scene.objects[index] for index in animated if index < len(scene.objects)]
        entries = *objects, *scene.lights, *scene.cameras, scene.settings, scene.environment
        entries += *scene.effects, *scene.materials
        entries += tuple(m for each in scene.objects for m in each.materials.values())
        clips = [self.snapshot.instances.flattened[index].clip for index in animated]
        ends = [entry.keyframes[-1].time for entry in entries if entry.keyframes]
        ends += [clip.duration for clip in clips if clip]
        if drawables.has_custom_shaders or self.snapshot.effects or drawables.emitters.any():
            ends.append(_ENDLESS_SECONDS)
        return max(ends, default=0.0)

    @property
    def images(self) -> list[ViewportImage]:
        return [self.image, self.comparison.image] if self.comparison else [self.image]

    @property
    def progress(self) -> Progress | None:
        if self.task:
            return Progress(self.task.label, None)
        waiting = (each.progress for each in (*self.images, self.reference) if each)
        return next(filter(None, waiting), None)

    @property
    def errors(self) -> list[str]:
        found = [
            self.session.error,
            self._scene_error,
            self.reference.error if self.reference else None,
        ]
        found += [error for image in self.images for error in (image.error, image.bakes.error)]
        return list(dict.fromkeys(filter(None, [*found, *self.pipeline.gpu.shaders.errors])))

    @property
    def notice(self) -> str:
        return self._notice[0] if time.monotonic() < self._notice[1] else ""

    def notify(self, message: str) -> None:
        self._notice = message, time.monotonic() + _NOTICE_SECONDS
        print(message, file=sys.stderr, flush=True)

    @contextmanager
    def reporting(self) -> Iterator[None]:
        """Show the error of an action that fails, and let the viewer go on."""
        try:
            yield
        except RendererError as error:
            if str(error) != self.notice:
                self.notify(str(error))

    def act(self, action: Callable[[], object]) -> None:
        """Run a command, as a step of the history of its own."""
        self.session.history.end_step()
        with self.reporting():
            action()
        self.session.history.end_step()

    def refresh(self, size: tuple[int, int]) -> None:
        """Update the snapshot and the view. If the scene has an error, the last ones stay."""
        if (task := self.task) and task.result.done():
            self.task = None
            self.act(lambda: task.finish(task.result.result()))
        try:
            self.snapshot = self.session.scene.snapshot(self.time)
            self.view = self.navigation.view(self.session.scene, self.snapshot, size)
            self._fallbacks.check(self.snapshot)
            self._scene_error = None
        except RendererError as error:
            self._scene_error = str(error)

    def start_task(
        self, label: str, work: Callable[[], Any], finish: Callable[[Any], None]
    ) -> None:
        def quietly() -> Any:
            progress.listener.set(lambda *_: None)
            return work()

        if self.task:
            raise InputError(f"Wait until this has ended: {self.task.label}")
        self.task = Task(label, in_background(quietly, may_spread=True), finish)

    def change(self, edits: Mapping[Table, Keys]) -> None:
        """Edit tables as one step. An animated key changes in the keyframe at the present time."""
        keys = {table: keyed(table, each, self.time) for table, each in edits.items() if each}
        self.playing &= not any("keyframes" in each for each in keys.values())
        self.session.change_all(keys)

    def selected_box(self) -> boxes.Box | None:
        """Return the box whose faces can be dragged, if one entry is selected and has one."""
        session = self.session
        if len(session.selection) != 1 or self._scene_error:
            return None
        return boxes.box_of(session.selected, session.scene, self.snapshot, self.pipeline.baked)

    def update_images(self, in_motion: bool) -> bool:
        """Return whether the scene was drawn."""
        drew = self.image.update(self.snapshot, self.view, self.mode, in_motion)
        if comparison := self.comparison:
            with self.reporting():
                snapshot = comparison.snapshot(self.snapshot)
                drew |= comparison.image.update(snapshot, self.view, self.mode, in_motion)
        if self.reference:
            with self.reporting():
                self.reference.update(self.snapshot, self.view)
        return drew

    def compare_with(self, settings: dict[str, Any] | None) -> None:
        """Split the view, with these settings on the left. None ends the split."""
        if self.comparison:
            self.comparison.image.bakes.close()
        gpu, self.reference = self.pipeline.gpu, None
        self.comparison = None if settings is None else Comparison(self.session, gpu, settings)

    def compare_with_reference(self, shows_error: bool) -> None:
        """Split the view, with the path tracer's picture or the error on the left, or end that."""
        reference = self.reference
        self.compare_with(None)
        if not reference or reference.shows_error != shows_error:
            self.reference, self.playing = reference or ReferenceImage(self.image), False
            self.reference.shows_error = shows_error

    def compare_presets(self) -> None:
        settings = self.session.scene.settings
        other = {**plain(settings), "preset": "realistic" if settings.preset == "urp" else "urp"}
        self.compare_with(None if self.comparison else other)

    def compare_with_now(self) -> None:
        self.session.selected = settings = self.session.scene.settings
        self.visible["panels"] = True
        self.compare_with(plain(settings))

    def open(self, path: Path) -> None:
        """Open a scene or a model in place of this one, or make a panorama the environment."""
        if path.is_file() and path.suffix.lower() not in IMPORTERS:
            self._use_panorama(path)
        else:
            self.wanted = find_scene(path)
            self.question = "replace" if self.session.history.unsaved else None

    def _use_panorama(self, path: Path) -> None:
        if not image_formats.recognizes(read_bytes(path)):
            raise InputError(
                f"{path}: not a scene, a model or a panorama that we read; use "
                f"{', '.join(IMPORTERS)}, or a picture such as .hdr"
            )
        name, scene = self.session.name_for(path), self.session.scene
        height, width, _ = scene.assets.image(name).radiance(256).shape
        if not _PANORAMA_SHAPES[0] < width / height < _PANORAMA_SHAPES[1]:
            raise InputError(f"{path}: not a panorama; use one that is twice as wide as it is high")
        self.session.change(scene.environment, hdri=name, background=None, intensity=None)
        self.session.history.end_step()
        self.session.selected = scene.environment

    def go_inside(self) -> None:
        self.session.scene.view(INSIDE, self.view.size, self.snapshot)  # raises if there is no room
        self.navigation.following = INSIDE
        self.refresh(self.view.size)
        self.navigation.step_indoors()

    def object_at(self, pixel: tuple[int, int]) -> schema.Object | None:
        """Return the object at a pixel, and note which `part` of its model is there."""
        row = self.image.geometry(self.snapshot, self.view).instance[pixel[1], pixel[0]]
        self.part = 0 if row < 0 else int(self.snapshot.instances["part"][row])
        return (
            None
            if row < 0
            else self.session.scene.objects[int(self.snapshot.instances["object"][row])]
        )

    def point_at(self, pixel: tuple[int, int]) -> None:
        self.pixel = (pixel[0] + 0.5) / self.view.size[0], (pixel[1] + 0.5) / self.view.size[1]

    def report(self) -> Report | None:
        if self.pixel is None:
            return None
        pixel = int(self.pixel[0] * self.view.size[0]), int(self.pixel[1] * self.view.size[1])
        tracer = self.reference.tracer if self.reference and self.reference.samples else None

        def explain() -> Report:
            report = explain_pixel(self.pipeline, self.snapshot, self.view, pixel)
            return with_reference(report, tracer, self.view) if tracer else report

        return self._report.get((pixel, self.image.count, tracer), explain)

    def frame_selection(self) -> None:
        session, snapshot, baked = self.session, self.snapshot, self.pipeline.baked
        scene, transforms = session.scene, snapshot.transforms
        family = set(families.with_descendants(scene, session.selection))
        indices = [index for index, each in enumerate(scene.objects) if each in family]
        rows = np.flatnonzero(np.isin(snapshot.instances["object"], indices))
        bounds = [transforms.bounds_of(rows)] if len(rows) else []
        for table in session.selection:
            local = entry_matrices.local_matrix(table, scene, snapshot, baked)
            if local is not None and not (isinstance(table, schema.Object) and len(rows)):
                world = entry_matrices.parent_matrix(table, snapshot) @ local
                bounds.append(transform_boxes(world, np.zeros(3), np.full(3, 0.5)))
        if (
            session.selected_probes
            and (matrix := TransformDrag(session, snapshot, baked).matrix) is not None
        ):
            bounds = [(matrix[:3, 3], np.maximum(np.diag(matrix)[:3] / 2, bounds[0][1].max() / 10))]
        if bounds:
            self.navigation.frame(*enclose(*np.transpose(bounds, (1, 0, 2))), rows)
        else:
            # A flat ground is often far wider than all that stands on it.
            solid = np.flatnonzero(snapshot.instances["visible"] & transforms.extents.all(1))
            self.navigation.frame(*transforms.bounds_of(solid) if len(solid) else transforms.bounds)

    def cameras(self) -> dict[str | int, str]:
        """Return each camera's title, by the name or index that `navigation.following` takes."""
        scene = self.session.scene
        titles: dict[str | int, str] = {}
        for index, camera in enumerate(scene.cameras):
            titles[index] = camera.name or f"camera {index}"
        return titles | {name: name for name in model_cameras(self.snapshot)}

    def next_camera(self) -> None:
        if choices := list(self.cameras()):
            now = self.navigation.following
            after = choices.index(now) + 1 if now in choices else 0
            self.navigation.following = choices[after % len(choices)]

    def next_view(self, step: int) -> None:
        names = list(VIEWS)
        self.mode = names[(names.index(self.mode) + step) % len(names)]

    def toggle(self, what: str) -> None:
        self.visible[what] = not self.visible[what]

    def close(self) -> None:
        for image in self.images:
            image.bakes.close()

    def save(self, as_copy: bool = False, overwrite: bool = False) -> None:
        if self.session.is_outdated and not (as_copy or overwrite):
            self.question = "save"
            return
        path = self.session.save(as_copy)
        loses_view = self.navigation.following is None and not self.session.scene.cameras
        self.notify(f"Saved {path}" + "; to keep this view too, use Add > Camera" * loses_view)

    def quit(self, discard: bool = False) -> None:
        if self.session.history.unsaved and not discard:
            self.question = "quit"
        else:
            self.quitting = True
