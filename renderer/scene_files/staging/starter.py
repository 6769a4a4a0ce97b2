"""The scene that `renderer init` writes: a model on a ground, or a room from inside."""

import json
import tomllib
from pathlib import Path
from typing import Any

import numpy as np

from renderer.assets.library import AssetLibrary
from renderer.bake.analysis.daylight import sun_direction
from renderer.bake.analysis.interior import Interior, best_view, find_interior
from renderer.evaluation.cameras import INSIDE
from renderer.evaluation.framing import framing_camera
from renderer.evaluation.snapshot import Snapshot
from renderer.evaluation.subject import find_subject
from renderer.scene_files.staging.studio import model_alone, model_object, own_illuminance
from renderer.support.digits import shortened
from renderer.support.files import name_from
from renderer.support.geometry import length, normalize
from renderer.validation.documents import Document

SCHEMA_FILE = "scene.schema.json"
"""It is written beside the scene, so that the two can move to another machine together."""

_TEMPLATE = """\
#:schema ./{schema}
# Metres and degrees, with +Y up. While `renderer view` runs, saving this file updates the picture.
version = 1

[settings]
preset = "realistic"    # bakes once; "urp" bakes sooner and draws faster
auto_exposure = {metered}
exposure = {exposure}          # in stops: 1 more is twice as bright
tonemap = "{tonemap}"     # "neutral" keeps colours true; "agx" holds both sun and shade
shadow_distance = {shadow_distance}     # from the camera; less is sharper

[environment]
sky.haze = 0.5          # the sky follows the sun; or use hdri = "panorama.hdr" in its place
intensity = {sky_intensity}

[[cameras]]
name = "main"
position = {position}
target = {target}
fov = {fov}
near = {near}
far = {far}

[[objects]]
name = "model"
mesh = {model}
{position_line}{clips}# To change one of its materials, or give it your own shader:
# [objects.materials.{material}]
# smoothness = 0.8
# shader = "mine.glsl"
{surroundings}
[[lights]]
name = "sun"
type = "directional"
direction = {sun}   # the way the light travels
color = [1.0, 0.93, 0.82]
intensity = {sun_intensity}

# Bounced light for what has no lightmap: glass, things that move, and everything under "urp".
[[probe_volumes]]
"""
_GROUND = """
[materials.ground]
base_color = [0.36, 0.32, 0.26]
smoothness = 0.15

[[objects]]
name = "ground"
mesh = "plane"
material = "ground"
position = {position}
scale = {scale}
"""
_LAMP = """
# No daylight gets in here.
[[lights]]
name = "lamp"
position = {position}
intensity = {intensity}
range = {range}
radius = {radius}
shadows = true
"""
_NOON = (0.25, -1.0, 0.2)


def starter_scene(model: Path, folder: Path, assets: AssetLibrary) -> str:
    """Return the text of a scene file for `folder`."""
    alone = model_alone(model, assets)
    interior = find_interior(alone)
    return _text(model, folder, assets, _room(alone, interior) if interior else _outdoors(alone))


def import_bare_room(model: Path, assets: AssetLibrary) -> Document | None:
    """Return the same scene without writing it, if the model is a room."""
    alone = model_alone(model, assets)
    if (interior := find_interior(alone)) is None:
        return None
    data = tomllib.loads(_text(model, model.parent, assets, _room(alone, interior)))
    data["cameras"][0]["name"] = INSIDE
    return Document(model, data)


def _text(model: Path, folder: Path, assets: AssetLibrary, values: dict[str, Any]) -> str:
    loaded, position = assets.model(model.absolute()), model_object(model, assets).get("position")
    clips = [_quoted(clip.name) for clip in loaded.clips]
    path = Path(name_from(folder, model.parent))
    return _TEMPLATE.format(
        schema=SCHEMA_FILE,
        model=_quoted((path / model.name).as_posix()),
        material=_quoted(loaded.parts[0].material.name if loaded.parts else "NAME"),
        position_line=f"position = {position}   # brings it to the origin\n" if position else "",
        clips=f"clip = true     # or false, or any of {', '.join(clips)}\n" if clips else "",
        **_written(values),
    )


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def _written(values: dict[str, Any]) -> dict[str, str]:
    def text(value: Any) -> str:
        if isinstance(value, str | bool):
            return json.dumps(value) if isinstance(value, bool) else value
        return f"[{', '.join(map(text, value))}]" if np.ndim(value) else repr(shortened(value))

    return {key: text(value) for key, value in values.items()}


def _outdoors(alone: Snapshot) -> dict[str, Any]:
    subject = find_subject(alone)
    radius = subject.radius
    foot = subject.center - [0, subject.extent[1] + radius * 1e-3, 0]
    is_outshone = own_illuminance(alone, subject) > 2
    camera = framing_camera(alone, 16 / 9)
    back = camera["position"] - subject.center
    if abs(back[1]) < 0.5 * length(back):  # a tall model: a lower view shows the sky behind it
        back = normalize(back * [1, 0.35, 1]) * length(back)
    return {
        **camera,
        "position": subject.center + back,
        "far": 600 * radius,
        "shadow_distance": 16 * radius,
        "metered": is_outshone,
        "exposure": 0 if is_outshone else -0.6,
        "tonemap": "neutral",
        "sky_intensity": 1.3,
        "sun": [0.55, -0.7, -0.45],
        "sun_intensity": 1.8,
        "surroundings": _GROUND.format(**_written({"position": foot, "scale": 1000 * radius})),
    }


def _room(alone: Snapshot, interior: Interior) -> dict[str, Any]:
    radius, camera = interior.subject.radius, best_view(interior)
    glows = any(max(each.material.emission) > 1 for each in alone.drawables.items)
    has_lamps = glows or len(alone.lights.rows) > 0
    # Daylight would flood a box that is open on one side, and drown its own lamps.
    keeps_daylight_out = has_lamps and interior.opening is not None
    sun = None if keeps_daylight_out else sun_direction(interior, camera)
    lamp = {
        "position": interior.middle + np.array([0, 0.6 * interior.headroom, 0]),
        "intensity": 0.3 * interior.headroom * radius,
        "range": 4 * radius,
        "radius": min(interior.headroom / 10, 1000),
    }
    needs_lamp = sun is None and not has_lamps
    return {
        **camera,
        "shadow_distance": 4 * radius,
        "metered": True,
        "exposure": 0,
        "tonemap": "agx",
        "sky_intensity": 0 if keeps_daylight_out else 4,
        "sun": _NOON if sun is None else sun,
        "sun_intensity": 0 if keeps_daylight_out else 2.5,
        "surroundings": _LAMP.format(**_written(lamp)) if needs_lamp else "",
    }
