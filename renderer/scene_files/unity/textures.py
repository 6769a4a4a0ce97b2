"""Textures, with their import settings and Unity's channel packing."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Literal

from renderer.assets.image_edits import NormalsFromHeights, Shrink, Swizzle, TransferCurve
from renderer.assets.image_formats import recognizes
from renderer.assets.image_formats.pillow import longest_side
from renderer.assets.images import Image
from renderer.assets.material import fallback_image
from renderer.scene_files.unity.project import Project
from renderer.scene_files.unity.serialization import Fields
from renderer.support.errors import InputError
from renderer.support.files import failed_download_hint, read_bytes
from renderer.support.geometry import Array

Edit = Callable[[Array], Array]
Use = Literal["color", "normal", "mask", "sky"]

IMAGE_SUFFIXES = (".png", ".jpg", ".jpeg", ".tga", ".tif", ".tiff", ".psd", ".exr", ".hdr", ".bmp")

# Unity has metal in red, occlusion in green and smoothness in alpha. This one image then serves as
# our occlusion_texture, metallic_roughness_texture and smoothness_texture.
_MASK = Swizzle("g1ra")
_NORMAL_MAP = 1
_ALPHA_SOURCES = {0: Swizzle("rgb1"), 2: Swizzle("rgbl")}
_BUMP_DEPTH = 1 / 16  # at a heightScale of 1, as a share of the texture's width


class UnityTextures:
    def __init__(self, project: Project, is_gamma: bool) -> None:
        self._project, self._is_gamma = project, is_gamma

    def image(self, field: Fields, use: Use, *more: Edit) -> Image | None:
        """Return the texture that a field refers to, with its import settings and `more` applied.

        The result is None if there is none. A missing or unreadable file is reported.
        """
        project = self._project
        if (path := project.find(field.reference(), "texture")) is None:
            return None
        if (plain := project.load(path, _checked_image, "texture")) is None:
            return None
        edits = (*self._edits(project.importer(path), plain, use), *more)
        slot = "normal" if use == "normal" else "base_color"
        return project.load(path, lambda _: with_stand_in(replace(plain, edits=edits), slot), edits)

    def importer(self, field: Fields) -> Fields:
        """Return the import settings of a texture that `image` has found."""
        return self._project.importer(self._project.paths[field.reference().guid.lower()])

    def sampling(self, field: Fields) -> dict[str, str]:
        """Return a material's `wrap` and `filter`, where they are not the default."""
        settings = self.importer(field)["textureSettings"]
        wrap = {1: "clamp", 2: "mirror"}.get(settings.first("wrapU", "wrapMode").integer())
        nearest = settings["filterMode"].integer(1) == 0
        return {**({"wrap": wrap} if wrap else {}), **({"filter": "nearest"} if nearest else {})}

    def _edits(self, importer: Fields, image: Image, use: Use) -> list[Edit]:
        edits: list[Edit] = []
        platforms = importer["platformSettings"].items()
        default = [p for p in platforms if p["buildTarget"].text() == "DefaultTexturePlatform"]
        largest = (*default, importer)[0]["maxTextureSize"].integer(2048)
        assert isinstance(image.source, bytes)
        if use != "sky" and (longest_side(image.source) or 0) > largest > 0:
            edits.append(Shrink(largest))
        bump, mipmaps = importer["bumpmap"], importer["mipmaps"]
        if use == "normal":
            if bump["convertToNormalMap"].flag():
                edits.append(NormalsFromHeights(_BUMP_DEPTH * bump["heightScale"].number(0.25)))
            return [*edits, Swizzle("rGb1")] if bump["flipGreenChannel"].flag() else edits
        if use != "sky" and (alpha := _ALPHA_SOURCES.get(importer["alphaUsage"].integer(1))):
            edits.append(alpha)
        is_srgb = mipmaps["sRGBTexture"].flag(not mipmaps["linearTexture"].flag())
        is_srgb &= importer["textureType"].integer() != _NORMAL_MAP
        # Unity decodes by the texture's setting, and we by its use. A gamma project never decodes.
        if not self._is_gamma and is_srgb == (use == "mask"):
            edits.append(TransferCurve(encode=not is_srgb))
        return [*edits, _MASK] if use == "mask" else edits


def with_stand_in(image: Image, slot: str) -> Image:
    """Return the image, set to fall back to a plain texel with a warning if it does not decode."""
    return replace(image, stand_in=fallback_image(slot).pixels())


def _checked_image(path: Path) -> Image:
    data = read_bytes(path)
    if what := failed_download_hint(data):
        raise InputError(f"{path}: {what}")
    if not recognizes(data):
        raise InputError(f"{path}: not an image that we read")
    return Image(str(path), data)
