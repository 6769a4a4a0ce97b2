"""One view of a scene, as a list of passes: forward shading with tiled light lists.

After Harada, McKee and Yang, "Forward+: Bringing Deferred Lighting to the Next Level", 2012.
A depth pre-pass bounds each screen tile, lights and reflection probes are culled against those
bounds, and each surface is then shaded with its tile's lists alone.

`ForwardPlus.draw` is the list. A pass reads only what it is given, and either draws into a target
that it is given or returns what it wrote.
CONTRIBUTING.md shows how to add one, and docs/theory.md has the maths.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from renderer.evaluation.snapshot import Snapshot
from renderer.evaluation.view import View
from renderer.gpu.device.context import Gpu
from renderer.gpu.device.data_textures import RecordTables
from renderer.gpu.device.frame_targets import FrameTargetPool
from renderer.gpu.device.inputs import NO_INPUTS, ShaderInputs, blocks, defined
from renderer.gpu.device.targets import RenderTarget
from renderer.gpu.geometry.batches import GpuResources
from renderer.gpu.geometry.draws import DrawSubmitter
from renderer.gpu.geometry.instances import GpuInstances
from renderer.gpu.lighting.light_table import LightTable
from renderer.gpu.scene_buffers import ReflectionTextures, SceneBuffers
from renderer.indirect.assignment import BakedLighting
from renderer.passes.debug.probe_spheres import ProbeSpheresPass
from renderer.passes.opaque.culling import CullingPass, TileEntries
from renderer.passes.opaque.ground_shadow import GroundShadowPass
from renderer.passes.opaque.opaque import OpaquePass, Prepass
from renderer.passes.opaque.scene_textures import SceneTexturesPass
from renderer.passes.opaque.shading import ShadingPass
from renderer.passes.opaque.sky import SkyPass
from renderer.passes.opaque.ssao import SsaoPass
from renderer.passes.post.downsample import DownsamplePass, supersampled_size
from renderer.passes.post.effects import EffectChain, EffectsPass
from renderer.passes.post.metering import MeteringPass
from renderer.passes.post.post import PostPass
from renderer.passes.reflections.mirrors import DrawMirror, MirrorPass
from renderer.passes.reflections.screen_space import ScreenReflectionPass
from renderer.passes.shadows.atlas import ShadowPass
from renderer.passes.software.opaque import SoftwareOpaquePass
from renderer.passes.transparency.transparent import TransparentPass
from renderer.passes.view_modes import VIEWS, ViewMode
from renderer.scene.schema import Settings


class FrameOutput(NamedTuple):
    radiance: RenderTarget
    """Linear, with the bottom row first. It is valid until the next draw."""
    post: Callable[[RenderTarget], RenderTarget]
    """The last pass, which programs that want only radiance never run: it gives 8-bit sRGB."""
    samples: ShaderInputs
    """What `radiance` is the mean of, for glsl/core/samples.glsl. Valid as long as it is."""


class ForwardPlus:
    """The camera, the probes' captures and the mirrors have one each, with its own shadow maps."""

    def __init__(
        self,
        gpu: Gpu,
        resources: GpuResources,
        submitter: DrawSubmitter,
        is_capture: bool,
        is_interactive: bool = False,
    ) -> None:
        self._gpu, self._is_capture = gpu, is_capture
        tables = RecordTables(gpu)
        self.buffers = SceneBuffers(gpu, resources, tables)
        self._shadows = ShadowPass(gpu, submitter, tables)
        opaque = gpu, submitter, FrameTargetPool(gpu), not is_capture
        self._opaque = OpaquePass(*opaque)
        self._software_opaque = SoftwareOpaquePass(*opaque, is_interactive)
        self._culling = CullingPass(gpu, tables, keeps_statistics=not is_capture)
        self._ssao = SsaoPass(gpu)
        self._shading = ShadingPass(gpu, submitter)
        self._sky = SkyPass(gpu, with_sun=not is_capture)
        self._ground = GroundShadowPass(gpu, submitter)
        self._mirrors = MirrorPass(gpu)
        self._screen_reflections = ScreenReflectionPass(gpu, submitter)
        self._spheres = ProbeSpheresPass(gpu, tables)
        self._scene_textures = SceneTexturesPass(gpu, submitter)
        self._effects = EffectsPass(gpu, resources.textures)
        self._transparent = TransparentPass(gpu, submitter)
        self._downsample = DownsamplePass(gpu)
        self._metering = MeteringPass(gpu)
        self._post = PostPass(gpu)

    def draw(
        self,
        snapshot: Snapshot,
        baked: BakedLighting,
        reflections: ReflectionTextures,
        view: View,
        mode: ViewMode = VIEWS["lit"],
        draw_mirror: DrawMirror | None = None,
    ) -> FrameOutput:
        """Without `draw_mirror`, the camera's view is a draft, in which probes alone reflect."""
        settings, output = snapshot.settings, view
        view = view.resized(supersampled_size(output.size, settings))
        instances, entries, scene = self._upload(snapshot, baked, reflections, mode)
        opaque = self._opaque_pass(settings)

        shadows = self._shadows.run(instances, view, omnidirectional=self._is_capture)
        scene |= shadows
        if entries.lights.shadowed and self._shading.heeds_shadows(instances.batches):
            entries = replace(entries, shadows=shadows)
        ground = None if self._is_capture else self._ground.update(instances, mode)
        prepass = opaque.draw_depth(instances, view, scene)
        targets, draws, depth = prepass.targets, prepass.draws, prepass.depth
        lighting = self._culling.run(entries, depth, view.size, settings)
        lighting |= self._ssao.run(depth, view.size, settings)
        lighting |= opaque.screen_space_lighting(prepass, scene)
        if mode.shows_reflections and not self._is_capture:
            scene |= self._reflect(prepass, output, scene | lighting, mode, draw_mirror)

        self._sky.clear(snapshot, mode, targets.color)
        self._shading.run(draws, scene | depth | lighting, targets.color.framebuffer)
        self._sky.run(snapshot, mode, draws.inputs, targets.color)
        self._ground.run(snapshot, ground, draws.inputs, targets.color)
        if mode.spheres:
            proxies = self.buffers.assignment(snapshot, baked).proxies
            self._spheres.run(baked, proxies, draws.inputs, targets.color)
        effects = snapshot.effects if mode.with_effects and not self._is_capture else ()
        wanted = draws.scene_textures | self._effects.scene_textures(effects)
        surfaces = self._scene_textures.surfaces(prepass, wanted)
        chain = EffectChain(effects, snapshot, surfaces | blocks(*scene.blocks))
        self._effects.before_transparents(chain, view, targets, self._scene_textures.color)
        if draws.layers:
            if "color" in draws.scene_textures:
                surfaces |= self._scene_textures.color(targets)
            bounds = depth | defined(THROUGH_OPAQUE=draws.has_overlays)
            tiles = self._culling.run(entries, bounds, view.size, settings, draws.transparent_range)
            self._transparent.run(draws, scene | depth | tiles | surfaces, targets)

        radiance, samples = self._effects.before_post_processing(
            chain, view, opaque.resolve(prepass)
        )
        radiance = self._downsample.run(radiance, output.size)
        metered = NO_INPUTS if self._is_capture else self._metering.run(radiance, depth, settings)
        samples |= defined(SUPERSAMPLED=settings.supersample)

        def post(radiance: RenderTarget) -> RenderTarget:
            each_sample = samples if settings.smooth_edges else None
            shown = self._post.run(radiance, settings, metered, bool(mode.debug), each_sample)
            return self._effects.after_post_processing(chain, output, shown)

        return FrameOutput(radiance, post, samples)

    def _reflect(
        self,
        prepass: Prepass,
        output: View,
        lighting: ShaderInputs,
        mode: ViewMode,
        draw_mirror: DrawMirror | None,
    ) -> ShaderInputs:
        """Return the reflections that depend on the view: the mirrors', and the screen's.

        A draft gets blank ones, so that it needs no other shaders.
        """
        snapshot, screen = prepass.instances.snapshot, self._screen_reflections
        is_traced = snapshot.settings.screen_reflections
        if draw_mirror is None:
            mirrors = self._mirrors.blank(snapshot, output)
            return mirrors | screen.blank(prepass.view) if is_traced else mirrors
        reflected = self._mirrors.run(prepass, output, draw_mirror)
        if is_traced:
            # What is reflected has all its light, whichever terms the mode shows.
            lighting |= self._upload_lights(snapshot, VIEWS["lit"])[1]
            reflected |= screen.run(prepass, lighting | reflected)
            self._upload_lights(snapshot, mode)
        return reflected

    def _opaque_pass(self, settings: Settings) -> OpaquePass:
        """The driver's profile chooses the pass, but SRAA can be asked for on any driver."""
        is_software = self._gpu.is_software or settings.antialiasing == "sraa"
        return self._software_opaque if is_software else self._opaque

    def _upload(
        self,
        snapshot: Snapshot,
        baked: BakedLighting,
        reflections: ReflectionTextures,
        mode: ViewMode,
    ) -> tuple[GpuInstances, TileEntries, ShaderInputs]:
        """Return what to draw, what to cull into tiles, and the scene's lights and probes."""
        buffers, settings = self.buffers, snapshot.settings
        with self._gpu.timed("upload"):
            instances = buffers.upload_instances(snapshot, baked)
            lights, inputs = self._upload_lights(snapshot, mode)
            inputs |= buffers.upload_indirect(snapshot, baked, reflections)
        per_pixel = settings.probe_selection == "per_pixel" and settings.probe_blending
        probes = len(snapshot.reflection_probes) if per_pixel or mode.debug == "VIEW_TILES" else 0
        return instances, TileEntries(lights, probes), inputs | mode.defines

    def _upload_lights(self, snapshot: Snapshot, mode: ViewMode) -> tuple[LightTable, ShaderInputs]:
        buffers, plan = self.buffers, self._shadows.plan(snapshot)
        lights = buffers.upload_lights(snapshot, plan.local_views, mode.terms[0])
        return lights, buffers.upload_lighting(snapshot, plan.sun_views, mode.terms, mode.with_sky)
