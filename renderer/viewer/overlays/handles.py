"""Moving, turning and resizing what is selected, with ImGuizmo."""

from typing import Any

import numpy as np
from imgui_bundle import imguizmo

from renderer.indirect.tetrahedra import group_positions
from renderer.scene import schema
from renderer.scene.schema.lights import AREA_SIDES, LIGHT_TYPES
from renderer.support.geometry import Floats, euler_from_rotation, length, transform_points
from renderer.validation.table import Table, plain
from renderer.viewer.overlays.viewport import Viewport

guizmo = imguizmo.im_guizmo

TOOLS = {
    "Move": guizmo.OPERATION.translate,
    "Rotate": guizmo.OPERATION.rotate,
    "Resize": guizmo.OPERATION.scale,
}


def is_engaged() -> bool:
    return guizmo.is_using_any() or guizmo.is_over()


def manipulate(
    table: Table, local: Floats, parent: Floats, tool: str, viewport: Viewport
) -> dict[str, Any]:
    """Draw the handles. Return the keys that dragging them has changed."""
    view, matrix = viewport.view, _to_guizmo(parent @ local)
    guizmo.set_drawlist()
    guizmo.allow_axis_flip(False)
    guizmo.set_gizmo_size_clip_space(0.16)
    guizmo.set_rect(*viewport.corner, *viewport.size)
    guizmo.set_orthographic(view.orthographic)
    space = guizmo.MODE.local if tool == "Resize" else guizmo.MODE.world
    camera = _to_guizmo(view.view_from_world), _to_guizmo(view.clip_from_view)
    if not guizmo.manipulate(*camera, TOOLS[tool], space, matrix):
        return {}
    moved = np.linalg.pinv(parent) @ np.reshape(matrix.values, (4, 4)).T
    return plain({key: _tidy(value) for key, value in _keys(table, tool, local, moved).items()})


def _to_guizmo(matrix: Floats) -> Any:
    return guizmo.Matrix16(matrix.T.ravel().tolist())


def _tidy(value: Any) -> Any:
    """Round a value to a few digits, since it ends up in the user's file."""
    if isinstance(value, dict):
        return {key: _tidy(item) if key != "counts" else item for key, item in value.items()}
    largest = float(np.abs(value).max())
    return (np.round(value, 3 if largest >= 0.1 or not largest else 6) + 0.0).tolist()


def _keys(table: Table, tool: str, before: Floats, after: Floats) -> dict[str, Any]:
    position = after[:3, 3]
    size = np.maximum(length(after[:3, :3].T), 1e-4)
    if isinstance(table, schema.Object):
        size = size * np.sign(table.scale)
    rotation = euler_from_rotation(after[:3, :3] / size) if tool == "Rotate" else None
    options: dict[str, dict[str, Any]] = {"Move": {"position": position}}
    if isinstance(table, schema.Object | schema.ReflectionProbe):
        options.update(
            Rotate={"rotation": rotation},
            Resize={"scale" if isinstance(table, schema.Object) else "size": size},
        )
    elif isinstance(table, schema.Light) and LIGHT_TYPES[table.type].area:
        resized = {"size": size[:2].clip(*AREA_SIDES), "range": size[2]}
        options.update(Rotate={"rotation": rotation}, Resize=resized)
    elif isinstance(table, schema.Light):
        dragged = size[np.abs(size - table.range).argmax()]
        options.update(Rotate={"direction": -after[:3, 2] / size[2]}, Resize={"range": dragged})
    elif isinstance(table, schema.ProbeVolume):
        options["Move"] = options["Resize"] = {"center": position, "size": size}
    elif isinstance(table, schema.LightProbeGroup) and table.grid is not None:
        grid = {"center": position, "size": size, "counts": table.grid.counts}
        options["Move"] = options["Resize"] = {"grid": grid}
    elif isinstance(table, schema.LightProbeGroup):
        change = after @ np.linalg.inv(before)
        return {"positions": transform_points(change, group_positions(table))}
    return options.get(tool, {})
