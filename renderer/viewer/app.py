"""A frame of the viewer: the menus, the panels, and the picture with its gizmos."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from imgui_bundle import imgui

from renderer.passes.view_modes import VIEWS
from renderer.scene import schema
from renderer.support.files import as_utf8
from renderer.viewer import picking
from renderer.viewer.loop import ViewerLoop
from renderer.viewer.model.navigation import BUTTONS, LEFT, MIDDLE
from renderer.viewer.overlays import handles, text
from renderer.viewer.overlays.gizmos import Gizmos
from renderer.viewer.overlays.light_probes import LightProbes
from renderer.viewer.overlays.sun_dial import sun_dial
from renderer.viewer.overlays.viewport import Viewport
from renderer.viewer.panels.commands import Commands
from renderer.viewer.panels.dialogs import Dialogs
from renderer.viewer.panels.layout import Panels, Rectangle, fixed_window
from renderer.viewer.platform.imgui_input import ImguiInput
from renderer.viewer.platform.interface_pass import InterfacePass
from renderer.viewer.platform.window import Window
from renderer.viewer.render.viewport_image import Progress

_PICKING_REACH = 0.65  # lines of text
_MOST_OUTLINES = 100
_BOX_FILL, _BOX_EDGE = 0x30FF9020, 0xFFFF9020  # 0xAABBGGRR
_SECTION = (0xFF202020, 4.0), (0xFFF0F0F0, 1.5)  # colours and widths: light on dark shows on both
_BARE = (
    imgui.WindowFlags_.no_background
    | imgui.WindowFlags_.no_scrollbar
    | imgui.WindowFlags_.no_scroll_with_mouse
)


class Viewer(ViewerLoop):
    def __init__(self, window: Window, glsl: Path | None) -> None:
        super().__init__(window, glsl)
        self._input = ImguiInput(self._window)
        self._interface = InterfacePass(self._gpu)
        self._dragging: int | None = None
        self._is_boxing = False
        """Whether the drag draws a box to select with."""
        self._chord = ""

    def _splash(self, label: str) -> None:
        self._input.begin_frame(0.1)
        text.waiting(Progress(as_utf8(label), None), imgui.get_main_viewport().get_center())
        self._interface.draw(self._window.pixel_size)

    def _connect(self) -> None:
        self._commands = Commands(self._editor, self._window)
        self._dialogs = Dialogs(self._editor)
        self._panels = Panels(self._editor, self._interface)
        self._handles = handles.Handles(self._editor)
        self._light_probes = LightProbes(self._editor, self._interface)

    def _is_behind_input(self) -> bool:
        return self._input.is_behind

    def _tear_down(self) -> None:
        self._input.close()
        super()._tear_down()

    def _frame(self, seconds: float) -> bool:
        editor, session = self._editor, self._editor.session
        self._input.begin_frame(seconds)
        handles.guizmo.begin_frame()
        chord = self._input.chord
        self._chord = chord if chord and self._commands.press(chord) else ""
        self._commands.draw_menus()
        self._dialogs.draw()
        is_editing = imgui.is_mouse_down(LEFT) or imgui.is_any_item_active()
        if not is_editing:
            session.history.end_step()
        is_changing = is_editing or editor.playing or self._dragging is not None
        rectangle = self._panels.draw(settled=editor.image.is_final and not is_changing)
        with fixed_window("picture", *rectangle, _BARE):
            drew = self._viewport(rectangle, seconds, is_editing)
        self._window.set_title(f"{session.path.name}{'*' * session.history.unsaved} - renderer")
        if self._input.is_behind:
            self._interface.skip()
        else:
            self._interface.draw(self._window.pixel_size)
        return drew

    def _viewport(self, rectangle: Rectangle, seconds: float, is_editing: bool) -> bool:
        editor = self._editor
        corner, size = rectangle
        density = imgui.get_io().display_framebuffer_scale.x
        navigated = self._navigate(size[1], seconds)
        editor.image.profiling = editor.visible["statistics"]
        pixels = max(round(size[0] * density), 1), max(round(size[1] * density), 1)
        drew = self._update_picture(pixels, navigated or is_editing)

        draw_list = imgui.get_window_draw_list()
        far_corner = corner[0] + size[0], corner[1] + size[1]
        draw_list.push_clip_rect(corner, far_corner)
        viewport = Viewport(editor.view, corner, size)
        snapshot = editor.pipeline.with_placed_probes(editor.snapshot)
        self._pictures(viewport)
        if (view := editor.view).orthographic and editor.navigation.following is None:
            # Gizmos also show above a plan's cut, and the walls that it cuts are outlined.
            viewport = replace(viewport, view=replace(view, near=-view.far))
            section = editor.walls.section(view.position, view.forward)
            for color, width in _SECTION:
                viewport.lines(section, color, width)
        gizmos = Gizmos(editor.session.scene, snapshot, editor.pipeline.baked, viewport)
        if editor.visible["gizmos"]:
            tables, places = picking.icons(editor)
            gizmos.draw_all(tables, viewport.from_pixels(places))
        for table in editor.session.selection[-_MOST_OUTLINES:]:
            gizmos.draw_selected(table)
        with editor.reporting():
            self._light_probes.draw(viewport)
            on_handle = self._controls(viewport)
            if not self._panels.explaining:
                on_handle |= self._handles.draw(viewport, is_free=self._dragging is None)
            self._click(viewport, on_handle)
        if editor.pixel is not None and self._panels.explaining:
            mark = corner[0] + editor.pixel[0] * size[0], corner[1] + editor.pixel[1] * size[1]
            for color, width in ((0xFF000000, 4), (0xFFFFFFFF, 2)):
                draw_list.add_circle(mark, 7, color, thickness=width)
        draw_list.pop_clip_rect()
        self._overlays(viewport)
        return drew

    def _pictures(self, viewport: Viewport) -> None:
        editor, (left, top), (width, height) = self._editor, viewport.corner, viewport.size
        sides: list[tuple[Any, float]] = [(editor.image, 1)]
        if editor.comparison:
            sides.append((editor.comparison.image, editor.comparison.split))
        if editor.reference:
            sides.append((editor.reference, editor.reference.split))
        for image, share in sides:
            if image.texture is not None:
                reference, end = self._interface.reference(image.texture), left + share * width
                imgui.get_window_draw_list().add_image(
                    reference, (left, top), (end, top + height), (0, 0), (share, 1)
                )

    def _controls(self, viewport: Viewport) -> bool:
        """Draw the sun's dial and the split. Return whether the pointer is on either."""
        editor = self._editor
        is_on = editor.visible["sun"] and sun_dial(editor, viewport)
        other = editor.comparison or editor.reference
        return bool(other and text.divider(viewport, other)) or is_on

    def _navigate(self, height: float, seconds: float) -> bool:
        io = imgui.get_io()
        navigation, button = self._editor.navigation, self._dragging
        is_dragging = button is not None and not self._is_boxing and imgui.is_mouse_dragging(button)
        drag = (io.mouse_delta.x, io.mouse_delta.y) if is_dragging else (0, 0)
        notches = io.mouse_wheel if imgui.is_window_hovered() or button is not None else 0
        pans = io.key_shift or (button == MIDDLE and io.key_alt)
        moved = navigation.steer(button, drag, notches, pans, height)
        is_typing = io.want_text_input or imgui.is_popup_open("", imgui.PopupFlags_.any_popup)
        return (not is_typing and navigation.fly(self._window.held, seconds)) or moved

    def _click(self, viewport: Viewport, on_handle: bool) -> None:
        editor, io = self._editor, imgui.get_io()
        pointer, hovered = imgui.get_mouse_pos(), imgui.is_window_hovered()
        start = pointer - imgui.get_mouse_drag_delta(LEFT)
        if self._dragging is None:
            free = [button for button in BUTTONS if button != LEFT or not on_handle]
            self._dragging = next(filter(imgui.is_mouse_clicked, free), None) if hovered else None
            has_group = isinstance(editor.session.selected, schema.LightProbeGroup)
            self._is_boxing = (
                self._dragging == LEFT and (io.key_ctrl or has_group) and not io.key_shift
            )
        elif not imgui.is_mouse_down(self._dragging):
            button, self._dragging = self._dragging, None
            corners = np.array([viewport.in_pixels(start), viewport.in_pixels(pointer)])
            if button == LEFT and tuple(start) == tuple(pointer):
                reach = (
                    _PICKING_REACH * imgui.get_font_size() * editor.view.size[1] / viewport.size[1]
                )
                picking.click(editor, corners[1], reach, io.key_ctrl)
            elif self._is_boxing:
                picking.box_select(editor, corners, io.key_ctrl)
        elif self._is_boxing:
            imgui.get_window_draw_list().add_rect_filled(start, pointer, _BOX_FILL)
            imgui.get_window_draw_list().add_rect(start, pointer, _BOX_EDGE)
        if hovered and self._chord == "x":
            editor.point_at(viewport.pixel_at(pointer))
            editor.visible["panels"], self._panels.open_tab = True, "Pixel"

    def _overlays(self, viewport: Viewport) -> None:
        editor = self._editor
        if editor.image.texture is None and editor.progress:
            text.waiting(editor.progress, viewport.middle)
        if editor.errors:
            text.errors(viewport, editor.errors)
        if editor.visible["statistics"]:
            text.statistics(viewport, editor.image)
        if editor.visible["help"]:
            text.help_text(viewport)
        if editor.mode != "lit":
            text.caption(viewport, f"{editor.mode}: {VIEWS[editor.mode].about}")
