"""Copies of the opaque picture's colour, depth and normals, for glsl/lib/scene_textures.glsl.

Each is made only if a shader reads it. Normals take another draw of the opaque surfaces, as URP's
DepthNormals pass does.
"""

from collections.abc import Set

from renderer.gpu.device.context import Gpu
from renderer.gpu.device.frame_targets import FrameTargets
from renderer.gpu.device.inputs import NO_INPUTS, ShaderInputs, defined, textures
from renderer.gpu.device.targets import RenderTarget, make_depth_buffer
from renderer.gpu.geometry.draws import DrawSubmitter
from renderer.passes.opaque.geometry import draw_geometry
from renderer.passes.opaque.opaque import Prepass
from renderer.support.memo import LruCache


class SceneTexturesPass:
    def __init__(self, gpu: Gpu, submitter: DrawSubmitter) -> None:
        self._gpu, self._submitter = gpu, submitter
        self._colors: LruCache[RenderTarget] = gpu.target_cache()
        self._surfaces: LruCache[RenderTarget] = gpu.target_cache()

    def color(self, targets: FrameTargets) -> ShaderInputs:
        """Return the picture as it is so far. It is valid until the next call."""
        gpu, size = self._gpu, targets.color.size
        copy = self._colors.get(size, lambda: RenderTarget(gpu, size, smooth=True))
        with gpu.timed("scene textures"):
            gpu.gl.copy_framebuffer(copy.framebuffer, targets.color.framebuffer)
        return textures(sceneColor=copy.texture) | defined(SCENE_COLOR=True)

    def surfaces(self, prepass: Prepass, wanted: Set[str]) -> ShaderInputs:
        """Return the depth and the normals, if they are among `UserShader.scene_textures`."""
        if not wanted & {"depth", "normals"}:
            return NO_INPUTS
        gpu, size = self._gpu, prepass.view.size
        target = self._surfaces.get(
            size, lambda: RenderTarget(gpu, size, 4, "f4", depth=make_depth_buffer(gpu, size))
        )
        with gpu.timed("scene textures"):
            if "normals" in wanted:
                self._draw(prepass, target)
            else:
                gpu.full_screen("opaque/scene_textures.frag", target.framebuffer, prepass.depth)
        return textures(sceneSurfaces=target.texture) | defined(SCENE_SURFACES=True)

    def _draw(self, prepass: Prepass, target: RenderTarget) -> None:
        draws, instances, view = prepass.draws, prepass.instances, prepass.view
        if is_multisampled := prepass.targets.samples > 1:  # it may lack the pixels' centres
            in_view = instances.opaque & view.frustum_test(instances.snapshot.padded.boxes)
            draws = self._submitter.load(instances, view, in_view)
        draw_geometry(self._gpu, self._submitter, draws, draws.opaque, target.framebuffer)
        if is_multisampled:
            prepass.load()
