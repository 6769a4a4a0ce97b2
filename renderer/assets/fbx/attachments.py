"""FBX lights and cameras. Each gets a node of its own, which faces -Z as ours do."""

import math
from dataclasses import fields, replace

import numpy as np

from renderer.assets.clips import Channel, Clip
from renderer.assets.fbx.extract import Data
from renderer.assets.fbx.nodes import matrix_in_metres
from renderer.assets.gltf.attachments import camera_keys, light_keys
from renderer.assets.model import Attachment, Model, Nodes
from renderer.support import geometry
from renderer.support.errors import Warnings
from renderer.support.geometry import Bools, Floats

# The way that each looks in FBX, and its up.
_AXES = {"light": ((0, -1, 0), (0, 0, -1)), "camera": ((1, 0, 0), (0, 1, 0))}
_VIEWPORT = "Producer "  # how the names of the editor's own cameras begin
_LARGEST = 1e12  # the largest number in a scene
_INVERSE_SQUARE = 2  # FBX's decay is a power of the distance
_USUAL_CONE = 45.0  # degrees: FBX's default
# Blender's light in watts, as the luminous intensity that lights a surface as much in its renders.
_CANDELA_PER_WATT = {"directional": 1.0, "area": 1 / math.pi}
_AIMS_PER_SECOND, _MOST_AIMS = 30, 3000  # keys in a clip, for one that follows a target


def with_attachments(model: Model, scene: Data, is_hidden: Bools, warnings: Warnings) -> Model:
    """Return the model with its lights and cameras. `is_hidden` is (nodes,)."""
    found = [
        (index, kind, node)
        for index, node in enumerate(scene["nodes"][1:])
        for kind in _AXES
        if node.get(kind) and not (kind == "camera" and node["name"].startswith(_VIEWPORT))
    ]
    if not found:
        return model
    names, rest = model.nodes.names, model.pose(None, 0).model_from_node
    added = Nodes.flat([f"{names[index]} ({kind})" for index, kind, _ in found])
    lights, cameras, clips = list[Attachment](), list[Attachment](), list(model.clips)
    for row, (index, kind, node) in enumerate(found):
        name, source, own = names[index], node[kind], len(names) + row
        node_from_own = matrix_in_metres(node["node_from_mesh"], scene["unit"])
        added.parents[row], added.translation[row] = index, node_from_own[:3, 3]
        added.rotation[row] = _facing(*(_AXES[kind] @ node_from_own[:3, :3].T))
        if (target := node["target"] - 1) >= 0:
            added.rotation[row] = _aimed(rest, index, target)
            clips = [_following(model, clip, own, index, target) for clip in clips]

        numbers = np.hstack([each for each in source.values() if not isinstance(each, str | None)])
        if not (np.abs(numbers) < _LARGEST).all() and kind == "light":
            warnings.add("lights with a number that is NaN or too large are left out: {}", name)
        elif kind == "camera":
            cameras.append(Attachment(own, _camera(source, name, scene, warnings)))
        elif is_hidden[index] or not (source["cast_light"] and source["CastLightOnObject"]):
            warnings.add("lights that are hidden or switched off are left out: {}", name)
        elif source["type"] == "volume" or min(source["intensity"], *source["color"]) < 0:
            warnings.add("volume lights and negative lights are left out: {}", name)
        else:
            distance = _distance_to_meshes(model, rest, rest[index, :3, 3])
            lights.append(Attachment(own, _light(source, name, distance, scene, warnings)))
    columns = [[getattr(each, f.name) for each in (model.nodes, added)] for f in fields(Nodes)[1:]]
    nodes = Nodes(names + added.names, *map(np.concatenate, columns))
    return replace(model, nodes=nodes, clips=clips, lights=lights, cameras=cameras)


