"""The shadow that a scene casts on an unseen floor beneath it, drawn over the background.

The scene's underside and top are drawn as height fields. From them ground_occlusion.frag finds how
much of the sky and of the main light each point of the floor loses. That is kept until something
moves. The floor writes no depth, and is in no other pass.
"""

from functools import cached_property, partial
from typing import Any

import moderngl
import numpy as np

from renderer.evaluation.snapshot import Snapshot
from renderer.evaluation.subject import Subject, find_subject
from renderer.evaluation.view import View, look_along
from renderer.gpu.context import Gpu
from renderer.gpu.draws import DrawSubmitter
from renderer.gpu.frame_targets import FrameTargets
from renderer.gpu.inputs import NO_INPUTS, ShaderInputs, textures
from renderer.gpu.instances import GpuInstances
from renderer.gpu.targets import RenderTarget, clear
from renderer.passes.depth import draw_depth
from renderer.passes.view_modes import ViewMode
from renderer.support.memo import Memo

_HEIGHTS, _OCCLUSION = (256, 256), (288, 288)
_MARGIN = 0.25  # of the subject's radius: room for what is animated to move in
_OVER = moderngl.ONE, moderngl.ONE_MINUS_SRC_ALPHA


class GroundShadowPass:
    def __init__(self, gpu: Gpu, submitter: DrawSubmitter) -> None:
        self._gpu, self._submitter = gpu, submitter
        self._subject, self._drawn = Memo[Subject](), Memo[dict[str, Any]]()
        self._floor: dict[str, Any] = {}

    @cached_property
    def _height_fields(self) -> list[FrameTargets]:
        return [FrameTargets(self._gpu, _HEIGHTS, samples=1) for _ in range(2)]

    @cached_property
    def _occlusion(self) -> list[RenderTarget]:
        return [RenderTarget(self._gpu, _OCCLUSION, 1, "f2", smooth=True) for _ in range(2)]

    def update(self, instances: GpuInstances, mode: ViewMode) -> ShaderInputs:
        """Return the floor's occlusion, if it shows. It loads views, so it goes before others."""
        snapshot = instances.snapshot
        is_shown = mode.with_sky and not snapshot.settings.transparent_background
        if not (is_shown and snapshot.environment.ground_shadow):
            return NO_INPUTS
        to_light = _to_main_light(snapshot)
        state = snapshot.transforms, snapshot.drawables, to_light, self._gpu.shaders.generation
        with self._gpu.timed("ground shadow"):
            self._floor = self._drawn.get(state, partial(self._draw, instances, to_light))
        return textures(groundOcclusion=self._occlusion[1].texture)

    def run(
        self, snapshot: Snapshot, occlusion: ShaderInputs, view: ShaderInputs, target: RenderTarget
    ) -> None:
        """Darken the background, where nothing opaque is."""
        if occlusion.textures:
            with self._gpu.timed("ground shadow"):
                self._gpu.full_screen(
                    "ground_shadow.frag",
                    target.framebuffer,
                    view | occlusion,
                    depth="<=",
                    blend=_OVER,
                    strength=snapshot.environment.ground_shadow,
                    **self._floor,
                )

    def _draw(self, instances: GpuInstances, to_light: tuple[float, ...]) -> dict[str, Any]:
        """Fill the occlusion's texture, and return the uniforms that place it."""
        gpu, snapshot = self._gpu, instances.snapshot
        rest, drawables = snapshot.rest, snapshot.drawables
        subject = self._subject.get(rest.transforms, lambda: find_subject(rest))
        margin = subject.radius * (_MARGIN if snapshot.instances.animated else 0.02)
        foot = subject.center - [0, subject.extent[1], 0]
        half_size, height = subject.extent[::2] + margin, 2 * subject.extent[1] + margin

        casts = drawables.blocking(snapshot.settings) & drawables.casts_shadows
        rows = snapshot.instances["visible"] & casts[snapshot.instances["drawable"]]
        window = -half_size[0], half_size[0], -half_size[1], half_size[1]
        for targets, up in zip(self._height_fields, (1, -1), strict=True):
            eye = foot + np.array([0, -margin if up > 0 else height, 0])
            pose = look_along(eye, (0, up, 0), (0, 0, up))
            view = View(pose, window, 0.0, height + margin, _HEIGHTS, orthographic=True)
            clear(targets.linear_depth.framebuffer, depth=True)
            draws = self._submitter.load(instances, view, rows)
            draw_depth(gpu, self._submitter, draws, draws.opaque, targets, cull=False)

        floor: dict[str, Any] = {
            "floorCenter": tuple(foot),
            "floorScale": float(max(*half_size, height / 3)),
        }
        below, above = (each.linear_depth.texture for each in self._height_fields)
        noisy, smooth = self._occlusion
        gpu.full_screen(
            "ground_occlusion.frag",
            noisy.framebuffer,
            textures(depthFromBelow=below, depthFromAbove=above),
            halfSize=tuple(half_size),
            eyeHeights=(-margin, height),
            toLight=to_light,
            **floor,
        )
        gpu.full_screen("ground_blur.frag", smooth.framebuffer, textures(source=noisy.texture))
        return floor


def _to_main_light(snapshot: Snapshot) -> tuple[float, ...]:
    """Return the direction to the brightest sun, or zero if none casts shadows from above."""
    suns = snapshot.lights.rows[snapshot.lights.suns]
    suns = suns[(suns["shadow_strength"] > 0) & (suns["direction"][:, 1] < 0)]
    return tuple((-suns["direction"][0]).tolist()) if len(suns) else (0.0, 0.0, 0.0)
