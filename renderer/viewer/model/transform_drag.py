"""What moving, turning or resizing the selection does to each entry's keys."""

from typing import Any, NamedTuple

import numpy as np

from renderer.evaluation.snapshot import Snapshot
from renderer.indirect.assignment import BakedLighting
from renderer.indirect.tetrahedra import group_positions
from renderer.scene import schema
from renderer.scene.schema.common import animates
from renderer.scene.schema.lights import AREA_SIDES, LIGHT_TYPES
from renderer.support.digits import tidy
from renderer.support.geometry import Floats, euler_from_rotation, length, transform_points
from renderer.validation.table import Table
from renderer.viewer.model import entry_matrices, families, probe_groups
from renderer.viewer.model.history import Keys
from renderer.viewer.model.session import EditSession


class _Start(NamedTuple):
    """An entry as it was when the drag began."""

    values: Any
    parent: Floats
    local: Floats


class TransformDrag:
    """Edits are worked out from the drag's start, so their rounding does not add up."""

    def __init__(self, session: EditSession, snapshot: Snapshot, baked: BakedLighting) -> None:
        self._session, self._snapshot, self._baked = session, snapshot, baked
        self._rows, self._starts = list(session.selected_probes), dict[Table, _Start]()
        self.matrix: Floats | None = None
        """(4, 4) in the world: where the gizmo starts, which is on the last entry selected."""
        if session.selected and (active := self._start(session.selected)):
            self.matrix = active.parent @ active.local
            if self._rows:
                self.matrix = entry_matrices.points_matrix(
                    group_positions(active.values)[self._rows]
                )

    def _start(self, table: Table) -> _Start | None:
        if table not in self._starts:
            snapshot = self._snapshot
            local = entry_matrices.local_matrix(table, self._session.scene, snapshot, self._baked)
            if local is None:
                return None
            values = entry_matrices.values_at(table, snapshot.time)
            self._starts[table] = _Start(
                values, entry_matrices.parent_matrix(table, snapshot), local
            )
        return self._starts[table]

    def edits(self, tool: str, dragged: Floats) -> dict[Table, Keys]:
        """Return each entry's edits, now that `matrix` has become `dragged`."""
        assert self.matrix is not None
        session, inverse = self._session, np.linalg.pinv(self.matrix)
        if self._rows and (group := session.selected):
            values = self._starts[group].values
            moved = transform_points(dragged @ inverse, group_positions(values)[self._rows])
            return {group: probe_groups.placed(values, self._rows, moved)}
        edits, chosen = {}, set(session.selection)
        for table in session.selection:
            _, *ancestors = families.lineage(session.scene, table)
            if chosen.isdisjoint(ancestors) and (start := self._start(table)):
                world = start.parent @ start.local
                # Each is resized about itself, since a common pivot would shear turned ones.
                world = world @ inverse @ dragged if tool == "Resize" else dragged @ inverse @ world
                local = np.linalg.pinv(start.parent) @ world
                edits[table] = _keys(table, start, tool, local)
                if tool == "Rotate" and table is not session.selected:
                    edits[table] = _keys(table, start, "Move", local) | edits[table]
        return edits


def _keys(table: Table, start: _Start, tool: str, after: Floats) -> Keys:
    was, position = start.values, tidy(after[:3, 3])
    size = np.maximum(length(after[:3, :3].T), 1e-4)
    if isinstance(table, schema.Object):
        size = size * np.sign(was.scale)
    rotation = euler_from_rotation(after[:3, :3] / size)
    if getattr(was, "rotation", None):  # the nearest turn, or keyframes would go the long way round
        rotation += 360 * np.round((was.rotation - rotation) / 360)
    options: dict[str, Keys] = {
        "Move": {"position": position},
        "Rotate": {"rotation": tidy(rotation)},
    }
    if isinstance(table, schema.Object | schema.ReflectionProbe):
        options["Resize"] = {"scale" if isinstance(table, schema.Object) else "size": tidy(size)}
    elif isinstance(table, schema.Light):
        is_area = LIGHT_TYPES[table.type].area
        if not (is_area or animates(table, "rotation")) or animates(table, "direction"):
            options["Rotate"] = {"direction": tidy(-after[:3, 2] / size[2])}
        options["Resize"] = {
            "range": tidy(size[2 if is_area else np.abs(size - was.range).argmax()])
        }
        if is_area:
            options["Resize"]["size"] = tidy(size[:2].clip(*AREA_SIDES))
    elif isinstance(table, schema.ProbeVolume):
        return {} if tool == "Rotate" else {"center": position, "size": tidy(size)}
    elif isinstance(table, schema.LightProbeGroup):
        if was.grid is not None and tool != "Rotate":
            return {"grid": {"center": position, "size": tidy(size), "counts": was.grid.counts}}
        change = after @ np.linalg.inv(start.local)
        return {"positions": tidy(transform_points(change, group_positions(was)))}
    else:
        del options["Rotate"]
    return options.get(tool, {})
