"""The scene that a bare model is shown in: a studio that fits its size, and needs no bake."""

from pathlib import Path
from typing import Any

import numpy as np

from renderer.assets.library import AssetLibrary
from renderer.evaluation.framing import centering_position
from renderer.evaluation.snapshot import Snapshot
from renderer.evaluation.subject import Subject, find_subject
from renderer.scene_files.building import build_scene
from renderer.support.digits import shortened
from renderer.support.geometry import length, luminance
from renderer.validation.documents import Document

_FILL = 0.35  # the studio's light, as a share of that from a model's own strong lights
_MAX_GAIN = 2000.0  # on the studio's light, which must stay within half floats


def model_object(path: Path, assets: AssetLibrary) -> dict[str, Any]:
    """Return the keys of the object that shows a model, in a scene in the model's folder."""
    position = centering_position(assets.model(path.absolute()))
    return {"name": "model", "mesh": path.name, **({"position": position} if position else {})}


def model_alone(path: Path, assets: AssetLibrary) -> Snapshot:
    data = {"settings": {"framing": "subject"}, "objects": [model_object(path, assets)]}
    return build_scene(Document(path, data), assets).snapshot(0.0)


def import_bare_model(path: Path, assets: AssetLibrary) -> Document:
    alone = model_alone(path, assets)
    subject = find_subject(alone)
    level = shortened(np.clip(_FILL * own_illuminance(alone, subject), 1, _MAX_GAIN))
    key = {"name": "key", "direction": [0.6, -0.75, -0.45], "color": [1.0, 0.96, 0.9]}
    rim = {"name": "rim", "direction": [-0.6, -0.35, 0.7], "color": [0.8, 0.88, 1.0]}
    soft = {"shadows": True, "angular_diameter": 14, "shadow_resolution": 1024}
    settings = {
        "framing": "subject",
        "brdf": "physical",
        "soft_shadows": True,
        "smooth_edges": True,
        "specular_antialiasing": True,
        "ssao": True,
        "ssao_radius": shortened(subject.radius / 4),
        "auto_exposure": bool(len(alone.lights.rows)),
    }
    if subject.has_strays:  # keep the shadow cascades from spanning the stray parts
        settings["shadow_distance"] = shortened(12 * subject.radius)
    data = {
        "settings": settings,
        "environment": {
            "gradient": {
                "sky": [0.33, 0.35, 0.38],
                "horizon": [0.27, 0.27, 0.28],
                "ground": [0.2, 0.195, 0.19],
                "softboxes": 2.4,
            },
            "intensity": level,
            "background": [shortened(level * each) for each in (0.3, 0.31, 0.33)],
            "ground_shadow": 0.9,
        },
        "objects": [model_object(path, assets)],
        "lights": [
            key | {"type": "directional", "intensity": shortened(0.75 * level), **soft},
            rim | {"type": "directional", "intensity": shortened(0.25 * level), "shadows": False},
        ],
    }
    return Document(path, data)


def own_illuminance(snapshot: Snapshot, subject: Subject) -> float:
    """Return about how brightly a model's own lights light it, in the units of a sun."""
    lights = snapshot.lights.rows
    distances = np.maximum(length(lights["position"] - subject.center), subject.radius)
    falloff = np.where(lights["distant"], 1, (distances < lights["range"]) / distances**2)
    return float(luminance(lights["color"]) @ falloff)
