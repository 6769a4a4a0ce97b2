"""A scene's materials. Their parameters are declared in assets/material_parameters.py."""

from typing import Annotated

from pydantic import Field

from renderer.assets.material import DEPTH_TESTS
from renderer.assets.material_parameters import MaterialParameters
from renderer.scene.schema.common import Entry, Interpolation, Keyframe, check_order
from renderer.scene.schema.shaders import Sampling, Uniforms, check_uniform_keyframes
from renderer.validation.annotations import (
    Amount,
    Color,
    File,
    Flag,
    Fraction,
    ImageSource,
    Loose,
    Pair,
)
from renderer.validation.values import Choice


class MaterialKeyframe(Keyframe):
    """A material at one time. Each key is interpolated between the keyframes that have it."""

    base_color: Color | None = None
    emission: Color | None = None
    alpha: Fraction | None = None
    metallic: Fraction | None = None
    smoothness: Fraction | None = None
    uniforms: Uniforms = Field(default_factory=dict)


class Material(MaterialParameters, Entry):
    """URP's Lit material. A texture multiplies its value, with channels as in glTF."""

    tiling: Pair = (1, 1)
    """How often the textures repeat across the UVs."""
    offset: Pair = (0, 0)
    """Shifts the textures across the UVs."""
    wrap: Annotated[str, Choice("repeat", "clamp", "mirror")] | None = None
    """What the textures show outside 0 to 1. Default: `repeat`, or what a model says."""
    filter: Annotated[str, Choice("linear", "nearest")] | None = None
    """`nearest` shows texels as squares. Default: `linear`, or what a model says."""
    shader: File | None = None
    """Your own GLSL file that defines `Shade`, or `lit.glsl`, `unlit.glsl` or `particle.glsl`."""
    uniforms: Uniforms = Field(default_factory=dict)
    """Values for the shader's uniforms, by name."""
    textures: dict[str, ImageSource] = Field(default_factory=dict)
    """Images for the shader's `sampler2D`s, by name."""
    samplers: Loose[dict[str, Sampling]] = Field(default_factory=dict)
    """How those images are read, by the same names."""
    bounds_padding: Amount = 0
    """The farthest that the shader's `Vertex` moves a vertex, in metres."""
    cull: Annotated[str, Choice("back", "front", "off")] | None = None
    """The faces that are not drawn, in place of `double_sided`."""
    depth_test: Annotated[
        str, Choice(*DEPTH_TESTS, lequal="less_equal", gequal="greater_equal")
    ] = "less_equal"
    """Where it is drawn, by its depth against the scene's. `greater` shows only what is hidden."""
    depth_write: Flag | None = None
    """Whether it hides what is drawn later. Default: on, unless it is transparent or has
    another `depth_test`."""
    keyframes: Loose[tuple[MaterialKeyframe, ...]] = ()
    interpolation: Interpolation = "linear"
    """How values pass from one keyframe to the next."""
    loop: Flag = True
    """Whether the keyframes repeat after the last one."""

    def _check(self) -> None:
        check_order(self.keyframes)
        check_uniform_keyframes(self.keyframes)
