"""Small pictures of probes: a ball that reflects one, and balls that are lit by light probes."""

import math
from typing import Any

import numpy as np

from renderer.evaluation.snapshot import Snapshot
from renderer.evaluation.view import View
from renderer.gpu.device.context import Gpu
from renderer.gpu.device.inputs import textures
from renderer.gpu.device.targets import RenderTarget
from renderer.indirect import harmonics
from renderer.indirect.tetrahedra import LightProbeMesh
from renderer.passes.post.traced import TracedPostPass
from renderer.pipeline import Pipeline
from renderer.scene.schema.world import with_keys
from renderer.support.geometry import Floats
from renderer.support.memo import Memo

_BALL_SIDE, _DOT_SIDE = 192, 16  # pixels


class _Preview:
    def __init__(self, gpu: Gpu) -> None:
        self._gpu, self._post, self._texture = gpu, TracedPostPass(gpu), Memo[Any]()

    def _shown(self, radiance: Floats, coverage: Floats, snapshot: Snapshot, view: View) -> Any:
        """Return a texture of (H, W, 3) radiance, exposed and tone-mapped as the picture is."""
        settings = with_keys(
            snapshot.settings, bloom=False, vignette=0, transparent_background=True
        )
        sized = view.resized((radiance.shape[1], radiance.shape[0]))
        return self._post.run(radiance * coverage[..., None], coverage, sized, settings).texture


class ReflectionBall(_Preview):
    def __init__(self, pipeline: Pipeline) -> None:
        super().__init__(pipeline.gpu)
        self._pipeline, self._target = pipeline, Memo[RenderTarget]()
        self.roughness = 0.0

    def texture(self, index: int, snapshot: Snapshot, view: View) -> Any:
        """Return a metal ball that reflects one probe, seen from the camera's side, or None."""
        pipeline, maps = self._pipeline, self._pipeline.reflection_textures
        if index >= min(len(maps.tiles), len(snapshot.reflection_probes)):
            return None
        intensity = float(snapshot.reflection_probes.rows["intensity"][index])

        def draw() -> Any:
            size = _BALL_SIDE, _BALL_SIDE
            target = self._target.get(size, lambda: RenderTarget(self._gpu, size, dtype="f4"))
            self._gpu.full_screen(
                "viewer/reflection_ball.frag",
                target.framebuffer,
                textures(reflectionAtlas=maps.atlas),
                tile=tuple(maps.tiles[index]),
                worldFromView=tuple(view.world_from_view[:3, :3].T.ravel()),
                perceptualRoughness=self.roughness,
            )
            radiance = target.read(3, "f4")[::-1] * intensity
            return self._shown(radiance, _ball(_BALL_SIDE)[1], snapshot, view)

        state = pipeline.reflections.revision, maps.atlas, snapshot.settings, intensity
        return self._texture.get((index, self.roughness, view, state), draw)


class LightProbeBalls(_Preview):
    def texture(
        self, probes: LightProbeMesh, positions: Floats, snapshot: Snapshot, view: View
    ) -> tuple[Any, int]:
        """Return a square sheet with a white ball for each of (n, 3) points, and its columns."""
        columns = math.isqrt(max(len(positions) - 1, 0)) + 1
        turn = view.world_from_view[:3, :3]

        def draw() -> Any:
            normals, coverage = _ball(_DOT_SIDE)
            light = np.zeros((columns**2, 9, 3), np.float32)
            light[: len(positions)] = probes.sample(positions)
            basis = harmonics.polynomials(normals @ turn.T).astype(np.float32)
            balls = (basis.reshape(-1, 9) @ light).reshape(columns, columns, _DOT_SIDE, -1).clip(0)
            sheet = balls.transpose(0, 2, 1, 3).reshape(columns * _DOT_SIDE, -1, 3)
            return self._shown(sheet, np.tile(coverage, (columns, columns)), snapshot, view)

        state = probes, positions.tobytes(), turn.tobytes(), snapshot.settings
        return self._texture.get(state, draw), columns


def _ball(side: int) -> tuple[Floats, Floats]:
    """Return a ball's (side, side, 3) normals in view space, and its coverage, top row first."""
    x, y = np.meshgrid(*[(np.arange(side) + 0.5) * 2 / side - 1] * 2)
    radius = np.hypot(x, y)
    normals = np.dstack([x, -y, np.sqrt((1 - radius**2).clip(0))]) / radius.clip(1)[..., None]
    return normals, ((1 - radius) * side / 2).clip(0, 1)
