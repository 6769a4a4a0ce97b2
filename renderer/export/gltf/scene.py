"""The nodes of an exported glTF file: objects with their models' nodes, cameras and lights."""

import math
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from renderer.assets.gltf.writer import GlbWriter
from renderer.evaluation.cameras import model_cameras
from renderer.evaluation.snapshot import Snapshot
from renderer.export.gltf.materials import Json, MaterialWriter
from renderer.export.gltf.pieces import Piece, piece_of, primitive, transformed
from renderer.export.lights import posed_lights
from renderer.scene import schema
from renderer.scene.data import label
from renderer.scene.schema.lights import LIGHT_TYPES
from renderer.scene_files.building import OpenScene
from renderer.scene_files.unity.report import Report
from renderer.support import geometry
from renderer.support.color import black_body
from renderer.support.files import as_utf8, replacing
from renderer.support.geometry import Floats

_LIGHTS = "KHR_lights_punctual"


def write_glb(scene: OpenScene, path: Path, light: str, atlas_size: int, report: Report) -> None:
    snapshot = scene.snapshot(0.0)
    instances, is_emitter = snapshot.instances, snapshot.drawables.emitters
    rows = np.flatnonzero(instances.drawn & ~is_emitter[instances["drawable"]]).tolist()
    pieces = {row: [piece_of(snapshot, row)] for row in rows}
    if light != "live":
        from renderer.export.gltf.baked import with_baked_light

        pieces = with_baked_light(snapshot, pieces, light == "unlit", atlas_size, report)
    nodes = _Nodes(snapshot, report)
    for row, own in pieces.items():
        nodes.add_instance(row, own)
    nodes.add_meshes()
    _add_cameras(nodes, scene, snapshot, report)
    if light == "live":
        _add_lights(nodes, scene, snapshot, report)
    _report_left_out(scene, snapshot, light, report)
    glb = nodes.glb
    glb.root["asset"]["generator"] = "forward-plus-renderer"
    if used := sorted(set(_extensions_in(glb.root))):
        glb.root["extensionsUsed"] = used
    with replacing(path) as temporary:
        temporary.write_bytes(glb.to_bytes())


def _decomposed(matrix: Floats) -> Json | None:
    """Return a node's translation, rotation and scale, or None if the matrix shears or flattens."""
    scale = geometry.length(matrix[:3, :3].T) * [np.sign(geometry.determinant(matrix)), 1, 1]
    if not scale.all() or not np.allclose(
        (turn := matrix[:3, :3] / scale).T @ turn, np.eye(3), atol=1e-5
    ):
        return None
    parts: dict[str, tuple[Floats, Any]] = {
        "translation": (matrix[:3, 3], 0),
        "rotation": (
            geometry.normalize(geometry.quaternion_from_rotation(turn)).clip(-1, 1),
            (0, 0, 0, 1),
        ),
        "scale": (scale, 1),
    }
    return {
        key: value.tolist()
        for key, (value, default) in parts.items()
        if not np.allclose(value, default, 0, 1e-12)
    }


class _Nodes:
    def __init__(self, snapshot: Snapshot, report: Report) -> None:
        self.glb, self._snapshot = GlbWriter(), snapshot
        self._materials = MaterialWriter(self.glb, report)
        self._pieces = defaultdict[int, list[Piece]](list)
        self._inner: dict[tuple[int, int], int | None] = {}
        instances, local = snapshot.instances, snapshot.transforms.parent_from_object
        # Objects come first, so that each one's node has its index.
        for name, matrix in zip(instances.names, local, strict=True):
            keys = _decomposed(matrix)
            self.add(name, {"scale": [0, 0, 0]} if keys is None else keys, -1)
        for index, parent in enumerate(instances.parents.tolist()):
            self._adopt(parent, index)

    def add(self, name: str, keys: Json, parent: int) -> int:
        self._adopt(parent, node := self.glb.add("nodes", name=as_utf8(name), **keys))
        return node

    def _adopt(self, parent: int, child: int) -> None:
        if parent >= 0:
            self.glb.root["nodes"][parent].setdefault("children", []).append(child)

    def add_posed(self, name: str, pose: Floats, parent_name: str | None, **keys: Any) -> None:
        """Add a camera or a light at a world pose. It stays under its parent, if that can be."""
        names, worlds = self._snapshot.instances.names, self._snapshot.transforms.world_from_object
        parent = names.index(parent_name) if parent_name in names else -1
        local = _decomposed(np.linalg.pinv(worlds[parent]) @ pose) if parent >= 0 else None
        if local is None:
            local, parent = _decomposed(pose) or {}, -1
        self.add(name, local | keys, parent)

    def _model_node(self, index: int, node: int) -> int | None:
        """Return the glTF node for a node of an object's model, or None if it is sheared."""
        nodes = self._snapshot.instances.flattened[index].model.nodes
        matrices = self._snapshot.transforms.posed[index].pose.model_from_node
        chain = [node]
        while chain[-1] >= 0 and (index, chain[-1]) not in self._inner:
            chain.append(int(nodes.parents[chain[-1]]))
        found = self._inner.get((index, chain[-1]), index)
        for own, parent in zip(chain[-2::-1], chain[:0:-1], strict=True):
            keys = _decomposed(
                np.linalg.pinv(matrices[parent]) @ matrices[own] if parent >= 0 else matrices[own]
            )
            if found is None or keys is None:
                found = None
            elif keys or nodes.names[own]:  # a built-in mesh's one node has neither
                found = self.add(nodes.names[own], keys, found)
            self._inner[index, own] = found
        return found

    def add_instance(self, row: int, pieces: list[Piece]) -> None:
        instances, transforms = self._snapshot.instances, self._snapshot.transforms
        index, matrix = int(instances["object"][row]), transforms.object_from_instance[row]
        model = instances.flattened[index].model
        own = model.parts[instances["part"][row]].node
        is_at_node = np.allclose(matrix, transforms.posed[index].pose.model_from_node[own])
        if (node := self._model_node(index, own) if is_at_node else None) is None:
            if (keys := _decomposed(matrix)) is None:
                pieces = [each._replace(mesh=transformed(each.mesh, matrix)) for each in pieces]
            node = self.add(model.nodes.names[own], keys or {}, index)
        self._pieces[node] += pieces

    def add_meshes(self) -> None:
        """Write the meshes of all nodes. Those that draw the same share one."""
        glb, meshes, primitives = self.glb, dict[tuple[Piece, ...], int](), dict[Piece, Json]()
        for node, pieces in self._pieces.items():
            for each in pieces:
                if each not in primitives:
                    primitives[each] = primitive(glb, each) | {
                        "material": self._materials.index(*each[1:])
                    }
            if pieces and tuple(pieces) not in meshes:
                meshes[tuple(pieces)] = glb.add(
                    "meshes", primitives=[primitives[each] for each in pieces]
                )
            if pieces:
                glb.root["nodes"][node]["mesh"] = meshes[tuple(pieces)]


