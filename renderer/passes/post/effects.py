"""Full-screen effects: the users' shaders, at URP's three injection points."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from renderer.evaluation.materials import ScreenEffect
from renderer.evaluation.snapshot import Snapshot
from renderer.evaluation.view import View
from renderer.gpu.device.context import Gpu
from renderer.gpu.device.frame_targets import FrameTargets, Resolved
from renderer.gpu.device.inputs import ShaderInputs, defined, textures
from renderer.gpu.device.targets import RenderTarget
from renderer.gpu.device.uniform_buffers import ViewBuffer
from renderer.gpu.materials.properties import PropertyBinding
from renderer.gpu.materials.textures import TextureStore
from renderer.gpu.shaders.programs import Variant
from renderer.support.memo import LruCache, Memo


class EffectChain(NamedTuple):
    """A frame's effects, and all that they read but its colour."""

    effects: Sequence[ScreenEffect]
    snapshot: Snapshot
    inputs: ShaderInputs

    def at(self, injection_point: str) -> list[ScreenEffect]:
        return [each for each in self.effects if each.injection_point == injection_point]


class EffectsPass:
    def __init__(self, gpu: Gpu, store: TextureStore) -> None:
        self._gpu, self._store, self._view = gpu, store, ViewBuffer(gpu.gl)
        self._bindings = Memo[dict[ScreenEffect, PropertyBinding]]()
        self._radiance: LruCache[list[RenderTarget]] = gpu.target_cache()
        self._display: LruCache[list[RenderTarget]] = gpu.target_cache()

    def scene_textures(self, effects: Sequence[ScreenEffect]) -> set[str]:
        """Return which of the scene's color, depth and normals some effects read."""
        shaders = (self._gpu.shaders.user_shader(e.material.shader, "Effect") for e in effects)
        return {name for each in shaders for name in each.scene_textures}

    def before_transparents(
        self,
        chain: EffectChain,
        view: View,
        targets: FrameTargets,
        copy: Callable[[FrameTargets], ShaderInputs],
    ) -> None:
        """Draw over the colour target. `copy` gives what is in it."""
        for effect in chain.at("before_transparents"):
            self._draw(chain, effect, view, copy(targets), targets.color)

    def before_post_processing(self, chain: EffectChain, view: View, picture: Resolved) -> Resolved:
        if not (effects := chain.at("before_post_processing")):
            return picture
        pair = self._radiance.get(view.size, lambda: self._pair(view, "f2"))
        result = self._in_turn(chain, effects, view, picture.radiance, pair)
        return Resolved(result, textures(source=result.texture))

    def after_post_processing(
        self, chain: EffectChain, view: View, picture: RenderTarget
    ) -> RenderTarget:
        """Both pictures are 8-bit sRGB, with the top row first."""
        if not (effects := chain.at("after_post_processing")):
            return picture
        pair = self._display.get(view.size, lambda: self._pair(view, "f1"))
        chain = chain._replace(inputs=chain.inputs | defined(AFTER_POST_PROCESSING=True))
        return self._in_turn(chain, effects, view, picture, pair)

    def _pair(self, view: View, dtype: str) -> list[RenderTarget]:
        return [RenderTarget(self._gpu, view.size, dtype=dtype, smooth=True) for _ in range(2)]

    def _in_turn(
        self,
        chain: EffectChain,
        effects: list[ScreenEffect],
        view: View,
        picture: RenderTarget,
        pair: list[RenderTarget],
    ) -> RenderTarget:
        for number, effect in enumerate(effects):
            color = textures(sceneColor=picture.texture) | defined(SCENE_COLOR=True)
            self._draw(chain, effect, view, color, picture := pair[number % 2])
        return picture

    def _draw(
        self,
        chain: EffectChain,
        effect: ScreenEffect,
        view: View,
        color: ShaderInputs,
        target: RenderTarget,
    ) -> None:
        gpu, snapshot = self._gpu, chain.snapshot
        bindings = self._bindings.get(chain.effects, dict)
        if effect not in bindings:
            bindings[effect] = PropertyBinding(gpu, self._store, effect.material, "effect")
        inputs = chain.inputs | color | self._view.upload(view, snapshot.time)
        defines = inputs.defines | defined(
            CUSTOM_SHADER=True, TRANSPARENT_BACKGROUND=snapshot.settings.transparent_background
        )
        stages = "common/fullscreen.vert", "post/effects.frag"
        with gpu.timed("effects"):
            program = gpu.shaders.get(Variant(*stages, defines, effect.material.shader))
            bindings[effect].report_unused(program)
            bindings[effect].bind(program)
            gpu.begin(target.framebuffer)
            gpu.draw_generated(program, 3, inputs)
