"""Writes a scene's edits into a copy of the Unity scene that it came from."""

from pathlib import Path
from typing import Any

import numpy as np

from renderer.export.lights import posed_lights
from renderer.export.unity import fields
from renderer.export.unity.additions import PLACING_KEYS, addition
from renderer.export.unity.components import component, game_object, transform_id
from renderer.export.unity.text import UnityText
from renderer.indirect.tetrahedra import group_positions
from renderer.scene import schema
from renderer.scene.data import label, title_of
from renderer.scene_files.attached import edits_of
from renderer.scene_files.building import OpenScene
from renderer.scene_files.saving import tables_of
from renderer.scene_files.unity.hierarchy import GameObject
from renderer.scene_files.unity.prefabs import UnityObject
from renderer.scene_files.unity.renderers import RENDERERS
from renderer.scene_files.unity.report import Report
from renderer.scene_files.unity.source import Origin, UnitySource, file_id, title_in
from renderer.support import geometry
from renderer.support.errors import InputError
from renderer.support.files import read_bytes, replacing
from renderer.support.geometry import Floats
from renderer.support.memo import digest
from renderer.validation.table import Table

_PROBE_USAGES = {"off": 0, "proxy_volume": 2}  # any other blends probes, which is 1
_CONTRIBUTES_GI, _RECEIVES_FROM_PROBES = 1, 2
_MOVED = 1e-4  # metres, or in a rotation's entries: less is the rounding of an import


def write_unity_scene(scene: OpenScene, path: Path, report: Report) -> None:
    source: UnitySource | None = scene.assets.conversion.unity
    if source is None or source.path.suffix.lower() != ".unity":
        raise InputError(
            f"{path}: this scene is not attached to a .unity file; export a .prefab of its lights "
            "and probes instead"
        )
    if digest(data := read_bytes(source.path)) != source.digest:
        raise InputError(
            f"{source.path}: it has changed since it was read; open it again, and then export"
        )
    try:
        text = UnityText(data)
    except InputError as error:
        raise InputError(f"{source.path}: {error}") from None
    _Writer(scene, source, text, report).write()
    with replacing(path) as temporary:
        temporary.write_bytes(text.to_bytes())


