"""The keys of full-screen effects, and those that they share with a material's shader."""

from collections.abc import Iterable
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from renderer.scene.schema.common import Entry, Interpolation, Keyframe, check_order
from renderer.validation.annotations import File, Flag, ImageSource, Loose
from renderer.validation.table import Table
from renderer.validation.values import (
    ANY_NUMBER,
    Boolean,
    Choice,
    ColorValue,
    Either,
    NumberArray,
    Vector,
)

_UNIFORM = Either(
    ANY_NUMBER, Boolean(), Vector(ANY_NUMBER, None), ColorValue(), NumberArray("rows", (-1, -1))
)
Uniforms = dict[str, Annotated[Any, _UNIFORM]]
_INJECTION_POINT = Choice(
    "before_transparents",
    "before_post_processing",
    "after_post_processing",
    before_rendering_transparents="before_transparents",
    before_rendering_post_processing="before_post_processing",
    after_rendering_post_processing="after_post_processing",
)


class Sampling(Table):
    """How one of a shader's own textures is read."""

    wrap: Annotated[str, Choice("repeat", "clamp")] = "repeat"
    filter: Annotated[str, Choice("linear", "nearest", point="nearest", bilinear="linear")] = (
        "linear"
    )
    color_space: Annotated[str, Choice("linear", "srgb")] = "linear"
    """`srgb` is for colours: their bytes are decoded."""


def check_uniform_keyframes(keyframes: Iterable[Any]) -> None:
    shapes: dict[str, tuple[int, ...]] = {}
    for each in keyframes:
        for name, value in each.uniforms.items():
            if shapes.setdefault(name, np.shape(value)) != np.shape(value):
                raise ValueError(
                    f"at {each.time:g} s the uniform '{name}' has another number of values than "
                    "before; give it as many in each keyframe"
                )


class EffectKeyframe(Keyframe):
    """An effect at one time. Each uniform is interpolated between the keyframes that have it."""

    uniforms: Uniforms = Field(default_factory=dict)


class Effect(Entry):
    """A full-screen shader. Those at one injection point run in the order of their list."""

    shader: File
    """A GLSL file that defines `vec4 Effect(vec2 uv)`."""
    enabled: Flag = True
    injection_point: Annotated[str, _INJECTION_POINT] = "before_post_processing"
    """The first two get linear radiance. The last gets tone-mapped colours, and so is in no
    `.exr` or `.npy`."""
    uniforms: Uniforms = Field(default_factory=dict)
    """Values for the shader's uniforms, by name."""
    textures: dict[str, ImageSource] = Field(default_factory=dict)
    """Images for the shader's `sampler2D`s, by name."""
    samplers: Loose[dict[str, Sampling]] = Field(default_factory=dict)
    """How those images are read, by the same names."""
    keyframes: Loose[tuple[EffectKeyframe, ...]] = ()
    interpolation: Interpolation = "linear"
    """How values pass from one keyframe to the next."""
    loop: Flag = True
    """Whether the keyframes repeat after the last one."""

    def _check(self) -> None:
        check_order(self.keyframes)
        check_uniform_keyframes(self.keyframes)
