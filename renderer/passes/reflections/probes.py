"""Keeps the prefiltered reflections up to date: the environment's, and each probe's.

A probe whose cube map was neither supplied nor traced by the bake draws six faces through the
forward+ passes. Those are captured twice, so that the second time they see each other. The work is
a generator with one step for each face, so the viewer can spread it over frames. Baked probes are
cached on disk.
"""

import math
import time
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from renderer.bake import cache
from renderer.evaluation.sky import Sky
from renderer.evaluation.snapshot import Snapshot
from renderer.evaluation.static_memo import StaticMemo
from renderer.evaluation.view import View
from renderer.gpu.device.context import Gpu
from renderer.gpu.device.targets import RenderTarget
from renderer.gpu.scene_buffers import ReflectionTextures
from renderer.indirect import harmonics
from renderer.indirect.assignment import BakedLighting
from renderer.passes.reflections.capture_key import capture_key, for_capture, seen_by
from renderer.passes.reflections.prefilter import Atlas, Prefilter, face_view, tile_side
from renderer.support.geometry import Floats, Records, length
from renderer.support.memo import Memo, digest
from renderer.support.progress import track

DrawFace = Callable[[Snapshot, BakedLighting, ReflectionTextures, View], RenderTarget]

_FIRST_BOUNCE_RESOLUTION = 64
_NO_TILES = np.empty((0, 3), int)


