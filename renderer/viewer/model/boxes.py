"""The boxes of reflection probes, proxy volumes and adaptive volumes, and dragging their faces."""

from dataclasses import dataclass, replace

import numpy as np

from renderer.evaluation.snapshot import Snapshot
from renderer.evaluation.view import View
from renderer.indirect.assignment import BakedLighting
from renderer.indirect.proxy import proxy_grid
from renderer.scene import schema
from renderer.scene.data import SceneData
from renderer.support import geometry
from renderer.support.digits import tidy
from renderer.support.errors import InputError
from renderer.support.geometry import Floats, length, normalize
from renderer.validation.table import Table, plain
from renderer.viewer.model.entry_matrices import volume_box
from renderer.viewer.model.history import Keys
from renderer.viewer.model.walls import Walls

FACES = np.vstack([-np.eye(3), np.eye(3)])
"""(6, 3): each face's outward normal, in its box's space."""
GRID_STEP = 0.25
"""Metres: what Ctrl snaps to."""
_WALL_REACH = 0.025  # of the picture's height: a face that is this near to a wall snaps to it
_HEAD_ON = 0.95  # the cosine between a face's axis and the eye's ray, above which it has no slope
_THINNEST = 0.01  # a share of the box's longest side
_PADDING = 0.08  # of a fitted probe, as a share of its room's shortest edge


@dataclass(frozen=True)
class Box:
    world_from_box: Floats
    """(4, 4). A reflection probe's space has its capture point at the origin."""
    reaches: Floats
    """(6,): how far each of FACES is from the origin, along its normal."""
    padding: float = 0
    blend_distance: float | None = None

    @classmethod
    def around(cls, matrix: Floats, center: Floats, size: Floats, **more: float) -> "Box":
        return cls(matrix, FACES @ center + np.tile(size, 2) / 2, **more)

    @property
    def center(self) -> Floats:
        return self.reaches @ FACES / 2

    @property
    def size(self) -> Floats:
        return self.reaches[:3] + self.reaches[3:]

    @property
    def handles(self) -> Floats:
        """(6, 3) world points on the faces, or (12, 3) with those of the blend distance."""
        points = self.center + FACES * self.size / 2
        if self.blend_distance is not None:  # to one side, or a short one would hide them
            aside = (1 - np.abs(FACES)) * self.size / 6
            points = np.vstack([points, points - FACES * self.blend_distance + aside])
        return geometry.transform_points(self.world_from_box, points)


def box_of(
    table: Table | None, scene: SceneData, snapshot: Snapshot, baked: BakedLighting
) -> Box | None:
    if isinstance(table, schema.ReflectionProbe):
        return _probe_box(table)
    if isinstance(table, schema.ProbeVolume):
        return Box.around(np.eye(4), *volume_box(table, scene, snapshot, baked))
    if isinstance(table, schema.Object) and table.proxy_volume is not None:
        index = list(scene.objects).index(table)
        for number, each in enumerate(snapshot.instances.proxy_volumes):
            if each.object == index and each.node < 0:
                matrix = snapshot.transforms.world_from_object[index]
                in_object = (
                    np.linalg.pinv(matrix) @ proxy_grid(snapshot.transforms, number).world_from_box
                )
                center, extent = geometry.transform_boxes(in_object, *np.full((2, 3), 0.5))
                return Box.around(matrix, center, 2 * extent)
    return None


def _probe_box(probe: schema.ReflectionProbe) -> Box:
    matrix = geometry.compose(
        probe.position, geometry.rotation_from_euler(probe.rotation), np.ones(3)
    )
    margins = {"padding": probe.padding, "blend_distance": probe.blend_distance}
    return Box.around(matrix, np.array(probe.offset), np.array(probe.size), **margins)


