"""The shadow that a scene casts on an unseen floor beneath it, drawn over the background.

The scene's underside and top are drawn as height fields. From them a shader finds how
much of the sky and of the main light each point of the floor loses. That is redrawn if something
moves, or the time changes under a custom shader. The floor writes no depth and is in no other pass.
"""

from functools import cached_property, partial
from typing import Any, NamedTuple

import moderngl
import numpy as np

from renderer.evaluation.snapshot import Snapshot
from renderer.evaluation.subject import Subject, find_subject
from renderer.evaluation.view import View, look_along
from renderer.gpu.device.context import Gpu
from renderer.gpu.device.frame_targets import FrameTargets
from renderer.gpu.device.inputs import ShaderInputs, textures
from renderer.gpu.device.targets import RenderTarget, clear
from renderer.gpu.geometry.draws import DrawSubmitter
from renderer.gpu.geometry.instances import GpuInstances
from renderer.passes.opaque.depth import draw_depth
from renderer.passes.view_modes import ViewMode
from renderer.support.memo import Memo

_HEIGHT_FIELD_SIZE, _OCCLUSION_SIZE = (256, 256), (288, 288)
# Room around the subject's box, as a share of its radius. Animated objects need some to move in.
_STILL_MARGIN, _ANIMATED_MARGIN = 0.02, 0.25
_OVER = moderngl.ONE, moderngl.ONE_MINUS_SRC_ALPHA


class GroundOcclusion(NamedTuple):
    """The share of its light that each point of the floor loses."""

    texture: ShaderInputs
    placement: dict[str, Any]
    """The uniforms of ground_shadow_floor.glsl, which map the floor to the texture."""


class GroundShadowPass:
    def __init__(self, gpu: Gpu, submitter: DrawSubmitter) -> None:
        self._gpu, self._submitter = gpu, submitter
        self._subject, self._drawn = Memo[Subject](), Memo[GroundOcclusion]()

    @cached_property
    def _height_fields(self) -> list[FrameTargets]:
        return [FrameTargets(self._gpu, _HEIGHT_FIELD_SIZE, samples=1) for _ in range(2)]

    @cached_property
    def _occlusion(self) -> list[RenderTarget]:
        return [RenderTarget(self._gpu, _OCCLUSION_SIZE, 1, "f2", smooth=True) for _ in range(2)]

    def update(self, instances: GpuInstances, mode: ViewMode) -> GroundOcclusion | None:
        """Return the floor's occlusion, or None if the picture has no ground shadow.

        This may replace the submitter's draw list, so call it before the camera's is loaded.
        """
        snapshot = instances.snapshot
        is_shown = mode.with_sky and not snapshot.settings.transparent_background
        if not (is_shown and snapshot.environment.ground_shadow):
            return None
        to_light = _to_main_light(snapshot)
        casters = snapshot.transforms, snapshot.drawables, snapshot.settings.blended_shadows
        state = casters, instances.shadow_time, to_light, self._gpu.shaders.generation
        with self._gpu.timed("ground shadow"):
            return self._drawn.get(state, partial(self._draw, instances, to_light))

    def run(
        self,
        snapshot: Snapshot,
        occlusion: GroundOcclusion | None,
        view: ShaderInputs,
        target: RenderTarget,
    ) -> None:
        """Darken the background, where nothing opaque is."""
        if occlusion is not None:
            with self._gpu.timed("ground shadow"):
                self._gpu.full_screen(
                    "opaque/ground_shadow.frag",
                    target.framebuffer,
                    view | occlusion.texture,
                    depth="<=",
                    blend=_OVER,
                    strength=snapshot.environment.ground_shadow,
                    **occlusion.placement,
                )

    def _draw(self, instances: GpuInstances, to_light: tuple[float, ...]) -> GroundOcclusion:
        """Draw the height fields from below and from above, and find the occlusion from them."""
        gpu, snapshot = self._gpu, instances.snapshot
        rest, drawables = snapshot.rest, snapshot.drawables
        subject = self._subject.get(rest.transforms, lambda: find_subject(rest))
        margin = subject.radius * (
            _ANIMATED_MARGIN if snapshot.instances.animated else _STILL_MARGIN
        )
        foot = subject.center - [0, subject.extent[1], 0]
        half_size, height = subject.extent[::2] + margin, 2 * subject.extent[1] + margin

        casts = drawables.blocking(snapshot.settings) & drawables.casts_shadows
        rows = snapshot.instances["visible"] & casts[snapshot.instances["drawable"]]
        window = -half_size[0], half_size[0], -half_size[1], half_size[1]
        for targets, up in zip(self._height_fields, (1, -1), strict=True):
            eye = foot + np.array([0, -margin if up > 0 else height, 0])
            pose = look_along(eye, (0, up, 0), (0, 0, up))
            view = View(pose, window, 0.0, height + margin, _HEIGHT_FIELD_SIZE, orthographic=True)
            clear(targets.linear_depth.framebuffer, depth=True)
            draws = self._submitter.load(instances, view, rows)
            draw_depth(gpu, self._submitter, draws, draws.opaque, targets, cull=False)

        placement: dict[str, Any] = {
            "floorCenter": tuple(foot),
            "floorScale": float(max(*half_size, height / 3)),
        }
        below, above = (each.linear_depth.texture for each in self._height_fields)
        noisy, smooth = self._occlusion
        gpu.full_screen(
            "opaque/ground_shadow_occlusion.frag",
            noisy.framebuffer,
            textures(depthFromBelow=below, depthFromAbove=above),
            halfSize=tuple(half_size),
            eyeHeights=(-margin, height),
            toLight=to_light,
            **placement,
        )
        gpu.full_screen(
            "opaque/ground_shadow_blur.frag", smooth.framebuffer, textures(source=noisy.texture)
        )
        return GroundOcclusion(textures(groundOcclusion=smooth.texture), placement)


def _to_main_light(snapshot: Snapshot) -> tuple[float, ...]:
    """Return the world direction to the brightest sun that casts shadows from above, or zero."""
    suns = snapshot.lights.rows[snapshot.lights.suns]
    suns = suns[(suns["shadow_strength"] > 0) & (suns["direction"][:, 1] < 0)]
    return tuple((-suns["direction"][0]).tolist()) if len(suns) else (0.0, 0.0, 0.0)