class _Writer:
    def __init__(
        self, scene: OpenScene, source: UnitySource, text: UnityText, report: Report
    ) -> None:
        self._scene, self._source, self._text, self._report = scene, source, text, report
        self._snapshot, self._pipeline = scene.snapshot(0.0), source.context.pipeline
        poses = (pose for _, _, pose in posed_lights(scene, self._snapshot))
        self._light_poses: dict[Table, Floats] = dict(zip(scene.lights, poses, strict=False))
        self._placed: dict[GameObject, tuple[Floats, Floats]] = {}
        """The local matrix and rotation of each GameObject that has been moved."""

    def write(self) -> None:
        scene, edits = self._scene, edits_of(self._scene, tables_of(self._scene))
        # Objects come first, since where the rest are depends on them.
        for table in sorted(edits.changed, key=lambda each: not isinstance(each, schema.Object)):
            id_, keys = scene.unity_ids[table], set(edits.changed[table])
            for key in sorted(keys - self._carry(table, id_, keys)):
                self._report.omit(f"`{key}` of {title_in(id_)}", getattr(table, "name", ""))
        for id_ in edits.removed:
            origin, name = self._source.origin_of(id_), self._source.entries[id_]["name"]
            switch = "m_IsActive" if title_in(id_) == "objects" else "m_Enabled"
            if origin:
                self._text.change(origin.component, {switch: 0})
                self._report.approximate("deleted entry, switched off instead", name)
            else:
                self._report.omit(f"deletion from {title_in(id_)}", name)
        for entry in edits.added:
            self._add(entry)
        for name in scene.scenarios:
            self._report.omit("scenario", name)

    def _add(self, entry: Any) -> None:
        siblings, title = self._scene.list_for(entry), title_of(entry)
        name = label(siblings, list(siblings).index(entry), title)
        made = addition(entry, name, self._light_poses.get(entry), self._pipeline, self._report)
        if made is None or made.file_id in self._text:
            self._report.omit(f"addition to {title}", name)
        else:
            self._text.add_root(game_object(*made), transform_id(made.file_id))

    def _keys(self, target: UnityObject | None, by_key: fields.ByKey, keys: set[str]) -> set[str]:
        """Write those of the keys that `by_key` has, and return them."""
        if target is None:
            return set()
        self._text.change(target, fields.merged(by_key, keys))
        return keys & by_key.keys()

    def _carry(self, table: Table, id_: str, keys: set[str]) -> set[str]:
        """Write a table's changed keys, and return those that could be."""
        settings, origin = self._source.settings, self._source.origin_of(id_)
        if isinstance(table, schema.Environment):
            return self._keys(settings.get("RenderSettings"), fields.render_settings(table), keys)
        if isinstance(table, schema.Settings):
            target = settings.get("LightmapSettings")
            is_elsewhere = target is not None and target["m_LightingSettings"].reference().file_id
            return self._keys(
                None if is_elsewhere else target, fields.lightmap_settings(table), keys
            )
        if origin is None or not isinstance(table, schema.Entry):
            return set()
        owner: Any = origin.node.fields
        carried = self._keys(owner, {"name": {"m_Name": table.name or ""}}, keys)
        if isinstance(table, schema.Object):
            return carried | self._object(table, origin, keys)
        return carried | self._component(table, origin, keys)

    def _object(self, entry: schema.Object, origin: Origin, keys: set[str]) -> set[str]:
        node, owner = origin
        flags = owner["m_StaticEditorFlags"].integer() & ~_CONTRIBUTES_GI | (
            entry.static is not False
        )
        own: fields.ByKey = {
            "visible": {"m_IsActive": entry.visible},
            "static": {"m_StaticEditorFlags": flags},
            "layer": {"m_Layer": entry.layer},
        }
        carried = self._keys(owner, own, keys)
        if "parent" not in keys:
            turn = geometry.rotation_from_euler(entry.rotation)
            placing = {
                "position": fields.transform(position=entry.position),
                "rotation": fields.transform(rotation=turn),
                "scale": fields.transform(scale=entry.scale),
            }
            if moved := self._keys(node.transform, placing, keys):
                self._placed[node] = geometry.compose(entry.position, turn, entry.scale), turn
            carried |= moved
        usage: dict[str, Any] = {
            "m_LightProbeUsage": _PROBE_USAGES.get(entry.light_probes or "", 1)
        }
        drawing: fields.ByKey = {
            "light_probes": usage
            | ({"m_ReceiveGI": _RECEIVES_FROM_PROBES} if entry.light_probes else {}),
            "cast_shadows": {"m_CastShadows": entry.cast_shadows},
        }
        renderer = next((each for kind in RENDERERS for each in node.enabled(kind)), None)
        carried |= self._keys(renderer, drawing, keys)
        if "proxy_volume" in keys:
            self._proxy_volume(entry, origin)
            carried.add("proxy_volume")
        return carried

    def _proxy_volume(self, entry: schema.Object, origin: Origin) -> None:
        kind, volume = "LightProbeProxyVolume", entry.proxy_volume
        held = {"m_Enabled": 1, **fields.proxy_volume(volume)} if volume else {"m_Enabled": 0}
        if present := next((each for each in origin.node.components if each.kind == kind), None):
            self._text.change(present, held)
        else:
            number = file_id(kind, str(origin.component.address))
            self._text.add_component(origin.component, kind, number, component(kind, held))

    def _component(self, entry: schema.Entry, origin: Origin, keys: set[str]) -> set[str]:
        node, target = origin
        position, turn, by_key = None, None, dict[str, dict[str, Any]]()
        match entry:
            case schema.Light():
                by_key, pose = fields.light(entry, self._pipeline, target), self._light_poses[entry]
                position, turn = pose[:3, 3], pose[:3, :3]
                if "enabled" in keys and entry.enabled and not node.is_shown:
                    self._switch_on(node)
            case schema.Camera():
                pose = self._scene.view(entry, (16, 9), self._snapshot).world_from_view
                by_key, position, turn = fields.camera(entry), pose[:3, 3], pose[:3, :3]
            case schema.ReflectionProbe():
                by_key = fields.reflection_probe(
                    entry, self._pipeline, 0, self._report if keys else Report()
                )
                position = np.array(entry.position)
                turn = fields.probe_rotation(entry, self._pipeline)
            case schema.ProbeVolume():
                by_key = fields.probe_volume(entry)
                position = None if entry.center is None else np.array(entry.center)
            case schema.LightProbeGroup():
                world = self._world(node)[0]
                by_key = fields.light_probes(group_positions(entry), world)
                keys = keys if np.allclose(world, node.world) else keys | {"positions"}
        carried = self._keys(target, by_key, keys)
        placing = keys & PLACING_KEYS - {"name"}
        is_placed = position is not None and self._place(node, position, turn, bool(placing))
        return carried | placing if is_placed else carried - placing

    def _switch_on(self, node: GameObject) -> None:
        owner: Any = node.fields
        self._text.change(owner, {"m_IsActive": 1})
        if node.parent and not node.parent.is_shown:
            self._report.approximate(
                "light that stays off, since it is in an inactive object", node.name
            )

    def _world(self, node: GameObject | None) -> tuple[Floats, Floats]:
        """Return a GameObject's world matrix and rotation, with the moves written so far."""
        matrix, turn = np.eye(4), np.eye(3)
        while node is not None:
            local = geometry.compose(node.position, node.rotation, node.scale), node.rotation
            local = self._placed.get(node, local)
            matrix, turn, node = local[0] @ matrix, local[1] @ turn, node.parent
        return matrix, turn

    def _place(
        self, node: GameObject, position: Floats, turn: Floats | None, was_edited: bool
    ) -> bool:
        """Put a component's GameObject at a world pose, unless that would move something else."""
        if not was_edited and np.allclose(
            self._world(node.parent)[0], node.parent.world if node.parent else np.eye(4)
        ):
            return True
        (matrix, now), (above, above_turn) = self._world(node), self._world(node.parent)
        moves = np.abs(matrix[:3, 3] - position).max() > _MOVED
        turns = turn is not None and np.abs(now - turn).max() > _MOVED
        if not (moves or turns):
            return True
        if sum(each.node is node for each in self._source.origins.values()) > 1:
            return False
        local = geometry.transform_points(np.linalg.pinv(above), position).round(6)
        local_turn = above_turn.T @ turn if turns and turn is not None else None
        self._text.change(node.transform, fields.transform(local if moves else None, local_turn))
        return True
