"""Unlit pieces that keep their own texture, such as leaves, with light as their vertex colours."""

from dataclasses import replace
from typing import Any

import numpy as np

from renderer.assets.images import Image
from renderer.assets.material import Texture
from renderer.export.gltf.materials import as_bytes, srgb_bytes
from renderer.export.gltf.pieces import Piece, turned_over
from renderer.export.gltf.surface_colors import matte_color
from renderer.scene_files.unity.report import Report
from renderer.support.color import linear_from_srgb
from renderer.support.geometry import Floats, luminance

_GLASS_ALPHA = 0.1  # of a clear pane, for the light that it reflects
_BRIGHT = 98  # the percentile of a texture's texels that may be raised to white


def lit_by_vertex(
    piece: Piece, sides: list[Floats], exposure: float, report: Report
) -> list[Piece]:
    """Return a piece for each of `sides`: the (vertices, 3) light on its front, and on its back."""
    mesh, material = piece.mesh, piece.material
    values: dict[str, Any] = {"shader": "unlit.glsl", "emission": (0, 0, 0), "transmission": 0}
    texture = material.textures.get("base_color")
    values["textures"] = {"base_color": texture} if texture else {}
    if material.shader == "unlit.glsl":
        color = np.add(material.base_color, material.emission) * exposure
        return [Piece(mesh, material.changed(base_color=tuple(color), **values))]
    if material.is_glass:
        report.approximate("glass, as a faint blended surface", material.name)
        passed = material.transmission * float(luminance(np.array(material.base_color)))
        values["alpha_mode"] = "blend"
        values["alpha"] = material.alpha * (1 - passed * (1 - _GLASS_ALPHA))

    own = mesh.attributes.get("color", np.ones((len(mesh.positions), 4)))
    colors = (own[:, :3] * np.array(sides) * matte_color(material) + material.emission) * exposure
    if texture and colors.max() > 1:
        values["textures"]["base_color"], gain = _brightened(texture, float(colors.max()))
        colors /= gain
    if len(sides) > 1:
        values["double_sided"] = False
    material, pieces = material.changed(base_color=(1, 1, 1), **values), []
    for is_back, each in enumerate(colors):
        lit = replace(mesh, attributes={**mesh.attributes, "color": np.hstack([each, own[:, 3:]])})
        lit = turned_over(lit, np.arange(len(lit.triangles))) if is_back else lit
        pieces.append(Piece(lit, material))
    return pieces


def _brightened(texture: Texture, wanted: float) -> tuple[Texture, float]:
    """Return a texture times a power of two, and that factor. glTF's vertex colours end at 1."""
    pixels = as_bytes(texture.image, True)
    linear = linear_from_srgb(pixels[..., :3] / 255)
    bright = np.percentile(linear.max(axis=2) * pixels[..., 3] / 255, _BRIGHT)
    gain = 2.0 ** round(np.log2(min(wanted, 1 / max(bright, 1e-3))))
    if gain == 1:
        return texture, 1
    pixels = np.dstack([srgb_bytes(linear * gain), pixels[..., 3]])
    return replace(texture, image=Image(texture.image.name, pixels)), gain
