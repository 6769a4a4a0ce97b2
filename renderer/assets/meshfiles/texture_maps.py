"""The separate maps of MTL and FBX materials, packed into textures with glTF's channels."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from renderer.assets.image_edits import as_uint8, enlarged, normals_from_heights
from renderer.assets.images import Image
from renderer.assets.material import Texture, fallback_image
from renderer.support.errors import InputError, Warnings
from renderer.support.geometry import Ints, luminance

MISSING_TEXTURE = "plain textures stand in for missing ones: {}; put them beside the model"

# The height from black to white, as a share of the image's width. The formats give it no unit.
_BUMP_DEPTH = 1 / 256
_PACKED_ROLES = {1: "roughness", 2: "metallic"}  # by channel of the metallic_roughness texture


@dataclass(frozen=True)
class TextureMap:
    texture: Texture
    channel: str | None = None
    """r, g, b, m (matte) or l (luminance)."""
    is_missing: bool = False
    bump_scale: float = 1.0

    @classmethod
    def missing(cls, role: str) -> "TextureMap":
        return cls(Texture(fallback_image(role)), is_missing=True)


@dataclass
class PackedMaps:
    textures: dict[str, Texture]
    """By slot."""
    roles: set[str]
    """Which of base_color, emission, opacity, roughness, metallic and normal have a map."""
    normal_scale: float


class MapPacker:
    """Packs the maps of one model's materials, and shares the results between them."""

    def __init__(self, warnings: Warnings) -> None:
        self._warnings = warnings
        self._packed: dict[tuple[object, ...], Image] = {}

    def pack(self, by_role: dict[str, TextureMap]) -> PackedMaps:
        """Return one material's textures. The roles are those of PackedMaps, and `bump`."""
        # If one of these maps is missing, the material's own value is used instead.
        unneeded = "roughness", "metallic", "bump"
        maps = {r: each for r, each in by_role.items() if not (each.is_missing and r in unneeded)}
        if bump := maps.pop("bump", None):
            self._add_bump(maps, bump)

        roles = set(maps)
        textures = {r: maps[r].texture for r in roles & {"base_color", "emission", "normal"}}
        try:
            if "opacity" in maps:
                textures["base_color"] = self._pack(maps.get("base_color"), {3: maps["opacity"]})
        except InputError as error:
            self._warnings.add("an opacity map is left out: {}", str(error))
            roles.remove("opacity")
        try:
            if channels := {at: maps[role] for at, role in _PACKED_ROLES.items() if role in maps}:
                textures["metallic_roughness"] = self._pack(None, channels)
        except InputError as error:
            self._warnings.add("a roughness or metallic map is left out: {}", str(error))
            roles -= {"roughness", "metallic"}
        normal_scale = maps["normal"].bump_scale if "normal" in maps else 1.0
        return PackedMaps(dict(sorted(textures.items())), roles, normal_scale)

    def _add_bump(self, maps: dict[str, TextureMap], bump: TextureMap) -> None:
        """Add a normal map made from a bump map. A bluish bump map is a normal map already."""
        image = bump.texture.image
        if "normal" in maps:
            if image is not maps["normal"].texture.image:
                self._warnings.add("a normal map replaces the bump map {}", Path(image.name).name)
            return
        if (key := ("bump", image, bump.channel)) not in self._packed:
            try:
                red, _, blue, _ = image.pixels()[::8, ::8].mean(axis=(0, 1))
            except InputError as error:
                self._warnings.add("a bump map is left out: {}", str(error))
                return
            if blue <= 1.3 * red:
                heights, repeats = _scalar(bump, False), bump.texture.sampler.wrap_u == "repeat"
                image = Image(image.name, normals_from_heights(heights, _BUMP_DEPTH, repeats))
            self._packed[key] = image
        maps["normal"] = replace(bump, texture=replace(bump.texture, image=self._packed[key]))

    def _pack(self, color: TextureMap | None, channels: dict[int, TextureMap]) -> Texture:
        """Return one texture: a colour map or white, with some channels from scalar maps."""
        maps = [each for each in (color, *channels.values()) if each]
        present = [each.texture for each in maps if not each.is_missing] or [maps[0].texture]
        if len({each.transform for each in present}) > 1:
            self._warnings.add(
                "{} shares a texture with another map, and takes that one's scale and offset",
                Path(present[-1].image.name).name,
            )
        if len({each.uv_set for each in present}) > 1:
            self._warnings.add(
                "{} shares a texture with another map, and takes that one's UV set",
                Path(present[-1].image.name).name,
            )
        sources = (*channels, *((each.texture.image, each.channel) for each in maps))
        if sources not in self._packed:
            self._packed[sources] = Image(present[0].image.name, _packed_pixels(color, channels))
        return replace(present[0], image=self._packed[sources])


def _packed_pixels(color: TextureMap | None, channels: dict[int, TextureMap]) -> Ints:
    """Return (H, W, 4) uint8, as large as the largest of the maps."""
    white = np.full((1, 1, 4), 255, np.uint8)
    base = as_uint8(color.texture.image.pixels(), True) if color else white
    planes = {at: _scalar(each, prefers_alpha=at == 3) for at, each in channels.items()}
    height, width = np.max([each.shape[:2] for each in (base, *planes.values())], axis=0)

    packed = enlarged(base, height, width)
    for at, plane in planes.items():
        packed[..., at] = enlarged(plane, height, width)
    return packed


def _scalar(source: TextureMap, prefers_alpha: bool) -> Ints:
    """Return (H, W) uint8: the channel that the map names, else any alpha, else luminance."""
    pixels = as_uint8(source.texture.image.pixels(), False)
    if source.channel in ("r", "g", "b"):
        return pixels[..., "rgb".index(source.channel)]
    wants_alpha = source.channel == "m" or (prefers_alpha and not source.channel)
    if wants_alpha and pixels[..., 3].min() < 255:
        return pixels[..., 3]
    return np.rint(luminance(pixels[..., :3])).astype(np.uint8)
