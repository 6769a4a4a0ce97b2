"""FBX textures: their images, and how they lie on a mesh."""

from dataclasses import replace
from pathlib import Path, PureWindowsPath

import numpy as np

from renderer.assets.fbx.extract import Data
from renderer.assets.image_edits import Swizzle
from renderer.assets.images import Image
from renderer.assets.material import Sampler, Texture
from renderer.assets.mesh import FARTHEST_VERTEX
from renderer.assets.meshfiles.linked_files import LinkedFiles
from renderer.assets.meshfiles.texture_maps import MISSING_TEXTURE, TextureMap
from renderer.support import geometry
from renderer.support.errors import Warnings
from renderer.support.files import decode_text
from renderer.support.geometry import Floats

_FLIP_V = np.array([[1, 0, 0], [0, -1, 1], [0, 0, 1]])


class FbxTextures:
    def __init__(self, files: LinkedFiles, from_blender: bool, warnings: Warnings) -> None:
        self._files, self._from_blender, self._warnings = files, from_blender, warnings
        self._images: dict[tuple[bytes | Path, str], Image] = {}

    def get(self, texture: Data, role: str, second_uv_set: str | None) -> TextureMap:
        """Return a map. If `texture` has a `swizzle`, its image's channels are rearranged so."""
        name = PureWindowsPath(decode_text(texture["name"])).name
        if texture["is_shader"] and not name:
            self._warnings.add("procedural textures are left out: {}; bake them to images", role)
            return TextureMap.missing(role)
        source = texture["content"] or (name and self._files.find(texture["name"]))
        if not source:
            self._warnings.add(MISSING_TEXTURE, name or "one with no name")
            return TextureMap.missing(role)
        for is_so, cause in (
            (texture["is_layered"], "of a layered texture, only one layer is used: {}"),
            (texture["is_shader"], "of a texture made by a shader, only its image is used: {}"),
            (texture["CurrentMappingType"], "projected textures use the mesh's UVs: {}"),
            (texture["Texture_alpha"] < 1, "textures with a partial amount are used in full: {}"),
        ):
            if is_so:
                self._warnings.add(cause, name)
        with np.errstate(divide="ignore"):
            transform = _FLIP_V @ self._image_from_uv(texture) @ _FLIP_V
        if not (np.abs(transform) < FARTHEST_VERTEX).all():
            self._warnings.add("a texture's transform is not finite, and is left out: {}", name)
            transform = np.eye(3)
        mapped = Texture(
            self._image(source, name, texture.get("swizzle", "")),
            Sampler(*("clamp" if each else "repeat" for each in texture["clamps"])),  # type: ignore[arg-type]
            int(texture["uv_set"] == second_uv_set),
            tuple(transform[:2].ravel().tolist()),
        )
        return TextureMap(mapped, "l" if texture["alpha_is_luminance"] else None)

    def _image(self, source: bytes | Path, name: str, swizzle: str) -> Image:
        if (source, swizzle) not in self._images:
            if swizzle:
                image = replace(self._image(source, name, ""), edits=(Swizzle(swizzle),))
            else:
                image = Image(name, source) if isinstance(source, bytes) else Image.open(source)
            self._images[source, swizzle] = image
        return self._images[source, swizzle]

    def _image_from_uv(self, texture: Data) -> Floats:
        """Return a (3, 3) matrix, with v up. ufbx's own collapses the UVs if they are swapped."""
        scale, degrees = np.array(texture["Scaling"], float), np.array(texture["Rotation"])
        if self._from_blender:  # it writes the inverse of both, and the angles in radians
            scale, degrees = 1 / scale, -np.degrees(degrees)
        x, y, z = geometry.rotation_from_euler(np.diag(degrees))
        turn, matrix = (z @ y @ x)[:2, :2], np.eye(3)
        offset, turned_at, scaled_at = (
            np.array(texture[key][:2])
            for key in ("Translation", "TextureRotationPivot", "TextureScalingPivot")
        )
        matrix[:2, :2] = turn * scale[:2]
        matrix[:2, 2] = offset + turned_at + turn @ (scaled_at * (1 - scale[:2]) - turned_at)
        return matrix[[1, 0, 2]] if texture["UVSwap"] else matrix
