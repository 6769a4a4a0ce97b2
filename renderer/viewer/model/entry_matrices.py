"""The matrix that stands for each kind of entry that can be selected."""

from types import SimpleNamespace
from typing import Any

import numpy as np

from renderer.evaluation.snapshot import Snapshot
from renderer.evaluation.view import look_along
from renderer.indirect.assignment import BakedLighting
from renderer.indirect.tetrahedra import group_positions
from renderer.scene import schema
from renderer.scene.data import SceneData
from renderer.scene.schema.lights import LIGHT_TYPES, area_size
from renderer.support.geometry import Floats, compose, rotation_from_euler
from renderer.validation.table import Table
from renderer.viewer.model.keying import keyed_values

_THINNEST = 1e-3  # metres: a flat group still needs a matrix with an inverse


def _trs(position: Any, rotation: Any = (0, 0, 0), scale: Any = (1, 1, 1)) -> Floats:
    return compose(position, rotation_from_euler(rotation), scale)


def values_at(table: Table, time: float) -> Any:
    """Return an object with a table's attributes as they are at a time. Edits do not change it."""
    return SimpleNamespace(**vars(table) | keyed_values(table, time))


def local_matrix(
    table: Table | None, scene: SceneData, snapshot: Snapshot, baked: BakedLighting
) -> Floats | None:
    """Return the matrix of a table's position, rotation and size, or None if it has none."""
    now: Any = table and values_at(table, snapshot.time)
    match table:
        case schema.Object():
            return _trs(now.position, now.rotation, now.scale)
        case schema.ReflectionProbe():
            return _trs(table.position, table.rotation, table.size)
        case schema.Light():
            if now.rotation:
                turn = _trs(now.position, now.rotation)
            else:
                turn = look_along(now.position, now.direction)
            across = area_size(now) if LIGHT_TYPES[table.type].area else (now.range, now.range)
            return turn @ np.diag([*across, now.range, 1])
        case schema.Camera(pose=None):
            return _trs(now.position)
        case schema.LightProbeGroup():
            return points_matrix(group_positions(table))
        case schema.ProbeVolume():
            center, size = volume_box(table, scene, snapshot, baked)
            return _trs(center, scale=size)
    return None


def points_matrix(positions: Floats) -> Floats:
    size = np.maximum(np.ptp(positions, axis=0), _THINNEST)
    return _trs((positions.min(axis=0) + positions.max(axis=0)) / 2, scale=size)


def volume_box(
    volume: schema.ProbeVolume, scene: SceneData, snapshot: Snapshot, baked: BakedLighting
) -> tuple[Floats, Floats]:
    """Return an adaptive volume's centre and size. What it does not give is as last baked."""
    index, (center, extent) = list(scene.probe_volumes).index(volume), snapshot.transforms.bounds
    size = np.maximum(2 * extent, _THINNEST)
    if index < len(baked.volumes):
        low, high = baked.volumes[index].tree.low, baked.volumes[index].tree.high
        center, size = (low + high) / 2, high - low
    return np.array(volume.center or center), np.array(volume.size or size)


def parent_matrix(table: Table, snapshot: Snapshot) -> Floats:
    parent = getattr(table, "parent", None)
    names = snapshot.instances.names
    if parent not in names:
        return np.eye(4)
    return snapshot.transforms.world_from_object[names.index(parent)]
