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

_ALPHA_MODE = Choice("opaque", "mask", "blend", "additive", cutout="mask", transparent="blend")
_UNIFORM = Either(
    ANY_NUMBER, Switch(), Vector(ANY_NUMBER, None), Colour(), Numbers("rows", (-1, -1))
)


class Material(Entry):
    """URP's Lit material. A texture multiplies its value, with channels as in glTF."""

    base_color: Color = (0.8, 0.8, 0.8)
    """With `base_color_texture`, the default is white."""
    metallic: Fraction = 0
    smoothness: Fraction = 0.5
    """1 is a mirror. It is 1 minus glTF's roughness."""
    reflectance: Fraction = 0.04
    """Of the non-metal part. With smoothness 0, 0 is pure Lambert."""
    emission: Color = (0, 0, 0)
    """Radiance. With `emission_texture`, the default is white."""
    clear_coat: Fraction = 0
    """How much of a layer of varnish lies on top."""
    clear_coat_smoothness: Fraction = 1
    alpha: Fraction = 1
    """Opacity."""
    alpha_mode: Annotated[str, _ALPHA_MODE] = "opaque"
    """With an `alpha` below 1, the default is `blend`."""
    alpha_cutoff: Amount = 0.5
    """Where `mask` cuts."""
    double_sided: Flag = False
    """Whether its back is drawn, and lit, too."""
    base_color_texture: ImageSource | None = None
    """sRGB colour and alpha."""
    metallic_roughness_texture: ImageSource | None = None
    """Roughness in green and metal in blue. With it, the defaults are metallic 1, smoothness 0."""
    normal_texture: ImageSource | None = None
    """Tangent space, green up."""
    normal_scale: Real = 1
    """Deepens or flattens `normal_texture`."""
    occlusion_texture: ImageSource | None = None
    """In red."""
    occlusion_strength: Fraction = 1
    emission_texture: ImageSource | None = None
    """sRGB colour."""
    tiling: Pair = (1, 1)
    """How often the textures repeat across the UVs."""
    offset: Pair = (0, 0)
    """Shifts the textures across the UVs."""
    shader: File | None = None
    """Your own GLSL file that defines `Shade`, or `lit.glsl`, `unlit.glsl` or `particle.glsl`."""
    uniforms: dict[str, Annotated[Any, _UNIFORM]] = Field(default_factory=dict)
    """Values for the shader's uniforms, by name."""
    textures: dict[str, ImageSource] = Field(default_factory=dict)
    """Images for the shader's `sampler2D`s, by name. They are data: sRGB is not decoded."""
