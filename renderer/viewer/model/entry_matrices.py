"""The matrix that stands for each kind of entry that can be selected."""

from typing import Any

import numpy as np

from renderer.evaluation.snapshot import Snapshot
from renderer.evaluation.view import look_along
from renderer.indirect.assignment import BakedLighting
from renderer.indirect.tetrahedra import group_positions
from renderer.scene import schema
from renderer.scene.schema.lights import LIGHT_TYPES, area_size
from renderer.scene_files.building import OpenScene
from renderer.support.geometry import Floats, compose, rotation_from_euler
from renderer.validation.table import Table


def _trs(position: Any, rotation: Any = (0, 0, 0), scale: Any = (1, 1, 1)) -> Floats:
    return compose(position, rotation_from_euler(rotation), scale)


def local_matrix(table: Table | None, scene: OpenScene, baked: BakedLighting) -> Floats | None:
    """Return the matrix of a table's position, rotation and size, or None if it has none."""
    match table:
        case schema.Object():
            return _trs(table.position, table.rotation, table.scale)
        case schema.ReflectionProbe():
            return _trs(table.position, table.rotation, table.size)
        case schema.Light():
            if table.rotation:
                turn = _trs(table.position, table.rotation)
            else:
                turn = look_along(table.position, table.direction)
            is_area = LIGHT_TYPES[table.type].area
            across = area_size(table) if is_area else (table.range, table.range)
            return turn @ np.diag([*across, table.range, 1])
        case schema.Camera(pose=None):
            return _trs(table.position)
        case schema.LightProbeGroup():
            positions = group_positions(table)
            size = np.maximum(np.ptp(positions, axis=0), 1e-3)
            return _trs((positions.min(axis=0) + positions.max(axis=0)) / 2, scale=size)
        case schema.ProbeVolume():
            index = list(scene.probe_volumes).index(table)
            if index < len(baked.volumes):  # else it is not baked yet, and has no box
                low, high = baked.volumes[index].tree.low, baked.volumes[index].tree.high
                return _trs(table.center or (low + high) / 2, scale=table.size or high - low)
    return None


def parent_matrix(table: Table, snapshot: Snapshot) -> Floats:
    parent = getattr(table, "parent", None)
    names = snapshot.instances.names
    if parent not in names:
        return np.eye(4)
    return snapshot.transforms.world_from_object[names.index(parent)]
