"""Every parameter of the standard material, declared once.

Each line here defines a key in scene files and Python, a widget in the viewer, a row in the scene
reference, a field of SurfaceMaterial, and where glTF's reader finds the value. Numbers and colours
also become fields of `uMaterial` in GLSL, in camelCase. A key `SLOT_texture` is a texture slot.
"""

from dataclasses import dataclass, field
from typing import Annotated, Any

from renderer.validation.annotations import (
    Amount,
    Color,
    Flag,
    Fraction,
    ImageSource,
    Positive,
    Real,
)
from renderer.validation.table import Table
from renderer.validation.values import Choice, Number, ValueType


@dataclass(frozen=True)
class Gltf:
    """Where a glTF material holds a parameter."""

    path: str
    """Keys joined by dots. One that starts with `KHR_` is an extension."""
    default: Any = None
    """glTF's own default, which may differ from ours."""
    inverted: bool = False
    """Whether ours is 1 minus glTF's, as smoothness is of roughness."""
    channel: int | None = None
    """Which of a list of numbers to take."""
    times: str | None = None
    """The path of a number that multiplies it."""
    radians: bool = False
    """Whether it is an angle, which we keep in degrees."""


@dataclass(frozen=True, eq=False)
class Map:
    """How a texture slot is read."""

    srgb: bool = False
    own_sampler: bool = False
    """Whether it is common enough to have a texture to itself, and not a layer of the array."""
    fallback: tuple[int, int, int] = (255, 255, 255)
    """The texel that replaces an image that is missing."""
    neutral: dict[str, Any] = field(default_factory=dict)
    """Defaults for the values that this texture multiplies, used when a scene gives it."""


_PBR, _COAT = "pbrMetallicRoughness", "KHR_materials_clearcoat"
_SPECULAR, _SHEEN = "KHR_materials_specular", "KHR_materials_sheen"
_FILM, _BRUSHED = "KHR_materials_iridescence", "KHR_materials_anisotropy"
_GLASS, _VOLUME = "KHR_materials_transmission", "KHR_materials_volume"
_WHITE, _FLAT_NORMAL = (1.0, 1.0, 1.0), (128, 128, 255)
_ALPHA_MODE = Choice("opaque", "mask", "blend", "additive", cutout="mask", transparent="blend")


MAX_IOR = 1000
Ior = Annotated[float, Number(1, MAX_IOR)]


def reflectance_of(ior: float) -> float:
    """Return the share of light that a surface in air reflects head on, by Fresnel's equations."""
    return round(((ior - 1) / (ior + 1)) ** 2, 9)