def _light(source: Data, name: str, distance: float, scene: Data, warnings: Warnings) -> Data:
    """Return a light's keys. `distance` is to what it lights, in metres."""
    kind, unit = source["type"], scene["unit"]
    candela = math.pi * source["intensity"]  # at 100%, a white surface reads 1
    if scene["from_blender"]:
        candela = source["intensity"] * _CANDELA_PER_WATT.get(kind, 1 / (4 * math.pi))
    elif kind != "directional":
        full_at = (source["DecayStart"] if source["DecayStart"] > 0 else 1) * unit
        candela *= (full_at / distance) ** source["decay"] * distance**2
        if source["decay"] != _INVERSE_SQUARE:
            warnings.add(
                "lights that do not fade with the square of distance now do, and keep their "
                "brightness at the model's middle: {}",
                name,
            )
    outer = max(source["outer_angle"], source["inner_angle"]) or _USUAL_CONE
    inner, outer = math.radians(source["inner_angle"]) / 2, math.radians(outer) / 2
    as_gltf = {
        "type": "point" if kind == "area" else kind,
        "color": list(source["color"]),
        "intensity": min(candela, _LARGEST),
        "range": source["FarAttenuationEnd"] * unit * bool(source["EnableFarAttenuation"]),
        "spot": {"innerConeAngle": inner, "outerConeAngle": outer},
    }
    keys = light_keys(as_gltf, name)
    if kind == "area":
        warnings.add("FBX gives area lights no size, so these are 1 m squares: {}", name)
        keys["type"] = "rectangle"
    return (
        keys if source["CastShadows"] is None else keys | {"shadows": bool(source["CastShadows"])}
    )


def _distance_to_meshes(model: Model, model_from_node: Floats, point: Floats) -> float:
    """Return the metres from a point to the meshes' middle, but at least half their radius."""
    if not model.parts:
        return 1.0
    matrices = np.array(
        [
            model_from_node[p.node] @ (np.eye(4) if p.copies is None else p.copies[0])
            for p in model.parts
        ]
    )
    centers, extents = np.array([each.mesh.bounds for each in model.parts]).transpose(1, 0, 2)
    center, extent = geometry.enclose(*geometry.transform_boxes(matrices, centers, extents))
    return float(max(geometry.length(point - center), geometry.length(extent) / 2)) or 1.0


def _camera(source: Data, name: str, scene: Data, warnings: Warnings) -> Data:
    if source["FilmOffsetX"] or source["FilmOffsetY"] or source["Roll"]:
        warnings.add("a camera's film offset and roll are left out: {}", name)
    unit, height = scene["unit"], source["ortho_height"]
    lens = {"znear": source["near_plane"] * unit, "zfar": source["far_plane"] * unit}
    if height is None:
        kind, size, lens["yfov"] = "perspective", "yfov", math.radians(source["fov"])
    else:  # Blender writes this one length in metres, whatever the file's unit
        kind, size = "orthographic", "ymag"
        lens["ymag"] = height / 2 * (1 if scene["from_blender"] else unit)
    lens = {key: value for key, value in lens.items() if 0 < value < _LARGEST / 2}
    if size not in lens:
        warnings.add("a usual lens stands in for one that is missing or not valid: {}", name)
    return camera_keys({"type": kind, kind: lens}, name)


def _facing(forward: Floats, up: Floats) -> Floats:
    """Return the (4,) quaternion that turns -Z to `forward`, and +Y as near to `up` as it can."""
    back = -geometry.normalize(forward)
    right = geometry.normalize(np.cross(up, back))
    right = right if right.any() else geometry.perpendiculars(back)[0]
    return geometry.quaternion_from_rotation(np.column_stack([right, np.cross(back, right), back]))


def _aimed(model_from_node: Floats, node: int, target: int) -> Floats:
    """Return the (4,) quaternion, in a node's space, that looks upright at another node."""
    node_from_model = np.linalg.pinv(model_from_node[node, :3, :3])
    forward = model_from_node[target, :3, 3] - model_from_node[node, :3, 3]
    return _facing(node_from_model @ forward, node_from_model[:, 1])


def _following(model: Model, clip: Clip, own: int, node: int, target: int) -> Clip:
    """Return a clip that also keeps `own`, a child of `node`, aimed while either of them moves."""
    movers = set()
    for each in (node, target):
        while each >= 0:
            movers.add(each)
            each = int(model.nodes.parents[each])
    motion = Clip("", [each for each in clip.channels if each.node in movers])
    if not motion.channels:
        return clip
    count = min(round(motion.duration * _AIMS_PER_SECOND) + 2, _MOST_AIMS)
    times = np.linspace(0, motion.duration, count)
    aims = [_aimed(model.pose(motion, time).model_from_node, node, target) for time in times]
    return Clip(
        clip.name, [*clip.channels, Channel(own, "rotation", "LINEAR", times, np.array(aims))]
    )
