"""Planar reflections: draws the scene again for each of the flat mirrors that show the most.

An occlusion query against the depth buffer measures how much of each is seen. Its result is read at
once, since a picture may not depend on the frame before.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import moderngl
import numpy as np

from renderer.evaluation.mirrors import Mirrors, find_mirrors
from renderer.evaluation.snapshot import Snapshot
from renderer.evaluation.view import View
from renderer.gpu.device.context import Gpu
from renderer.gpu.device.frame_targets import FrameTargets
from renderer.gpu.device.inputs import NO_INPUTS, ShaderInputs, blocks, defined, textures
from renderer.gpu.device.targets import HALF_MAX, RenderTarget, Size
from renderer.gpu.device.uniform_buffers import UniformBuffer
from renderer.gpu.shaders import structs
from renderer.gpu.shaders.programs import Variant
from renderer.passes.opaque.opaque import Prepass
from renderer.scene import schema
from renderer.scene.schema.world import with_keys
from renderer.support.geometry import Floats, Ints, Records, dot, length
from renderer.support.memo import LruCache, Memos

DrawMirror = Callable[[Snapshot, View], ShaderInputs]
"""Draws a mirror's view, and returns its samples for glsl/core/samples.glsl."""

_LEAST_SHARE = 0.001  # of the picture: a mirror that shows less is left to the other reflections
_FADE = 1.5  # a mirror has full weight at this multiple of the screen share needed to draw it
_MOST_PLANES, _MOST_FACES = 12, 64  # that are queried, in all and for each plane
_CLEARANCE = 3e-4  # the clip plane's offset in front of a mirror, over the distance to that mirror


class _Choice(NamedTuple):
    plane: Floats
    """(4,) in world space."""
    bounds: Floats
    """(2, 2): the lowest and highest screen UV."""
    distance: float
    """Metres to its nearest face's centre."""
    share: float
    """The share of the picture that it covers, times its reflection's strength."""


