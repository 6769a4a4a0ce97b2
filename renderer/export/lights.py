"""Every light of a scene, wherever it came from, as a Light with a pose in the world."""

import math
from collections.abc import Iterator

import numpy as np

from renderer.evaluation.keyframes import table_at_time
from renderer.evaluation.lights import BAKED, REALTIME
from renderer.evaluation.snapshot import Snapshot
from renderer.evaluation.view import look_along
from renderer.scene import schema
from renderer.scene.data import SceneData
from renderer.support.geometry import Floats, Records


def posed_lights(
    scene: SceneData, snapshot: Snapshot
) -> Iterator[tuple[str, schema.Light, Floats]]:
    """Yield each one's name, its keys, and its (4, 4) pose. The scene's own come first."""
    lights = snapshot.lights
    for number, row in enumerate(lights.rows):
        is_own = number < lights.entry_count
        light = table_at_time(scene.lights[number], 0) if is_own else _as_light(row)
        up = np.cross(row["right"], row["direction"]) if row["right"].any() else (0, 1, 0)
        yield lights.describe(number), light, look_along(row["position"], row["direction"], up)


def _as_light(row: Records) -> schema.Light:
    """Return the keys of one of a model's lights, a light array's, or a panorama's sun."""
    intensity = float(row["color"].max())
    keys = {
        "type": "directional" if row["distant"] else "spot" if row["cone"] else "point",
        "color": (row["color"] / (intensity or 1)).tolist(),
        "intensity": intensity,
        "range": float(row["range"]),
        "shadows": bool(row["shadow_strength"]),
        "mode": {BAKED: "baked", REALTIME: "realtime"}.get(int(row["mode"]), "mixed"),
    }
    for end in ("inner", "outer") if row["cone"] else ():
        keys[f"{end}_angle"] = min(2 * math.degrees(math.acos(row[f"cos_{end}"])), 179)
    return schema.Light(**keys)
