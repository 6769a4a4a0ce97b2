"""Selecting with the pointer: objects, the icons of lights and probes, and single light probes.

Places are in the view's pixels, from its top left.
"""

import numpy as np

from renderer.indirect.tetrahedra import group_positions
from renderer.scene import schema
from renderer.support.geometry import Bools, Floats, Ints, length
from renderer.validation.table import Table
from renderer.viewer.editor import Editor

_MOST_ICONS = 300  # of lights


def icons(editor: Editor) -> tuple[list[Table], Floats]:
    """Return the lights and reflection probes in view, and their (n, 2) places."""
    scene, snapshot = editor.session.scene, editor.snapshot
    pairs: list[tuple[Table, Floats]] = [
        *zip(scene.lights, snapshot.lights.rows["position"][:_MOST_ICONS], strict=False),
        *zip(scene.reflection_probes, snapshot.reflection_probes.rows["position"], strict=False),
    ]
    seen, places = editor.view.project(np.reshape([at for _, at in pairs], (-1, 3)))
    return (
        ([pairs[index][0] for index in seen], places)
        if editor.visible["gizmos"]
        else ([], places[:0])
    )


def shown_groups(editor: Editor) -> list[schema.LightProbeGroup]:
    groups, selection = editor.session.scene.light_probe_groups, editor.session.selection
    return [each for each in groups if editor.visible["gizmos"] or each in selection]


def probes_in_view(editor: Editor, positions: Floats) -> tuple[Ints, Floats, Bools]:
    """Return the rows of (n, 3) positions that are in view, their places, and which are hidden."""
    view = editor.view
    rows, places = view.project(positions)
    depths = (positions[rows] - view.position) @ view.forward
    eyes = positions[rows] - np.outer(depths, view.forward) if view.orthographic else view.position
    return rows, places, editor.walls.hidden(eyes, positions[rows])


def click(editor: Editor, place: Floats, reach: float, toggles: bool) -> None:
    """Select what is at a place. An icon or a probe within `reach` comes before an object."""
    session, (tables, places) = editor.session, icons(editor)
    found: list[tuple[float, Table, int | None]] = [
        (gap, table, None)
        for gap, table in zip(length(places - place).tolist(), tables, strict=True)
    ]
    for group in shown_groups(editor):
        rows, places, is_hidden = probes_in_view(editor, group_positions(group))
        penalty = reach / 2 if group in session.selection else np.inf
        gaps = length(places - place) + np.where(is_hidden, penalty, 0)
        if len(gaps):
            found.append((float(gaps.min()), group, int(rows[gaps.argmin()])))
    gap, table, row = min(found, key=lambda each: each[0], default=(np.inf, None, None))
    x, y = np.clip(place, 0, np.subtract(editor.view.size, 1)).astype(int).tolist()
    editor.point_at((x, y))
    if gap > reach:
        table, row = editor.object_at((x, y)), None
    if row is not None:
        kept = set(session.selected_probes) if toggles and table is session.selected else set()
        session.select_probes(table, kept ^ {row})
    elif not toggles:
        session.selected = table
    elif table is not None:
        session.toggle(table)


def box_select(editor: Editor, corners: Floats, adds: bool) -> None:
    """Select what is between (2, 2) corners: the active group's probes, or else whole entries."""
    session, view = editor.session, editor.view

    def inside(places: Floats) -> Ints:
        is_in = (places >= corners.min(axis=0)) & (places <= corners.max(axis=0))
        return np.flatnonzero(is_in.all(axis=1))

    if isinstance(group := session.selected, schema.LightProbeGroup):
        rows, places, is_hidden = probes_in_view(editor, group_positions(group))
        rows, is_hidden = rows[inside(places)], is_hidden[inside(places)]
        rows = rows[
            ~is_hidden | is_hidden.all()
        ]  # those in other rooms only if there are no others
        session.select_probes(group, {*(session.selected_probes if adds else ()), *rows.tolist()})
        return
    tables, places = icons(editor)
    chosen = [tables[index] for index in inside(places)]
    # An object counts if it is seen, and only inside the box. A floor or a wall reaches beyond it.
    instances = editor.image.geometry(editor.snapshot, view).instance
    owners = np.append(editor.snapshot.instances["object"], -1)[instances]
    (left, top), (right, bottom) = np.sort(corners, axis=0).clip(0).astype(int)
    within = np.unique(owners[top:bottom, left:right])
    owners[top:bottom, left:right] = -1
    chosen += [session.scene.objects[int(index)] for index in np.setdiff1d(within, owners)]
    session.selection = list(dict.fromkeys([*(session.selection if adds else ()), *chosen]))