class MaterialParameters(Table):
    base_color: Annotated[Color, Gltf(f"{_PBR}.baseColorFactor", _WHITE)] = (0.8, 0.8, 0.8)
    """With `base_color_texture`, the default is white."""
    metallic: Annotated[Fraction, Gltf(f"{_PBR}.metallicFactor", 1)] = 0
    smoothness: Annotated[Fraction, Gltf(f"{_PBR}.roughnessFactor", 1, inverted=True)] = 0.5
    """1 is a mirror. It is 1 minus glTF's roughness."""
    reflectance: Fraction = 0.04
    """Of the non-metal part. With smoothness 0, 0 is pure Lambert. `ior` sets its default."""
    emission: Annotated[
        Color,
        Gltf("emissiveFactor", (0, 0, 0), times="KHR_materials_emissive_strength.emissiveStrength"),
    ] = (0, 0, 0)
    """Radiance. With `emission_texture`, the default is white."""
    clear_coat: Annotated[Fraction, Gltf(f"{_COAT}.clearcoatFactor", 0)] = 0
    """How much of a layer of varnish lies on top."""
    clear_coat_smoothness: Annotated[
        Fraction, Gltf(f"{_COAT}.clearcoatRoughnessFactor", 0, inverted=True)
    ] = 1
    alpha: Annotated[Fraction, Gltf(f"{_PBR}.baseColorFactor", (1, 1, 1, 1), channel=3)] = 1
    """Opacity."""
    alpha_mode: Annotated[str, _ALPHA_MODE, Gltf("alphaMode", "OPAQUE")] = "opaque"
    """With an `alpha` below 1, the default is `blend`."""
    alpha_cutoff: Annotated[Amount, Gltf("alphaCutoff", 0.5)] = 0.5
    """Where `mask` and `alpha_clip` cut."""
    alpha_clip: Flag = False
    """With `blend` or `additive`, also cuts holes where alpha is below `alpha_cutoff`."""
    double_sided: Annotated[Flag, Gltf("doubleSided", False)] = False
    """Whether its back is drawn, and lit, too."""
    preserve_specular: Flag = False
    """With `blend`, alpha fades only the diffuse light, and reflections stay as on glass."""
    specular_highlights: Flag = True
    """Off, point, spot and directional lights leave no highlight."""
    environment_reflections: Flag = True
    """Off, it reflects no probes, but only a blur of the environment."""

    base_color_texture: Annotated[
        ImageSource | None,
        Gltf(f"{_PBR}.baseColorTexture"),
        Map(srgb=True, own_sampler=True, fallback=(200, 200, 200), neutral={"base_color": _WHITE}),
    ] = None
    """sRGB colour and alpha."""
    metallic_roughness_texture: Annotated[
        ImageSource | None,
        Gltf(f"{_PBR}.metallicRoughnessTexture"),
        Map(neutral={"metallic": 1.0, "smoothness": 0.0}),
    ] = None
    """Roughness in green and metal in blue. With it, the defaults are metallic 1, smoothness 0."""
    smoothness_texture: Annotated[ImageSource | None, Map(neutral={"smoothness": 1.0})] = None
    """In alpha, as in specular-glossiness maps. With it, the default is `smoothness` 1."""
    normal_texture: Annotated[
        ImageSource | None, Gltf("normalTexture"), Map(own_sampler=True, fallback=_FLAT_NORMAL)
    ] = None
    """Tangent space, green up."""
    normal_scale: Annotated[Real, Gltf("normalTexture.scale", 1)] = 1
    """Deepens or flattens `normal_texture`."""
    occlusion_texture: Annotated[ImageSource | None, Gltf("occlusionTexture"), Map()] = None
    """In red."""
    occlusion_strength: Annotated[Fraction, Gltf("occlusionTexture.strength", 1)] = 1
    emission_texture: Annotated[
        ImageSource | None,
        Gltf("emissiveTexture"),
        Map(srgb=True, own_sampler=True, fallback=(0, 0, 0), neutral={"emission": _WHITE}),
    ] = None
    """sRGB colour."""
    clear_coat_texture: Annotated[
        ImageSource | None, Gltf(f"{_COAT}.clearcoatTexture"), Map(neutral={"clear_coat": 1.0})
    ] = None
    """In red. With it, the default is `clear_coat` 1."""
    clear_coat_roughness_texture: Annotated[
        ImageSource | None,
        Gltf(f"{_COAT}.clearcoatRoughnessTexture"),
        Map(neutral={"clear_coat_smoothness": 0.0}),
    ] = None
    """In green. With it, the default is `clear_coat_smoothness` 0."""
    clear_coat_normal_texture: Annotated[
        ImageSource | None, Gltf(f"{_COAT}.clearcoatNormalTexture"), Map(fallback=_FLAT_NORMAL)
    ] = None
    """Tangent space, green up."""
    clear_coat_normal_scale: Annotated[Real, Gltf(f"{_COAT}.clearcoatNormalTexture.scale", 1)] = 1
    """Deepens or flattens `clear_coat_normal_texture`."""

    specular: Annotated[Fraction, Gltf(f"{_SPECULAR}.specularFactor", 1)] = 1
    """Scales the non-metal's reflection at every angle."""
    specular_texture: Annotated[ImageSource | None, Gltf(f"{_SPECULAR}.specularTexture"), Map()] = (
        None
    )
    """In alpha."""
    specular_color: Annotated[Color, Gltf(f"{_SPECULAR}.specularColorFactor", _WHITE)] = _WHITE
    """Multiplies `reflectance`. With a `reflectance` of 1, it is URP's specular workflow."""
    specular_color_texture: Annotated[
        ImageSource | None, Gltf(f"{_SPECULAR}.specularColorTexture"), Map(srgb=True)
    ] = None
    """sRGB colour."""

    sheen_color: Annotated[Color, Gltf(f"{_SHEEN}.sheenColorFactor", (0, 0, 0))] = (0, 0, 0)
    """Of the fibres that make cloth shine at a slant. With a texture, the default is white."""
    sheen_color_texture: Annotated[
        ImageSource | None,
        Gltf(f"{_SHEEN}.sheenColorTexture"),
        Map(srgb=True, neutral={"sheen_color": _WHITE}),
    ] = None
    """sRGB colour."""
    sheen_smoothness: Annotated[
        Fraction, Gltf(f"{_SHEEN}.sheenRoughnessFactor", 0, inverted=True)
    ] = 0.5
    """Higher keeps the sheen nearer to the silhouette."""
    sheen_roughness_texture: Annotated[
        ImageSource | None,
        Gltf(f"{_SHEEN}.sheenRoughnessTexture"),
        Map(neutral={"sheen_smoothness": 0.0}),
    ] = None
    """In alpha. With it, the default is `sheen_smoothness` 0."""

    iridescence: Annotated[Fraction, Gltf(f"{_FILM}.iridescenceFactor", 0)] = 0
    """How much of a thin film, as of soap or oil, colours the reflection."""
    iridescence_texture: Annotated[
        ImageSource | None, Gltf(f"{_FILM}.iridescenceTexture"), Map(neutral={"iridescence": 1.0})
    ] = None
    """In red. With it, the default is `iridescence` 1."""
    iridescence_ior: Annotated[Ior, Gltf(f"{_FILM}.iridescenceIor", 1.3)] = 1.3
    """The film's index of refraction."""
    iridescence_thickness: Annotated[Amount, Gltf(f"{_FILM}.iridescenceThicknessMaximum", 400)] = (
        400
    )
    """The film's, in nanometres."""
    iridescence_min_thickness: Annotated[
        Amount, Gltf(f"{_FILM}.iridescenceThicknessMinimum", 100)
    ] = 100
    """The film's, where `iridescence_thickness_texture` is black."""
    iridescence_thickness_texture: Annotated[
        ImageSource | None, Gltf(f"{_FILM}.iridescenceThicknessTexture"), Map()
    ] = None
    """In green."""

    anisotropy_strength: Annotated[Fraction, Gltf(f"{_BRUSHED}.anisotropyStrength", 0)] = 0
    """Stretches reflections along the U of the mesh's UVs, as on brushed metal."""
    anisotropy_rotation: Annotated[
        Real, Gltf(f"{_BRUSHED}.anisotropyRotation", 0, radians=True)
    ] = 0
    """Turns that direction anticlockwise."""
    anisotropy_texture: Annotated[
        ImageSource | None,
        Gltf(f"{_BRUSHED}.anisotropyTexture"),
        Map(fallback=(255, 128, 255), neutral={"anisotropy_strength": 1.0}),
    ] = None
    """A direction in red and green, and a strength in blue, whose default becomes 1."""

    transmission: Annotated[Fraction, Gltf(f"{_GLASS}.transmissionFactor", 0)] = 0
    """1 is glass, tinted by `base_color` and frosted by a low `smoothness`."""
    transmission_texture: Annotated[
        ImageSource | None,
        Gltf(f"{_GLASS}.transmissionTexture"),
        Map(neutral={"transmission": 1.0}),
    ] = None
    """In red. With it, the default is `transmission` 1."""
    ior: Annotated[Ior, Gltf("KHR_materials_ior.ior", 1.5)] = 1.5
    """The index of refraction: 1.33 for water, 2.42 for diamond."""
    thickness: Annotated[Amount, Gltf(f"{_VOLUME}.thicknessFactor", 0)] = 0
    """Of solid glass, in the mesh's own units. At 0 it is a thin wall, which bends no light."""
    thickness_texture: Annotated[ImageSource | None, Gltf(f"{_VOLUME}.thicknessTexture"), Map()] = (
        None
    )
    """In green."""
    attenuation_color: Annotated[Color, Gltf(f"{_VOLUME}.attenuationColor", _WHITE)] = _WHITE
    """What is left of white light after `attenuation_distance` in solid glass."""
    attenuation_distance: Annotated[Positive, Gltf(f"{_VOLUME}.attenuationDistance", 1e9)] = 1
    """Metres."""


def _marked(marker: type) -> dict[str, Any]:
    return {
        key: each
        for key, declared in MaterialParameters.model_fields.items()
        for each in declared.metadata
        if isinstance(each, marker)
    }


GLTF_SOURCES: dict[str, Gltf] = _marked(Gltf)
TEXTURE_SLOTS: dict[str, Map] = {
    key.removesuffix("_texture"): each for key, each in _marked(Map).items()
}
VALUE_TYPES: dict[str, ValueType] = _marked(ValueType)
DEFAULT_VALUES: dict[str, Any] = {
    key: value_type.parse(MaterialParameters.model_fields[key].default)
    for key, value_type in VALUE_TYPES.items()
}
"""The default of each parameter that is not a texture."""
