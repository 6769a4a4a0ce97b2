"""The handles on what is selected: ImGuizmo's to move, turn and resize, and a box's faces."""

from typing import Any

import numpy as np
from imgui_bundle import imgui, imguizmo

from renderer.support.geometry import Floats, length
from renderer.viewer.editor import Editor
from renderer.viewer.model import boxes
from renderer.viewer.model.navigation import LEFT
from renderer.viewer.model.transform_drag import TransformDrag
from renderer.viewer.overlays.viewport import Viewport

guizmo = imguizmo.im_guizmo

TOOLS = {
    "Move": guizmo.OPERATION.translate,
    "Rotate": guizmo.OPERATION.rotate,
    "Resize": guizmo.OPERATION.scale,
}
_SNAPS = {"Move": boxes.GRID_STEP, "Rotate": 15, "Resize": 0.25}  # metres, degrees and a factor
_FACE, _BLEND, _HOVERED, _RIM = 0xFFFFC86E, 0xFFFFFFFF, 0xFF28A0FF, 0xC0000000  # 0xAABBGGRR
_ABOUT = "Drag this face; it snaps to walls", "Drag the blend distance"


class Handles:
    def __init__(self, editor: Editor) -> None:
        self._editor = editor
        self._transform: tuple[TransformDrag, Any] | None = None
        self._face: boxes.FaceDrag | None = None

    def draw(self, viewport: Viewport, is_free: bool) -> bool:
        """Return whether the pointer is on one. Unless it `is_free`, no drag begins."""
        editor = self._editor
        with editor.reporting():
            on_face = self._faces(viewport, is_free and not guizmo.is_using_any())
            guizmo.enable(guizmo.is_using_any() or (is_free and not on_face))
            return self._gizmo(viewport, is_usable=not on_face) or on_face
        return True

    def _faces(self, viewport: Viewport, is_free: bool) -> bool:
        editor, session = self._editor, self._editor.session
        box = editor.selected_box()
        if box is None or session.selected is None:
            self._face = None
            return False
        pointer, radius = imgui.get_mouse_pos(), imgui.get_font_size() / 3
        seen, places = viewport.project(box.handles)
        gaps = length(places - (pointer.x, pointer.y))
        is_near = is_free and imgui.is_window_hovered() and gaps.min(initial=np.inf) < 2 * radius
        hovered = int(seen[gaps.argmin()]) if is_near else None
        pixel = viewport.in_pixels(pointer)
        if not imgui.is_mouse_down(LEFT) or (
            self._face and self._face.table is not session.selected
        ):
            self._face = None
        elif hovered is not None and imgui.is_mouse_clicked(LEFT):
            self._face = boxes.FaceDrag(
                session.selected, box, hovered, viewport.view, pixel, editor.walls
            )

        draw_list, active = (
            imgui.get_window_draw_list(),
            self._face.handle if self._face else hovered,
        )
        for handle, place in zip(seen.tolist(), places.tolist(), strict=True):
            color = _HOVERED if handle == active else _FACE if handle < 6 else _BLEND
            size, sides = (1.4 * radius, 4) if handle < 6 else (0.8 * radius, 12)
            draw_list.add_circle_filled(place, size + 1.5, _RIM, sides)
            draw_list.add_circle_filled(place, size, color, sides)
        if self._face and imgui.is_mouse_dragging(LEFT, 1):
            editor.change({session.selected: self._face.edits(pixel, imgui.get_io().key_ctrl)})
        elif hovered is not None:
            imgui.set_tooltip(_ABOUT[hovered >= 6])
        return active is not None

    def _gizmo(self, viewport: Viewport, is_usable: bool) -> bool:
        editor, view = self._editor, viewport.view
        if self._transform is None or not guizmo.is_using_any():
            drag = TransformDrag(editor.session, editor.snapshot, editor.pipeline.baked)
            self._transform = None if drag.matrix is None else (drag, _to_guizmo(drag.matrix))
        if self._transform is None:
            return False
        (drag, matrix), tool = self._transform, editor.tool
        guizmo.set_drawlist()
        guizmo.allow_axis_flip(False)
        guizmo.set_gizmo_size_clip_space(0.16)
        guizmo.set_rect(*viewport.corner, *viewport.size)
        guizmo.set_orthographic(view.orthographic)
        space = guizmo.MODE.local if tool == "Resize" else guizmo.MODE.world
        camera = _to_guizmo(view.view_from_world), _to_guizmo(view.clip_from_view)
        snap = guizmo.Matrix3([_SNAPS[tool]] * 3) if imgui.get_io().key_ctrl else None
        if guizmo.manipulate(*camera, TOOLS[tool], space, matrix, None, snap):
            editor.change(drag.edits(tool, np.reshape(matrix.values, (4, 4)).T))
        return guizmo.is_using_any() or (is_usable and guizmo.is_over())


def _to_guizmo(matrix: Floats) -> Any:
    return guizmo.Matrix16(matrix.T.ravel().tolist())