class MirrorPass:
    def __init__(self, gpu: Gpu) -> None:
        self._gpu = gpu
        self._block = UniformBuffer(gpu.gl, structs.MIRRORS)
        self._pictures: LruCache[RenderTarget] = gpu.target_cache()
        self._queries: list[moderngl.Query] = []
        self._memos = Memos()

    def _mirrors(self, snapshot: Snapshot) -> Mirrors | None:
        """Return the scene's mirrors, if it has any and they are to be drawn."""
        if not snapshot.settings.mirrors or not snapshot.drawables.polished.any():
            return None
        inputs = snapshot.transforms, snapshot.drawables
        found = self._memos.get("mirrors", inputs, lambda: find_mirrors(snapshot))
        return found if len(found.planes) else None

    def run(self, prepass: Prepass, view: View, draw: DrawMirror) -> ShaderInputs:
        """Return the mirrors' pictures, at the size of `view`. The pre-pass may be larger."""
        if (mirrors := self._mirrors(prepass.instances.snapshot)) is None:
            return NO_INPUTS
        with self._gpu.timed("mirrors"):
            return self._draw(mirrors, prepass, view, draw)

    def _draw(
        self, mirrors: Mirrors, prepass: Prepass, view: View, draw: DrawMirror
    ) -> ShaderInputs:
        snapshot, targets = prepass.instances.snapshot, prepass.targets
        slots, height = self._slots(snapshot, mirrors, view), view.size[1]
        pictures = self._pictures_for(view, slots)
        choices = self._measure(mirrors, view, prepass.depth, targets)
        runner_up = max([_LEAST_SHARE, *(each.share for each in choices[slots:])])
        values, settings = np.zeros((), structs.MIRRORS.dtype), snapshot.settings
        is_white_known = settings.smooth_edges and not settings.auto_exposure
        white = 2.0**-settings.exposure if is_white_known else HALF_MAX
        for slot, choice in enumerate(choices[:slots]):
            # A mirror fades as it comes near to losing its place, so that nothing pops.
            needed = runner_up if slot == slots - 1 else _LEAST_SHARE
            weight = np.clip((choice.share / needed - 1) / (_FADE - 1), 0, 1)
            if not weight:
                break
            corner, size = _crop(choice.bounds, view.size)
            lifted = choice.plane - [0, 0, 0, _CLEARANCE * choice.distance]
            mirrored = replace(view.reflected(choice.plane), mirror=lifted).cropped(corner, size)
            samples = draw(self._as_reflected(snapshot, targets.samples), mirrored)
            pictures.framebuffer.viewport = viewport = (corner[0], corner[1] + slot * height, *size)
            self._gpu.full_screen(
                "reflections/mirrors_resolve.frag",
                pictures.framebuffer,
                samples | textures(prepassDepth=targets.linear_depth.texture),
                corner=viewport[:2],
                crop=(*corner, *size),
                away=_away_on_screen(choice.plane, view),
                depthPerPixel=targets.linear_depth.size[1] // height,
                white=white,
            )
            values["planes"][slot], values["weights"][slot] = choice.plane, weight
            values["crops"][slot] = np.ravel([corner, np.add(corner, size)]) / (view.size * 2)
        if values["weights"].any():
            prepass.load()
        return self._inputs(values, view, slots)

    def blank(self, snapshot: Snapshot, view: View) -> ShaderInputs:
        """Return inputs like those of `run`, in which no mirror is drawn."""
        if (mirrors := self._mirrors(snapshot)) is None:
            return NO_INPUTS
        slots = self._slots(snapshot, mirrors, view)
        return self._inputs(np.zeros((), structs.MIRRORS.dtype), view, slots)

    def _pictures_for(self, view: View, slots: int) -> RenderTarget:
        size = view.size[0], view.size[1] * slots
        return self._pictures.get(size, lambda: RenderTarget(self._gpu, size, smooth=True))

    def _inputs(self, values: Records, view: View, slots: int) -> ShaderInputs:
        values["size"] = view.size
        self._block.write(values.tobytes())
        self._gpu.statistics["mirrors drawn"] = int(np.count_nonzero(values["weights"]))
        inputs = textures(mirrorPictures=self._pictures_for(view, slots).texture)
        return inputs | blocks(self._block) | defined(MIRRORS=slots)

    def _slots(self, snapshot: Snapshot, mirrors: Mirrors, view: View) -> int:
        """Return how many pictures are stacked in the texture."""
        wanted = min(snapshot.settings.mirrors or 0, len(mirrors.planes))
        if wanted > (most := self._gpu.max_texture_size // view.size[1]):
            self._gpu.warn(
                f"this driver has room for {most} mirror(s) in so tall a picture; make it smaller"
            )
        return min(wanted, max(most, 1))

    def _as_reflected(self, snapshot: Snapshot, samples: int) -> Snapshot:
        """Return the scene with its sky shown, and its edges smoothed as the camera's are."""
        world = snapshot.settings, snapshot.environment, samples == 1 < snapshot.settings.msaa
        settings, environment = self._memos.get("world", world, lambda: _with_sky(*world))
        return replace(snapshot, settings=settings, environment=environment, at_rest=snapshot.rest)

    def _measure(
        self, mirrors: Mirrors, view: View, depth: ShaderInputs, targets: FrameTargets
    ) -> list[_Choice]:
        """Return the planes that may be seen, by falling share of the picture."""
        gpu, bounds = self._gpu, _screen_bounds(mirrors, view)
        groups = _coplanar_groups(mirrors, np.ptp(bounds, axis=1).prod(axis=1), view)
        self._queries += [gpu.gl.query(samples=True) for _ in groups[len(self._queries) :]]
        program = gpu.shaders.get(
            Variant("reflections/mirrors_query.vert", "reflections/mirrors_query.frag", frozenset())
        )
        gpu.begin(targets.depth_only, depth="<=")
        for query, rows in zip(self._queries, groups, strict=False):
            with query:
                for corners in mirrors.corners[rows[:_MOST_FACES]]:
                    program.set(corners=list(map(tuple, corners)))
                    gpu.draw_generated(program, 6, blocks(*depth.blocks))
        samples = math.prod(targets.color.size) * targets.samples
        choices = [
            _Choice(
                mirrors.planes[rows[0]],
                np.array([bounds[rows, 0].min(axis=0), bounds[rows, 1].max(axis=0)]),
                float(length(mirrors.corners[rows].mean(axis=1) - view.position).min()),
                query.samples / samples * mirrors.strengths[rows[0]],
            )
            for query, rows in zip(self._queries, groups, strict=False)
        ]
        return sorted(choices, key=lambda each: -each.share)


def _away_on_screen(plane: Floats, view: View) -> tuple[int, ...]:
    """Return a step of two pixels in the direction in which a plane recedes fastest."""
    across = plane[:3] @ view.world_from_view[:3, :2]
    return tuple(np.round(2 * across / max(np.abs(across).max(), 1e-9)).astype(int).tolist())


def _with_sky(
    settings: schema.Settings, environment: schema.Environment, is_sraa: bool
) -> tuple[schema.Settings, schema.Environment]:
    edges = "sraa" if is_sraa else settings.antialiasing
    opaque = with_keys(settings, transparent_background=False, supersample=1, antialiasing=edges)
    return opaque, schema.Environment(fog=environment.fog)


def _screen_bounds(mirrors: Mirrors, view: View) -> Floats:
    """Return (n, 2, 2): each one's lowest and highest screen UV. They are equal if it is unseen."""
    clip = mirrors.corners @ view.clip_from_world[:, :3].T + view.clip_from_world[:, 3]
    heights = clip[..., 2] + clip[..., 3]  # over the near plane, which cuts the edges
    following = np.roll(clip, -1, axis=1)
    drops = heights - np.roll(heights, -1, axis=1)
    cuts = np.clip(heights / np.where(drops == 0, 1, drops), 0, 1)[..., None]
    points = np.hstack([clip, clip + cuts * (following - clip)])
    is_ahead = np.hstack([heights > 0, heights * np.roll(heights, -1, axis=1) < 0])[..., None]
    uv = (points[..., :2] / np.where(is_ahead, points[..., 3:], 1) / 2 + 0.5).clip(0, 1)
    low, high = uv.min(1, where=is_ahead, initial=1), uv.max(1, where=is_ahead, initial=0)
    to_eye = -view.forward if view.orthographic else view.position - mirrors.corners[:, 0]
    is_facing = dot(mirrors.planes[:, :3], to_eye) > 0
    return np.stack([low, np.maximum(low, high * is_facing[:, None])], axis=1)


def _coplanar_groups(mirrors: Mirrors, areas: Floats, view: View) -> list[Ints]:
    """Return the faces in each of the largest planes, given their (n,) shares of the screen."""
    left = np.flatnonzero(areas > 0)
    left = left[np.argsort(-(areas * mirrors.strengths)[left], kind="stable")]
    groups: list[Ints] = []
    while len(left) and len(groups) < _MOST_PLANES:
        plane, centers = mirrors.planes[left[0]], mirrors.corners[left].mean(axis=1)
        gaps = np.abs(centers @ plane[:3] + plane[3])
        joins = gaps <= _CLEARANCE * length(centers - view.position)
        joins &= mirrors.planes[left, :3] @ plane[:3] > 0.99999
        joins[0] = True
        if areas[left[joins]].sum() > _LEAST_SHARE:
            groups.append(left[joins])
        left = left[~joins]
    return groups


def _crop(bounds: Floats, size: Size) -> tuple[Size, Size]:
    """Return the corner and size, in pixels, of a rectangle that holds (2, 2) screen UV bounds.

    Each side is the picture's, halved up to three times, so that render targets can be reused.
    """
    low = np.maximum(np.floor(bounds[0] * size) - 1, 0)
    needed = np.minimum(np.ceil(bounds[1] * size) + 1, size) - low
    sides = np.ceil(size / 2 ** np.minimum(np.floor(np.log2(size / needed)), 3)).astype(int)
    (x, y), (width, height) = np.minimum(low, size - sides).astype(int).tolist(), sides.tolist()
    return (x, y), (width, height)
