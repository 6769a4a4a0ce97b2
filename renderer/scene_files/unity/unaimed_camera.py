"""Adds a camera inside the room when Unity's was never moved, as when a script places it."""

from typing import Any

import numpy as np

from renderer.assets.library import AssetLibrary
from renderer.evaluation.cameras import INSIDE
from renderer.scene_files.building import build_scene
from renderer.support.digits import shortened
from renderer.validation.documents import Document

_NEW_CAMERA = (0, 1, 10)  # where a new Unity scene has its camera, in our axes


def add_inside_camera(document: Document, assets: AssetLibrary) -> list[str]:
    """Add a default camera inside the room, if Unity's is unmoved and behind a wall.

    Return the warnings to give.
    """
    cameras = document.data.get("cameras", [])
    if len(cameras) != 1 or not _is_unaimed(cameras[0]) or cameras[0].get("name") == INSIDE:
        return []
    from renderer.bake.analysis.interior import best_view, find_interior, is_hidden_from

    interior = find_interior(build_scene(document, assets).snapshot(0.0))
    if interior is None or not is_hidden_from(interior, np.array(_NEW_CAMERA, float)):
        return []
    keys = {key: shortened(each) for key, each in best_view(interior).items()}
    name = cameras[0].get("name")
    cameras.insert(0, {"name": INSIDE, **keys})
    return [
        f"{document.path.name}: its camera is where Unity puts a new one, behind a wall, so "
        f'the default is one inside; for Unity\'s, use --camera "{name}"'
    ]


def _is_unaimed(camera: dict[str, Any]) -> bool:
    is_turned = np.any(camera.get("rotation", 0)) or "parent" in camera or "ortho_height" in camera
    return not is_turned and np.allclose(camera.get("position", 0), _NEW_CAMERA)