class ReflectionMaps:
    def __init__(self, gpu: Gpu, draw_face: DrawFace) -> None:
        self._gpu, self._draw_face = gpu, draw_face
        self._prefilter = Prefilter(gpu)
        self._skies = {"rest": Memo[Atlas | None](), "now": Memo[Atlas | None]()}
        self._keys_memo = StaticMemo[tuple[str, str]]()
        self._key = ""
        self._atlas: Atlas | None = None
        self._places = np.empty((0, 3))
        """Where the probes of `_atlas` were captured."""
        self._baking: Iterator[object] | None = None
        self._refreshing: Iterator[object] | None = None
        self._refreshed: object = None
        self._latest: tuple[Snapshot, BakedLighting] | None = None
        self.time_budget: float | None = None
        """Seconds that one update may spend on baked probes. None is as long as they take."""
        self.paused = False
        """Set while the diffuse light is still being baked, since captures must show it."""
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

    def radiance(self, index: int, directions: Floats) -> Floats:
        """Return what a probe sees along (n, 3) directions, as of the last update."""
        assert self._atlas is not None
        return self._atlas.radiance(index, directions)

    @property
    def _state(self) -> object:
        return self._latest, self._gpu.shaders.generation

    @property
    def _is_stale(self) -> bool:
        return self._latest is not None and self._state != self._refreshed

    def update(self, snapshot: Snapshot, baked: BakedLighting) -> ReflectionTextures:
        boxes, self._latest = snapshot.reflection_probes, None
        if not len(boxes):
            self._key, self._atlas, self._baking, self._refreshing = "", None, None, None
            return ReflectionTextures(self._environment(snapshot), None, _NO_TILES)
        rest, inputs = snapshot.rest, (baked, self._gpu.shaders.generation)
        captured, key = self._keys_memo.get(rest, inputs, lambda: self._keys(rest, baked))
        if key != self._key:
            self._key, self._refreshing, self._refreshed = key, None, None
            self._baking = self._bake(snapshot.rest, baked, captured)
        self._continue_baking()
        if self._baking is None and boxes.rows["realtime"].any():
            self._refresh(snapshot, baked)
        assert self._atlas is not None
        return ReflectionTextures(
            self._environment(snapshot), self._atlas.target.texture, self._atlas.tiles
        )

    def _keys(self, rest: Snapshot, baked: BakedLighting) -> tuple[str, str]:
        """Return the cache key of the baked captures (or ""), and a key for the whole atlas."""
        boxes = rest.reflection_probes
        captured, names = "", [boxes.names[index] for index in _captured_probes(rest)]
        if names and set(names) <= baked.captures.keys():  # the bake has traced them all
            inputs = baked.key, names, _captured_probes(rest)
            captured = digest("traced", self._gpu.name, self._gpu.shaders.digest(""), inputs)
        elif names:
            captured = capture_key(self._gpu, rest, baked)
        supplied = [sky and sky.digest for sky in boxes.supplied]
        return captured, digest(
            captured, supplied, boxes.rows["resolution"], boxes.rows["realtime"]
        )

    def _environment(self, snapshot: Snapshot) -> object:
        sky, at_rest = snapshot.skies.reflected, snapshot.skies is snapshot.rest.skies
        memo, keep = self._skies["rest" if at_rest else "now"], at_rest and not snapshot.is_passing
        inputs = sky.digest, self._gpu.shaders.generation and self._gpu.shaders.digest("")
        atlas = memo.get(
            inputs, lambda: None if sky.uniform else self._filter_environment(sky, keep)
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

    def _continue_baking(self) -> None:
        start, steps, key = time.perf_counter(), self._baking, self._key
        self._key, self._baking = "", None  # so that after an error it starts again
        for _ in steps or ():
            if self.paused or time.perf_counter() - start > (self.time_budget or math.inf):
                self._baking = steps
                break
        self._key = key

    def _bake(self, rest: Snapshot, baked: BakedLighting, key: str) -> Iterator[None]:
        boxes, captured_probes = rest.reflection_probes, _captured_probes(rest)
        sides = [
            tile_side(*each)
            for each in zip(boxes.rows["resolution"].tolist(), boxes.supplied, strict=True)
        ]
        atlas = Atlas(self._gpu, sides)
        self._atlas = shown = self._stand_in(rest, sides) if self.time_budget else atlas
        self._places = boxes.rows["position"]
        for index, sky in enumerate(boxes.supplied):
            if sky is not None:
                self._prefilter.filter_sky(sky, atlas, index)
        if stored := key and cache.load(key):
            for index in captured_probes:
                atlas.write(index, stored[str(index)])
        elif key:
            traced = [index for index in captured_probes if boxes.names[index] in baked.captures]
            for index in traced:
                faces = baked.captures[boxes.names[index]]
                (cube := self._prefilter.cube(faces.shape[1])).write(faces)
                self._prefilter.filter_cube(cube, atlas, index)
            drawn = [index for index in captured_probes if index not in traced]
            if traced and drawn and shown is not atlas:
                for index in traced:
                    shown.write(index, atlas.read(index))
                self.revision += 1
            while self.paused and drawn:
                yield
            present = np.flatnonzero(~boxes.rows["realtime"])
            scene = for_capture(rest.static_part(), present)
            reflections = ReflectionTextures(
                self._environment(rest), atlas.target.texture, atlas.tiles[present]
            )
            jobs = [(bounce, index) for bounce in (0, 1) for index in drawn]
            tracked = jobs if self.time_budget else track(jobs, "Capturing reflections")
            for done, (bounce, index) in enumerate(tracked):
                self.progress = done / len(jobs)
                yield from self._capture(
                    lambda: (scene, baked, reflections), boxes.rows[index], atlas, index, bounce
                )
            if not (self._gpu.shaders.errors or rest.is_passing or self.paused):
                cache.store(key, {str(index): atlas.read(index) for index in captured_probes})
        self._atlas, self.revision = atlas, self.revision + 1

    def _stand_in(self, rest: Snapshot, sides: list[int]) -> Atlas:
        """Return an atlas to show until the captures are done, from the nearest of the last ones.

        If there were none, it has the sky's mean colour.
        """
        last, places = self._atlas, rest.reflection_probes.rows["position"]
        if last and last.sides == sides:
            return last
        atlas = Atlas(self._gpu, sides)
        for index, (side, place) in enumerate(zip(sides, places, strict=True)):
            if last is None:
                atlas.fill(index, harmonics.ambient_probe(rest.skies.reflected)[0])
                continue
            nearest = int(length(self._places - place).argmin())
            tile = last.read(nearest).reshape(last.sides[nearest], -1, 4)
            rows, columns = (np.arange(n) * len(tile) // side for n in (side, side * 3 // 2))
            atlas.write(index, np.ascontiguousarray(tile[rows][:, columns]))
        return atlas

    def _capture(
        self,
        current_scene: Callable[[], tuple[Snapshot, BakedLighting, ReflectionTextures]],
        probe: Records,
        atlas: Atlas,
        index: int,
        bounce: int,
    ) -> Iterator[None]:
        """Draw a probe's six faces, yielding after each, and prefilter them."""
        resolution = int(probe["resolution"])
        side = resolution if bounce else min(resolution, _FIRST_BOUNCE_RESOLUTION)
        cube = self._prefilter.cube(side)
        culled = Memo[Snapshot]()
        for face in range(6):
            whole, baked, reflections = current_scene()
            scene = culled.get(whole, partial(seen_by, probe, whole))
            near, far = _clip_planes(probe, scene)
            view = face_view(probe["position"], face, near, far, cube.resolution)
            cube.copy_face(face, self._draw_face(scene, baked, reflections, view))
            if face == 5:
                self._prefilter.filter_cube(cube, atlas, index)
            yield

    def _refresh(self, snapshot: Snapshot, baked: BakedLighting) -> None:
        """Redraw some faces of the realtime probes, if the scene has changed since."""
        self._latest = snapshot, baked
        budget = snapshot.settings.realtime_faces if self._refreshed is not None else 0
        steps, self._refreshing = self._refreshing if budget else None, None
        if steps is None:
            if not self._is_stale:
                return
            steps = self._realtime_steps(restart=not budget)
            self._refreshed = self._state
        self.revision += 1
        refreshed, self._refreshed = self._refreshed, None  # so that after an error it starts again
        for done, is_last in enumerate(steps, 1):
            if done == budget and not is_last:
                self._refreshing = steps
                break
        self._refreshed = refreshed

    def _realtime_steps(self, restart: bool) -> Iterator[bool]:
        """Redraw the realtime probes, yielding after each face whether it was the last.

        With `restart` they begin from black, so the result does not depend on earlier frames.
        """
        atlas, prepared = self._atlas, Memo[Snapshot]()
        assert atlas is not None and self._latest is not None
        rows = self._latest[0].reflection_probes.rows

        def current_scene() -> tuple[Snapshot, BakedLighting, ReflectionTextures]:
            assert self._latest is not None
            now, baked = self._latest
            scene = prepared.get(now, lambda: for_capture(now, np.arange(len(rows))))
            maps = ReflectionTextures(self._environment(now), atlas.target.texture, atlas.tiles)
            return scene, baked, maps

        indices = np.flatnonzero(rows["realtime"]).tolist()
        for index in indices if restart else ():
            atlas.fill(index, np.zeros(3))
        for bounce in (0, 1) if restart else (1,):
            for index in indices:
                for face, _ in enumerate(
                    self._capture(current_scene, rows[index], atlas, index, bounce)
                ):
                    yield (bounce, index, face) == (1, indices[-1], 5)


def _clip_planes(probe: Records, scene: Snapshot) -> tuple[float, float]:
    """Return a PROBE's near and far distances. The far one is no farther than the scene needs."""
    center, extent = scene.transforms.bounds
    far = 1.01 * float(length(np.abs(probe["position"] - center) + extent))
    far = min(far, float(probe["far"]) or far)
    near = float(probe["near"]) or min(0.02, far / 1000, float(probe["extent"].max()) / 100)
    return near, max(far, 1.01 * near)


def _captured_probes(snapshot: Snapshot) -> list[int]:
    boxes = snapshot.reflection_probes
    return [
        index
        for index, sky in enumerate(boxes.supplied)
        if sky is None and not boxes.rows["realtime"][index]
    ]
