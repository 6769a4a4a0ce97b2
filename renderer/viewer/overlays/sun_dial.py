"""A map of the sky in the picture's corner, on which the sun can be dragged.

Its middle is overhead, and its dark rim is below the horizon. Its top is ahead of the camera.
"""

import numpy as np
from imgui_bundle import imgui

from renderer.evaluation.view import View
from renderer.scene.schema.lights import LIGHT_TYPES
from renderer.support.geometry import Floats, length, normalize
from renderer.viewer.editor import Editor
from renderer.viewer.model import entry_matrices
from renderer.viewer.overlays.viewport import Viewport
from renderer.viewer.widgets import tooltip

_RADIUS = 3.0  # lines of text
_HORIZON = 0.8  # as a share of the radius. The rim is then 22° below the horizon, at night
_NIGHT, _SKY, _LINES, _SUN = 0xB0100804, 0x90704A28, 0x90FFFFFF, 0xFF50DCFF  # 0xAABBGGRR


def sun_dial(editor: Editor, viewport: Viewport) -> bool:
    """Draw it, if the scene has a sun of its own. Return whether the pointer is on it."""
    snapshot = editor.snapshot
    lights = list(editor.session.scene.lights)[: len(snapshot.lights.rows)]
    suns = [row for row, each in enumerate(lights) if LIGHT_TYPES[each.type].distant]
    if not suns:
        return False
    row = max(suns, key=lambda each: lights[each].intensity)
    line, (left, top) = imgui.get_font_size(), viewport.corner
    radius = _RADIUS * line
    middle = np.array([left + viewport.size[0] - radius - line, top + radius + line])

    imgui.set_cursor_screen_pos((middle - radius).tolist())
    imgui.invisible_button("sun", (2 * radius, 2 * radius))
    is_on, is_dragged = imgui.is_item_hovered(), imgui.is_item_active()
    to_sun = -snapshot.lights.rows["direction"][row]
    if is_dragged:
        to_sun = direction_at((np.array([*imgui.get_mouse_pos()]) - middle) / radius, viewport.view)
        parent = entry_matrices.parent_matrix(lights[row], snapshot)[:3, :3]
        direction = normalize(np.linalg.pinv(parent) @ -to_sun).round(3) + 0.0
        editor.change({lights[row]: {"direction": direction.tolist()}})
    else:
        tooltip("Drag the sun. The middle is overhead, the rim is night, and the top is ahead.")

    draw_list, center = imgui.get_window_draw_list(), middle.tolist()
    draw_list.add_circle_filled(center, radius, _NIGHT)
    draw_list.add_circle_filled(center, _HORIZON * radius, _SKY)
    for share in (_HORIZON / 2, _HORIZON):
        draw_list.add_circle(center, share * radius, _LINES)
    place = middle + radius * place_of(to_sun, viewport.view)
    draw_list.add_circle_filled(place.tolist(), 0.45 * line, _SUN)
    return is_on or is_dragged


def _axes(view: View) -> Floats:
    """Return (2, 3): the level world directions of the dial's right and of its bottom."""
    right = normalize(view.world_from_view[:3, 0] * [1, 0, 1])
    return np.array([right, np.cross(right, [0, 1, 0])])


def place_of(to_sun: Floats, view: View) -> Floats:
    """Return where a direction is on the dial, in radii to the right and down."""
    from_zenith = min(np.arccos(np.clip(to_sun[1], -1, 1)) / (np.pi / 2) * _HORIZON, 1)
    return normalize(_axes(view) @ to_sun) * from_zenith


def direction_at(place: Floats, view: View) -> Floats:
    angle = min(float(length(place)), 1) / _HORIZON * np.pi / 2
    return np.sin(angle) * normalize(place) @ _axes(view) + [0, np.cos(angle), 0]
