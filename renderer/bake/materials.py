"""Materials as the baker sees them: a few of their values, and small copies of their textures."""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from renderer.assets.images import Image
from renderer.assets.material import SurfaceMaterial, Texture, Wrap
from renderer.assets.material_parameters import TEXTURE_SLOTS
from renderer.evaluation.flatten import Drawable
from renderer.support.geometry import Array
from renderer.support.memo import digest

_COLOR_TEXELS, _CUTOUT_TEXELS = 64, 256  # the size that textures are reduced to
_BAKED_SLOTS = (
    "base_color",
    "emission",
    "metallic_roughness",
    "specular",
    "specular_color",
    "sheen_color",
    "transmission",
    "thickness",
)
_GLASS_KEYS = (
    "transmission",
    "thickness",
    "attenuation_color",
    "attenuation_distance",
    "alpha",
    "alpha_mode",
)
_LEAST_TRANSMISSION = 0.05  # glass that lets less through is taken as opaque, and so reflects
_REDUCED = WeakKeyDictionary[Image, dict[tuple[int, bool], Array]]()


@dataclass(frozen=True, eq=False)
class BakeTexture:
    """A texture reduced to a small (H, W, 4) array of linear floats."""

    pixels: Array
    uv_set: int
    transform: Array
    wraps: tuple[Wrap, Wrap]

    @classmethod
    def of(cls, texture: Texture, size: int, srgb: bool) -> "BakeTexture":
        wraps = texture.sampler.wrap_u, texture.sampler.wrap_v
        transform = np.reshape(texture.transform, (2, 3)).astype(np.float32)
        reduced = _REDUCED.setdefault(texture.image, {})
        if (size, srgb) not in reduced:
            reduced[size, srgb] = texture.image.linear(size, srgb)
        return cls(reduced[size, srgb], texture.uv_set, transform, wraps)

    def at(self, uvs: Array) -> Array:
        """Return (n, 4) nearest texels for (n, 2, 2) coordinates, which hold both UV sets."""
        uv = uvs[:, self.uv_set] @ self.transform[:, :2].T + self.transform[:, 2]
        sides = self.pixels.shape[1::-1]
        x, y = (_wrap(*each) for each in zip(uv.T, self.wraps, sides, strict=True))
        return self.pixels[y, x]


def _wrap(coordinate: Array, mode: Wrap, size: int) -> Array:
    if mode != "clamp":
        coordinate = coordinate % 1 if mode == "repeat" else 1 - np.abs(coordinate % 2 - 1)
    return np.clip(coordinate * size, 0, size - 1).astype(int)