def _add_cameras(nodes: _Nodes, scene: OpenScene, snapshot: Snapshot, report: Report) -> None:
    cameras: list[tuple[str, Any]] = [
        (label(scene.cameras, n, "cameras"), each) for n, each in enumerate(scene.cameras)
    ]
    for name, camera in cameras + [(name, name) for name in model_cameras(snapshot)]:
        view = scene.view(camera, (16, 9), snapshot)
        planes, half = {"znear": view.near, "zfar": view.far}, (view.window[3] - view.window[2]) / 2
        if getattr(camera, "intrinsics", None):
            report.approximate("camera with intrinsics, given a field of view", name)
            half = (camera.intrinsics.cy + 0.5) / camera.intrinsics.fy
        kind, lens = "perspective", {"yfov": 2 * math.atan(abs(half) or 1)}
        if view.orthographic:
            kind, lens = "orthographic", {"xmag": view.window[1], "ymag": half}
        index = nodes.glb.add("cameras", name=as_utf8(name), type=kind, **{kind: lens | planes})
        nodes.add_posed(name, view.world_from_view, getattr(camera, "parent", None), camera=index)


def _add_lights(nodes: _Nodes, scene: OpenScene, snapshot: Snapshot, report: Report) -> None:
    lights = []
    for name, light, pose in posed_lights(scene, snapshot):
        if light.enabled:
            lights.append({"name": as_utf8(name), **_punctual(light)})
            nodes.add_posed(
                name, pose, light.parent, extensions={_LIGHTS: {"light": len(lights) - 1}}
            )
        if LIGHT_TYPES[light.type].area:
            report.approximate("area light, as a wide spot light", name)
        if light.cookie is not None:
            report.omit("light's cookie", name)
    if lights:
        nodes.glb.root["extensions"] = {_LIGHTS: {"lights": lights}}


def _punctual(light: schema.Light) -> Json:
    color = np.array(light.color) * (
        1 if light.temperature is None else black_body(light.temperature)
    )
    traits, excess = LIGHT_TYPES[light.type], max(float(color.max()), 1)
    keys = {
        "type": light.type,
        "color": (color / excess).tolist(),
        "intensity": light.intensity * excess * math.pi,
    }
    if not traits.distant:
        keys["range"] = light.range
    if traits.cone or traits.area:
        outer = 180 if traits.area else max(light.outer_angle, 0.01)
        inner = (
            0 if traits.area else 0.8 * outer if light.inner_angle is None else light.inner_angle
        )
        halves = math.radians(min(inner, 0.999 * outer) / 2), math.radians(outer / 2)
        keys |= {
            "type": "spot",
            "spot": dict(zip(("innerConeAngle", "outerConeAngle"), halves, strict=True)),
        }
    return keys


def _report_left_out(scene: OpenScene, snapshot: Snapshot, light: str, report: Report) -> None:
    names = snapshot.instances.names
    for index, entry in enumerate(scene.objects):
        if entry.particles:
            report.omit("particle emitter", names[index])
        elif index in snapshot.instances.animated:
            report.omit("animation, of which time 0 is written", names[index])
    for entry in (*scene.lights, *scene.cameras):
        if entry.keyframes:
            report.omit("animation, of which time 0 is written", entry.name or "")
    for effect in scene.effects:
        report.omit("full-screen effect", effect.name or "")
    if not snapshot.skies.background.uniform:
        report.omit("the sky", "")
    if snapshot.environment.fog:
        report.omit("fog", "")
    if light == "live" and (
        snapshot.settings.lightmaps or snapshot.probe_volumes or snapshot.light_probe_groups
    ):
        report.omit("baked light", "use the light `lightmap` or `unlit` to keep it")


def _extensions_in(value: Any) -> Iterator[str]:
    if isinstance(value, dict):
        yield from value.get("extensions", ())
    for each in (
        value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    ):
        yield from _extensions_in(each)
