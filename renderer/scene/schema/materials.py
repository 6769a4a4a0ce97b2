from typing import Annotated, Any

from pydantic import Field

from renderer.scene.schema.common import Entry
from renderer.scene.values import (
    ANY_NUMBER,
    Amount,
    Choice,
    Color,
    Colour,
    Either,
    File,
    Flag,
    Fraction,
    ImageSource,
    Numbers,
    Pair,
    Real,
    Switch,
    Vector,
)

_UNIFORM = Either(
    ANY_NUMBER, Switch(), Vector(ANY_NUMBER, None), Colour(), Numbers("rows", (-1, -1))
)


class Material(Entry):
    """URP's Lit material. A texture multiplies its value, with channels as in glTF."""

    base_color: Color = (0.8, 0.8, 0.8)
    """With `base_color_texture`, the default is white."""
    metallic: Fraction = 0
    smoothness: Fraction = 0.5
    reflectance: Fraction = 0.04
    """Of the non-metal part. With smoothness 0, 0 is pure Lambert."""
    emission: Color = (0, 0, 0)
    """Radiance. With `emission_texture`, the default is white."""
    clear_coat: Fraction = 0
    clear_coat_smoothness: Fraction = 1
    alpha: Fraction = 1
    alpha_mode: Annotated[
        str,
        Choice("opaque", "mask", "blend", "additive", cutout="mask", transparent="blend"),
    ] = "opaque"
    """With an `alpha` below 1, the default is `blend`."""
    alpha_cutoff: Amount = 0.5
    """Where `mask` cuts."""
    double_sided: Flag = False
    base_color_texture: ImageSource | None = None
    """sRGB colour and alpha."""
    metallic_roughness_texture: ImageSource | None = None
    """Roughness in green and metal in blue. With it, the defaults are metallic 1, smoothness 0."""
    normal_texture: ImageSource | None = None
    """Tangent space, green up."""
    normal_scale: Real = 1
    occlusion_texture: ImageSource | None = None
    """In red."""
    occlusion_strength: Fraction = 1
    emission_texture: ImageSource | None = None
    tiling: Pair = (1, 1)
    """How often the textures repeat across the UVs."""
    offset: Pair = (0, 0)
    shader: File | None = None
    """A GLSL file that defines `Shade`: your own, or `unlit.glsl`, `particle.glsl` or
    `lit.glsl`."""
    uniforms: dict[str, Annotated[Any, _UNIFORM]] = Field(default_factory=dict)
    """Values for the shader's uniforms, by name."""
    textures: dict[str, ImageSource] = Field(default_factory=dict)
    """Images for the shader's `sampler2D`s, by name. They are data: sRGB is not decoded."""
