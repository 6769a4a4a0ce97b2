"""The render targets that the meshes of one view are drawn into. They share a depth buffer."""

from typing import NamedTuple

from renderer.gpu.device.context import Gpu
from renderer.gpu.device.inputs import ShaderInputs, defined, textures
from renderer.gpu.device.targets import RenderTarget, Size, make_depth_buffer, make_framebuffer
from renderer.support.memo import LruCache


class Resolved(NamedTuple):
    radiance: RenderTarget
    samples: ShaderInputs
    """What `radiance` is the mean of, for glsl/core/samples.glsl."""


class DepthTargets:
    def __init__(self, gpu: Gpu, size: Size, samples: int, with_normals: bool = False) -> None:
        self._gpu, self.samples, self.with_normals = gpu, samples, with_normals
        self.depth_buffer = make_depth_buffer(gpu, size, samples)
        channels = 1 if not with_normals else 4 if samples == 1 else 2
        self.linear_depth = RenderTarget(gpu, size, channels, "f4", samples, self.depth_buffer)
        """Metres along the camera's axis, and 0 where nothing was drawn.

        `with_normals` adds the channels of glsl/core/prepass_normals.glsl.
        """
        self.depth_only = make_framebuffer(gpu, [], self.depth_buffer)
        self.defines = defined(MULTISAMPLED=samples > 1 and samples)


class FrameTargets(DepthTargets):
    def __init__(self, gpu: Gpu, size: Size, samples: int, with_normals: bool = False) -> None:
        super().__init__(gpu, size, samples, with_normals)
        self.color = RenderTarget(gpu, size, 4, "f2", samples, self.depth_buffer, smooth=True)
        """Linear radiance, with premultiplied alpha."""
        self._mean = RenderTarget(gpu, size, smooth=True) if samples > 1 else self.color

    def resolve(self) -> Resolved:
        if self.samples > 1:
            with self._gpu.timed("resolve"):
                self._gpu.gl.copy_framebuffer(self._mean.framebuffer, self.color.framebuffer)
        return Resolved(self._mean, textures(source=self.color.texture) | self.defines)


class FrameTargetPool:
    def __init__(self, gpu: Gpu) -> None:
        self._gpu = gpu
        self._recent: LruCache[FrameTargets] = gpu.target_cache()
        self._granted: dict[int, int] = {}

    def samples(self, msaa: int) -> int:
        """Return how many samples a pixel gets for the setting."""
        gpu = self._gpu
        if msaa > max(gpu.gl.max_samples, 1):
            gpu.warn(
                f"settings.msaa is {msaa}, but this driver has at most {gpu.gl.max_samples}, "
                "which is used"
            )
        if msaa not in self._granted:
            self._granted[msaa] = granted_samples(gpu, msaa)
        return self._granted[msaa]

    def get(self, size: Size, samples: int, with_normals: bool) -> FrameTargets:
        key = size, samples, with_normals
        return self._recent.get(key, lambda: FrameTargets(self._gpu, *key))


def granted_samples(gpu: Gpu, wanted: int) -> int:
    """Return how many samples a target gets. A driver rounds up to a count that it has."""
    if wanted == 1 or wanted >= gpu.gl.max_samples:
        return min(wanted, max(gpu.gl.max_samples, 1))
    trial = FrameTargets(gpu, (1, 1), wanted)
    gpu.full_screen("common/sample_count.frag", trial.color.framebuffer)
    return round(float(trial.resolve().radiance.read(1, "f4")[0, 0, 0]))