@dataclass(frozen=True, eq=False)
class BakeMaterial:
    """Its methods take n surface points, of the dtype CORNER in scene.py."""

    material: SurfaceMaterial
    """The material without its full-size textures."""
    textures: dict[str, BakeTexture]
    casts_shadows: bool
    is_physical: bool
    """Whether its BRDF is glTF's, and not URP's."""

    @classmethod
    def of(
        cls, material: SurfaceMaterial, casts_shadows: bool, is_physical: bool
    ) -> "BakeMaterial":
        size = _CUTOUT_TEXELS if _has_holes(material) else _COLOR_TEXELS
        textures = {
            slot: BakeTexture.of(texture, size, TEXTURE_SLOTS[slot].srgb)
            for slot, texture in material.textures.items()
            if slot in _BAKED_SLOTS
        }
        return cls(material.changed(textures={}), textures, casts_shadows, is_physical)

    def _texture(self, slot: str, points: Array) -> Array:
        texture = self.textures.get(slot)
        return texture.at(points["uv"]) if texture else np.ones((len(points), 4), np.float32)

    @property
    def has_holes(self) -> bool:
        """Whether rays pass through any of it. Glass and blends are holes that tint them."""
        return _has_holes(self.material)

    @property
    def has_texels(self) -> bool:
        """Whether it may reflect or give off light, as plain glass does not."""
        material = self.material
        if not material.filters_light or any(material.emission) or "transmission" in self.textures:
            return True
        if not material.is_glass:
            return material.alpha >= 1
        return material.transmission * (1 - material.metallic) < _LEAST_TRANSMISSION

    def _coverage(self, points: Array) -> Array:
        material = self.material
        alpha = self._texture("base_color", points)[:, 3] * points["color"][:, 3] * material.alpha
        if material.alpha_mode == "mask":
            return alpha >= material.alpha_cutoff
        return alpha if material.alpha_mode == "blend" else np.ones_like(alpha)

    def _color(self, points: Array) -> Array:
        texel = self._texture("base_color", points) * points["color"]
        return texel[:, :3] * self.material.base_color

    def _reflectance(self, points: Array) -> Array:
        """Return (n, 3): the non-metal's F0."""
        material = self.material
        tint = self._texture("specular_color", points)[:, :3] * material.specular_color
        scale = self._texture("specular", points)[:, 3:] * material.specular
        return np.minimum(material.reflectance * tint, 1) * scale

    def _grazing_reflectance(self, points: Array, head_on: Array) -> Array:
        """Return (n,): the non-metal's F90 in the physical BRDF, from its largest F0."""
        scale = self._texture("specular", points)[:, 3] * self.material.specular
        return np.minimum(50 * head_on, scale)

    def gloss(self, points: Array) -> Array:
        """Return (n, 3): the F0, F90 and α of the dielectric's specular layer, or 0 if unused."""
        if not self.is_physical or self.material.shader == "unlit.glsl":
            return np.zeros((len(points), 3), np.float32)
        head_on, (metallic, alpha) = self._reflectance(points), self.metallic_and_alpha(points)
        fresnel = head_on.mean(axis=1), self._grazing_reflectance(points, head_on.max(axis=1))
        return np.column_stack(
            [*(each * (1 - metallic) for each in fresnel), alpha * head_on.any(axis=1)]
        )

    def _transmission(self, points: Array) -> Array:
        if not self.material.is_glass:
            return np.zeros(len(points))
        transmission = self.material.transmission * self._texture("transmission", points)[:, 0]
        return transmission * (1 - self.metallic_and_alpha(points)[0])

    def is_solid(self, points: Array) -> Array:
        return (self._coverage(points) >= 1) & (self._transmission(points) < _LEAST_TRANSMISSION)

    def transmittance(self, points: Array, cosines: Array) -> Array:
        """Return (n, 3): what glass lets through, as in the shadow maps.

        `cosines` are between its front's normal and the direction to the light. Thick glass counts
        once, where the light enters it. Where it is solid it has texels, which stop rays instead.
        """
        material, coverage = self.material, self._coverage(points)[:, None].astype(np.float32)
        thickness = self._texture("thickness", points)[:, 1] * points["scale"] * material.thickness
        depths = thickness[:, None] / material.attenuation_distance
        head_on = self._reflectance(points).max(axis=1)
        if self.is_physical:
            grazing, power = self._grazing_reflectance(points, head_on), 5
        else:
            grazing, power = np.minimum(material.smoothness + head_on, 1) * material.specular, 4
        reflected = head_on + (grazing - head_on) * (1 - np.abs(cosines)) ** power
        passed = self._transmission(points) * (1 - reflected)
        color = self._color(points) * np.power(material.attenuation_color, depths)
        coverage *= ~(self.is_solid(points) | (material.is_thick_glass & (cosines < 0)))[:, None]
        return np.clip(1 - coverage + coverage * passed[:, None] * color, 0, 1)

    def albedo_and_emission(self, points: Array) -> tuple[Array, Array]:
        """Return both as (n, 3). The albedo includes any specular reflectance but `gloss`."""
        material, color = self.material, self._color(points)
        if material.shader == "unlit.glsl":
            return 0 * color, color + material.emission
        metallic = material.metallic * self._texture("metallic_roughness", points)[:, 2:3]
        top = self._reflectance(points) * (1 - metallic)
        albedo = color if self.is_physical else _layered(top, color)
        if any(material.sheen_color):
            # Its mean over directions, for the fit in sheen.glsl.
            share = 0.31 * (1 - material.sheen_smoothness)
            albedo = _layered(
                self._texture("sheen_color", points)[:, :3] * material.sheen_color * share, albedo
            )
        return albedo.clip(0, 1), self._texture("emission", points)[:, :3] * material.emission

    def metallic_and_alpha(self, points: Array) -> tuple[Array, Array]:
        """Return both as (n,). Alpha is GGX's: the square of the perceptual roughness."""
        material, texel = self.material, self._texture("metallic_roughness", points)
        return material.metallic * texel[:, 2], ((1 - material.smoothness) * texel[:, 1]) ** 2


def _has_holes(material: SurfaceMaterial) -> bool:
    return material.alpha_mode == "mask" or material.filters_light


def _layered(top: Array, under: Array) -> Array:
    """Return the (n, 3) albedo of one layer over another."""
    return under * (1 - top.max(axis=1, keepdims=True)) + top


def material_digest(drawable: Drawable, is_physical: bool) -> str:
    """Return a digest of only what the baker reads, so that other edits cause no bake."""
    material = drawable.material
    return digest(
        [material.base_color, material.metallic, material.reflectance, material.emission],
        [
            material.specular,
            material.specular_color,
            material.sheen_color,
            material.sheen_smoothness,
        ],
        [
            is_physical,
            material.smoothness if is_physical or material.metallic or material.is_glass else None,
        ],
        [getattr(material, key) for key in _GLASS_KEYS] if material.filters_light else None,
        [material.alpha, material.alpha_cutoff] if material.alpha_mode == "mask" else None,
        [material.double_sided, material.shader == "unlit.glsl", drawable.cast_shadows],
        [slot in material.textures and material.textures[slot].digest for slot in _BAKED_SLOTS],
    )


def shape_digest(drawable: Drawable, is_physical: bool) -> object:
    """Return the part of `material_digest` that decides where rays go."""
    material = drawable.material
    if _has_holes(material):
        return material_digest(drawable, is_physical)
    return material.double_sided, drawable.cast_shadows
