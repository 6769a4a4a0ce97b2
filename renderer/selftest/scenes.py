"""The parts that the self-test's scenes are made of. All are seen from above, on a 10 m square."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from renderer.api.scene import Scene, wrap
from renderer.assets.images import Image
from renderer.assets.library import AssetLibrary
from renderer.assets.material import SurfaceMaterial, Texture
from renderer.assets.material_parameters import TEXTURE_SLOTS
from renderer.assets.model import Model, Nodes, Part, Skin
from renderer.assets.primitives import PRIMITIVES
from renderer.scene_files.building import build_scene
from renderer.support.geometry import Floats, Ints
from renderer.validation.documents import Document

SIDE = 100
"""Pixels."""
X, Z = np.meshgrid(*[(np.arange(SIDE) + 0.5) * 10 / SIDE - 5] * 2)
"""(SIDE, SIDE) in metres: where each pixel's centre is on the floor."""

WHITE, RED, GREEN, BLUE = np.vstack([np.ones(3), np.eye(3)])
MATTE = {"base_color": WHITE, "smoothness": 0, "reflectance": 0}
MIRROR = {"base_color": WHITE, "smoothness": 1, "metallic": 1}
SUN = {"type": "directional", "direction": [0, -1, 0], "shadows": False}
FLOOR = {"mesh": "plane", "scale": [10, 1, 10], "material": "floor"}
_CAMERA = {"position": [0, 10, 0], "target": [0, 0, 0], "up": [0, 0, -1], "ortho_height": 10}


def scene(material: Any = MATTE, settings: Any = (), **tables: Any) -> Scene:
    """Return a floor of some `material` in the dark. The tables of a scene file replace these."""
    data = {
        "settings": {"msaa": 1, "tonemap": "none", "bake_quality": 0.05, **dict(settings)},
        "environment": {"color": [0, 0, 0]},
        "cameras": [_CAMERA],
        "objects": [FLOOR],
        **tables,
        "materials": {"floor": material, **tables.get("materials", {})},
    }
    return wrap(build_scene(Document(Path("self-test.json"), data), AssetLibrary()))


def sheet(x: float, y: float, width: float, **more: Any) -> dict[str, Any]:
    """Return a level strip that is as long as the floor."""
    return {**FLOOR, "position": [x, y, 0], "scale": [width, 1, 10], **more}


def texel(*channels: int) -> Ints:
    return np.array([[channels]], np.uint8)


def lamp_light(position: Any, reach: float) -> Floats:
    """Return (SIDE, SIDE): a white floor under a point light of 1, by URP's formula."""
    squared = (X - position[0]) ** 2 + position[1] ** 2 + (Z - position[2]) ** 2
    window = np.clip(1 - (squared / reach**2) ** 2, 0, 1) ** 2
    return window * position[1] / squared**1.5


def deformed_square() -> Model:
    """Return a 1 m square. A morph target doubles its size, and a joint moves it 2 m along X."""
    plane = PRIMITIVES["plane"]()
    count = len(plane.positions)
    morphs = np.zeros((1, count, 3, 3), np.float32)
    morphs[0, :, 0] = plane.positions
    weights = np.tile(np.array([1, 0, 0, 0], np.float32), (count, 1))
    skinning = {"joints0": np.zeros_like(weights), "weights0": weights}
    mesh = replace(plane, attributes={**plane.attributes, **skinning}, morphs=morphs)
    nodes = Nodes.flat(["mesh", "joint"])
    nodes.translation[1] = 2, 0, 0
    skin = Skin(np.array([1]), np.eye(4)[None])
    return Model(nodes, [Part(0, mesh, SurfaceMaterial(), skin, np.ones(1))])


def floor_with_every_map(glass: bool) -> Model:
    """Return a floor whose maps cancel its values, or are neutral, so it is plain matte.

    As `glass` it is drawn with the transparent surfaces, which read other textures.
    """
    texels = {
        "metallic_roughness": texel(0, 255, 0),
        "normal": texel(128, 128, 255),
        "occlusion": texel(255, 0, 0),
        "emission": texel(0, 0, 0),
        "clear_coat": texel(0, 255, 255),
        "clear_coat_normal": texel(128, 128, 255),
        "smoothness": texel(255, 255, 255, 0),
        "sheen_color": texel(0, 0, 0),
        "iridescence": texel(0, 255, 255),
        "transmission": texel(0, 255, 255),
    }
    white = texel(255, 255, 255)
    maps = {slot: Texture(Image(slot, texels.get(slot, white))) for slot in TEXTURE_SLOTS}
    values = {key: value for each in TEXTURE_SLOTS.values() for key, value in each.neutral.items()}
    values |= {"transmission": float(glass), "thickness": 1.0}
    material = SurfaceMaterial(name="full", reflectance=0, textures=maps, **values)
    return Model.of(PRIMITIVES["plane"](), material)
