"""Keeping the prefiltered reflections up to date: the environment's, and each probe's.

Probes are captured twice, so that the second time they see each other. The work is done in steps,
which a caller that must stay responsive can spread over frames.
"""

import math
import time
from collections.abc import Callable, Iterator

import numpy as np

from renderer.bake import cache
from renderer.gpu.context import Gpu
from renderer.gpu.scene_buffers import Reflections
from renderer.gpu.targets import Target
from renderer.passes.capture_key import capture_key, for_capture
from renderer.passes.prefilter import Atlas, Prefilter, face_view, tile_side
from renderer.probes import harmonics
from renderer.probes.assignment import DiffuseLight
from renderer.scene.camera import View
from renderer.scene.sky import Sky
from renderer.scene.snapshot import Snapshot
from renderer.support import geometry
from renderer.support.geometry import Array
from renderer.support.memo import Memo, digest
from renderer.support.progress import track

DrawFace = Callable[[Snapshot, DiffuseLight, Reflections, View], Target]

_FIRST_BOUNCE_RESOLUTION = 64
_NO_TILES = np.empty((0, 3), int)


class ReflectionMaps:
    def __init__(self, gpu: Gpu, draw_face: DrawFace) -> None:
        self._gpu, self._draw_face = gpu, draw_face
        self._prefilter = Prefilter(gpu)
        self._skies = {"rest": Memo[Atlas | None](), "now": Memo[Atlas | None]()}
        self._wanted = Memo[tuple[str, str]]()
        self._key = ""
        self._atlas: Atlas | None = None
        self._baking: Iterator[object] | None = None
        self._refreshing: Iterator[object] | None = None
        self._refreshed: object = None
        self._latest: tuple[Snapshot, DiffuseLight] | None = None
        self.patience: float | None = None
        """Seconds that one update may spend on baked probes. None is as long as they take."""
        self.paused = False
        """Holds captures back, while the light that they should show is still being baked."""
        self.progress = 0.0
        self.revision = 0
        """Counts changes to what the probes show."""

    @property
    def is_baking(self) -> bool:
        return self._baking is not None

    @property
    def busy(self) -> bool:
        """Whether more updates would change the picture."""
        return self._baking is not None or self._refreshing is not None or self._is_stale

    @property
    def _state(self) -> object:
        return self._latest, self._gpu.shaders.generation

    @property
    def _is_stale(self) -> bool:
        return self._latest is not None and self._state != self._refreshed

    def update(self, snapshot: Snapshot, light: DiffuseLight) -> Reflections:
        boxes, self._latest = snapshot.reflection_probes, None
        if not len(boxes):
            self._key, self._atlas, self._baking, self._refreshing = "", None, None, None
            return Reflections(self._environment(snapshot), None, _NO_TILES)
        inputs = snapshot.rest, light, self._gpu.shaders.generation
        captured, key = self._wanted.get(inputs, lambda: self._keys(snapshot.rest, light))
        if key != self._key:
            self._key, self._refreshing, self._refreshed = key, None, None
            self._baking = self._bake(snapshot.rest, light, captured)
        self._go_on_baking()
        if self._baking is None and boxes.rows["realtime"].any():
            self._refresh(snapshot, light)
        assert self._atlas is not None
        return Reflections(
            self._environment(snapshot), self._atlas.target.texture, self._atlas.tiles
        )

    def _keys(self, rest: Snapshot, light: DiffuseLight) -> tuple[str, str]:
        """Of what is captured ahead of time, if anything is, and of the whole atlas."""
        boxes = rest.reflection_probes
        captured = capture_key(self._gpu, rest, light) if len(_baked(rest)) else ""
        supplied = [sky and sky.digest for sky in boxes.supplied]
        return captured, digest(
            captured, supplied, boxes.rows["resolution"], boxes.rows["realtime"]
        )

    def _environment(self, snapshot: Snapshot) -> object:
        sky, at_rest = snapshot.sky, snapshot.sky is snapshot.rest.sky
        memo = self._skies["rest" if at_rest else "now"]
        inputs = sky.digest, self._gpu.shaders.generation and self._gpu.shaders.digest("")
        atlas = memo.get(
            inputs, lambda: None if sky.uniform else self._filter_environment(sky, keep=at_rest)
        )
        return atlas and atlas.target.texture

    def _filter_environment(self, sky: Sky, keep: bool) -> Atlas:
        atlas = Atlas(self._gpu, [tile_side(256 if len(sky.pixels) > 256 else 128)])
        key = digest("environment", sky.digest, self._gpu.name, self._gpu.shaders.digest(""))
        if keep and (stored := cache.load(key)):
            atlas.write(0, stored["tile"])
            return atlas
        self._prefilter.filter_sky(sky, atlas, 0)
        if keep and not self._gpu.shaders.errors:
            cache.store(key, {"tile": atlas.read(0)})
        return atlas

    def _go_on_baking(self) -> None:
        start, steps, key = time.perf_counter(), self._baking, self._key
        self._key, self._baking = "", None  # so that after an error it starts again
        for _ in steps or ():
            if self.paused or time.perf_counter() - start > (self.patience or math.inf):
                self._baking = steps
                break
        self._key = key

    def _bake(self, rest: Snapshot, light: DiffuseLight, key: str) -> Iterator[None]:
        boxes, baked = rest.reflection_probes, _baked(rest)
        sides = [
            tile_side(*each)
            for each in zip(boxes.rows["resolution"].tolist(), boxes.supplied, strict=True)
        ]
        atlas = Atlas(self._gpu, sides)
        if self._atlas is None or self._atlas.sides != sides:
            self._atlas = atlas if self.patience is None else self._stand_in(rest, sides)
        for index, sky in enumerate(boxes.supplied):
            if sky is not None:
                self._prefilter.filter_sky(sky, atlas, index)
        if stored := key and cache.load(key):
            for index in baked:
                atlas.write(index, stored[str(index)])
        elif key:
            while self.paused:
                yield
            present = np.flatnonzero(~boxes.rows["realtime"])
            scene = for_capture(rest.static_part(), present)
            reflections = Reflections(
                self._environment(rest), atlas.target.texture, atlas.tiles[present]
            )
            jobs = [(bounce, index) for bounce in (0, 1) for index in baked]
            tracked = jobs if self.patience else track(jobs, "Capturing reflections")
            for done, (bounce, index) in enumerate(tracked):
                self.progress = done / len(jobs)
                yield from self._capture(
                    lambda: (scene, light, reflections), boxes.rows[index], atlas, index, bounce
                )
            if not self._gpu.shaders.errors:
                cache.store(key, {str(index): atlas.read(index) for index in baked})
        self._atlas, self.revision = atlas, self.revision + 1

    def _stand_in(self, rest: Snapshot, sides: list[int]) -> Atlas:
        atlas = Atlas(self._gpu, sides)
        ambient = harmonics.ambient_probe(rest.sky)[0]
        for index in range(len(sides)):
            atlas.fill(index, ambient)
        return atlas

    def _capture(
        self,
        subject: Callable[[], tuple[Snapshot, DiffuseLight, Reflections]],
        probe: Array,
        atlas: Atlas,
        index: int,
        bounce: int,
    ) -> Iterator[None]:
        """One step for each face."""
        resolution = int(probe["resolution"])
        cube = self._prefilter.cube(
            resolution if bounce else min(resolution, _FIRST_BOUNCE_RESOLUTION)
        )
        for face in range(6):
            scene, light, reflections = subject()
            center, extent = scene.placement.bounds
            far = 1.01 * float(geometry.length(np.abs(probe["position"] - center) + extent))
            near = min(0.02, far / 1000, probe["extent"].max() / 100)
            view = face_view(probe["position"], face, near, far, cube.resolution)
            cube.copy_face(face, self._draw_face(scene, light, reflections, view))
            if face == 5:
                self._prefilter.filter_cube(cube, atlas, index)
            yield

    def _refresh(self, snapshot: Snapshot, light: DiffuseLight) -> None:
        """Redraws some faces of the realtime probes, if the scene has changed since."""
        self._latest = snapshot, light
        budget = snapshot.settings.realtime_faces if self._refreshed is not None else 0
        steps, self._refreshing = self._refreshing if budget else None, None
        if steps is None:
            if not self._is_stale:
                return
            steps = self._realtime_steps(from_nothing=not budget)
            self._refreshed = self._state
        self.revision += 1
        for done, is_last in enumerate(steps, 1):
            if done == budget and not is_last:
                self._refreshing = steps
                return

    def _realtime_steps(self, from_nothing: bool) -> Iterator[bool]:
        """Yields after each face whether it was the last. From nothing, the past plays no part."""
        atlas, prepared = self._atlas, Memo[Snapshot]()
        assert atlas is not None and self._latest is not None
        rows = self._latest[0].reflection_probes.rows

        def subject() -> tuple[Snapshot, DiffuseLight, Reflections]:
            assert self._latest is not None
            now, light = self._latest
            scene = prepared.get(now, lambda: for_capture(now, np.arange(len(rows))))
            return (
                scene,
                light,
                Reflections(self._environment(now), atlas.target.texture, atlas.tiles),
            )

        indices = np.flatnonzero(rows["realtime"]).tolist()
        for index in indices if from_nothing else ():
            atlas.fill(index, np.zeros(3))
        for bounce in (0, 1) if from_nothing else (1,):
            for index in indices:
                for face, _ in enumerate(self._capture(subject, rows[index], atlas, index, bounce)):
                    yield (bounce, index, face) == (1, indices[-1], 5)


def _baked(snapshot: Snapshot) -> list[int]:
    boxes = snapshot.reflection_probes
    return [
        index
        for index, sky in enumerate(boxes.supplied)
        if sky is None and not boxes.rows["realtime"][index]
    ]
