"""Light probes over the picture, each as a small ball in its own light."""

import numpy as np
from imgui_bundle import imgui

from renderer.indirect.tetrahedra import group_positions
from renderer.viewer import picking
from renderer.viewer.editor import Editor
from renderer.viewer.overlays.viewport import Viewport
from renderer.viewer.platform.interface_pass import InterfacePass
from renderer.viewer.render.probe_previews import LightProbeBalls

_MOST_BALLS = 2000  # the nearest
_RADIUS, _HIDDEN_RADIUS = 0.45, 0.17  # lines of text
_RIM, _SELECTED, _HIDDEN, _UNLIT = 0xFF3CDCFF, 0xFFFF9020, 0x803CDCFF, 0xFF808080  # 0xAABBGGRR


class LightProbes:
    def __init__(self, editor: Editor, interface: InterfacePass) -> None:
        self._editor, self._interface = editor, interface
        self._balls = LightProbeBalls(editor.pipeline.gpu)

    def draw(self, viewport: Viewport) -> None:
        """One that is behind a wall is a faint dot."""
        editor, view, session = self._editor, self._editor.view, self._editor.session
        if not (groups := picking.shown_groups(editor)):
            return
        by_group = [group_positions(each) for each in groups]
        chosen = [np.zeros(len(each), bool) for each in by_group]
        if session.selected in groups:
            chosen[groups.index(session.selected)][session.selected_probes] = True  # type: ignore[arg-type]
        positions = np.vstack(by_group)
        rows, places, is_hidden = picking.probes_in_view(editor, positions)
        order = np.argsort(-positions[rows] @ view.forward)[-_MOST_BALLS:]
        positions, is_chosen = positions[rows[order]], np.concatenate(chosen)[rows[order]]
        places, is_ball = viewport.from_pixels(places[order]), ~is_hidden[order] | is_chosen

        sheet, columns, probes = None, 1, editor.pipeline.baked.probes
        if probes is not None and is_ball.any():
            texture, columns = self._balls.texture(
                probes, positions[is_ball], editor.snapshot, view
            )
            sheet = self._interface.reference(texture)
        draw_list, line = imgui.get_window_draw_list(), imgui.get_font_size()
        for place in places[~is_ball].tolist():
            draw_list.add_circle_filled(place, _HIDDEN_RADIUS * line, _HIDDEN, 6)
        radius, balls = _RADIUS * line, places[is_ball].tolist()
        for number, ((x, y), is_selected) in enumerate(zip(balls, is_chosen[is_ball], strict=True)):
            rim = radius + (3 if is_selected else 1)
            draw_list.add_circle_filled((x, y), rim, _SELECTED if is_selected else _RIM, 12)
            if sheet is None:
                draw_list.add_circle_filled((x, y), radius, _UNLIT, 12)
                continue
            row, column = divmod(number, columns)
            uvs = (column / columns, row / columns), ((column + 1) / columns, (row + 1) / columns)
            draw_list.add_image(sheet, (x - radius, y - radius), (x + radius, y + radius), *uvs)