def box_edits(table: Table, box: Box) -> Keys:
    center, size = tidy(box.center), tidy(box.size)
    if isinstance(table, schema.Object):
        custom = {"bounds_mode": "custom", "origin": center, "size": size}
        return {"proxy_volume": {**plain(table.proxy_volume), **custom}}
    return {"center" if isinstance(table, schema.ProbeVolume) else "offset": center, "size": size}


def fitted_to_room(probe: schema.ReflectionProbe, walls: Walls) -> Keys:
    """Return the edits that project a probe onto the walls around its capture point.

    The box reaches past them by its blend distance, so that they get its full weight.
    """
    box = _probe_box(probe)
    found = [
        walls.facing(np.array(probe.position), each)
        for each in FACES @ box.world_from_box[:3, :3].T
    ]
    if sum(not len(each) for each in found) > 1:
        raise InputError(
            "No room is around its capture point: move it inside, and turn it to the walls"
        )
    reaches = np.array(
        [each[0] if len(each) else old for each, old in zip(found, box.reaches, strict=True)]
    )
    padding = float(f"{_PADDING * replace(box, reaches=reaches).size.min():.2g}")
    margins = {"padding": padding, "blend_distance": padding, "box_projection": True}
    return box_edits(probe, replace(box, reaches=reaches + padding)) | margins


class FaceDrag:
    """One drag of one of a box's `handles`. The pointer is in the view's pixels."""

    def __init__(
        self, table: Table, box: Box, handle: int, view: View, pointer: Floats, walls: Walls
    ) -> None:
        self.table, self.handle = table, handle
        self._box, self._view, self._face = box, view, handle % 6
        self._point, axis = box.handles[handle], box.world_from_box[:3, :3] @ FACES[self._face]
        self._scale, self._axis = max(float(length(axis)), 1e-9), normalize(axis)
        depth = 1 if view.orthographic else float((self._point - view.position) @ view.forward)
        self._view_height = (view.window[3] - view.window[2]) * depth
        self._facing = float(self._axis @ self._ray(pointer)[1])
        self._start = self._along(pointer)
        is_probe = isinstance(table, schema.ReflectionProbe)
        inside = np.zeros(3) if is_probe else box.center
        origin = geometry.transform_points(box.world_from_box, inside)
        self._walls = walls.facing(origin, self._axis) / self._scale + FACES[self._face] @ inside

    def _ray(self, pointer: Floats) -> tuple[Floats, Floats]:
        origin = self._view.unproject(pointer[0], pointer[1], 0)
        return origin, normalize(self._view.unproject(pointer[0], pointer[1], 1) - origin)

    def _along(self, pointer: Floats) -> float:
        """Return the metres along the face's axis at which the pointer is."""
        if abs(self._facing) > _HEAD_ON:  # up the screen is then away
            return -pointer[1] / self._view.size[1] * 2 * self._view_height * np.sign(self._facing)
        origin, direction = self._ray(pointer)
        cosine, gap = self._axis @ direction, origin - self._point
        return float((gap @ self._axis - cosine * (gap @ direction)) / max(1 - cosine**2, 1e-3))

    def edits(self, pointer: Floats, to_grid: bool) -> Keys:
        box, face = self._box, self._face
        moved = (self._along(pointer) - self._start) / self._scale
        step = GRID_STEP / self._scale
        if self.handle >= 6:
            blend = (box.blend_distance or 0) - moved
            blend = round(blend / step) * step if to_grid else blend
            return {"blend_distance": tidy(np.clip(blend, 0, box.size.min() / 2))}
        reach = box.reaches[face] + moved
        gaps = self._walls + box.padding - reach
        if to_grid:
            reach = box.reaches[face] + round(moved / step) * step
        elif len(gaps) and np.abs(gaps).min() * self._scale < _WALL_REACH * self._view_height:
            reach += gaps[np.abs(gaps).argmin()]
        reaches = box.reaches.copy()
        thinnest = 2 * box.padding + _THINNEST * box.size.max()
        reaches[face] = max(reach, thinnest - reaches[(face + 3) % 6])
        return box_edits(self.table, replace(box, reaches=reaches))
