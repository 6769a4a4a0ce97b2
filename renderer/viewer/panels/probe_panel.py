"""What the inspector shows of probes besides their keys."""

from imgui_bundle import imgui

from renderer.indirect.tetrahedra import group_positions
from renderer.scene import schema
from renderer.validation.values import ANY_NUMBER, Number
from renderer.viewer import widgets
from renderer.viewer.editor import Editor
from renderer.viewer.model import probe_groups
from renderer.viewer.model.parts import Edits
from renderer.viewer.overlays.text import MUTED
from renderer.viewer.platform.interface_pass import InterfacePass
from renderer.viewer.render.probe_previews import ReflectionBall

_BALL_SIDE = 11  # lines of text


class ProbePanel:
    def __init__(self, editor: Editor, interface: InterfacePass) -> None:
        self._editor, self._interface = editor, interface
        self._ball = ReflectionBall(editor.pipeline)

    def draw(self, table: object) -> Edits:
        if isinstance(table, schema.ReflectionProbe):
            self._reflection(table)
        return self._light_probes(table) if isinstance(table, schema.LightProbeGroup) else {}

    def _reflection(self, probe: schema.ReflectionProbe) -> None:
        editor, side = self._editor, _BALL_SIDE * imgui.get_font_size()
        index, texture = list(editor.session.scene.reflection_probes).index(probe), None
        with editor.reporting():
            texture = self._ball.texture(index, editor.snapshot, editor.view)
        imgui.set_cursor_pos_x(max(imgui.get_content_region_avail().x - side, 0) / 2)
        if texture is None:
            imgui.dummy((side, side))
        else:
            imgui.image(self._interface.reference(texture), (side, side))
        imgui.push_id("ball")
        is_reset = widgets.label("Ball's roughness", "It changes only this preview.", True)
        value = widgets.number(self._ball.roughness, Number(0, 1), "")
        imgui.pop_id()
        if is_reset or value is not widgets.UNCHANGED:
            self._ball.roughness = 0.0 if is_reset else value

    def _light_probes(self, group: schema.LightProbeGroup) -> Edits:
        positions, rows = group_positions(group), self._editor.session.selected_probes
        widgets.wrapped(
            f"{len(rows)} of {len(positions):,} probes are selected. Click one, or drag a box "
            "around some; Ctrl adds to them. The middle button orbits.",
            MUTED,
        )
        if not rows:
            return {}
        imgui.push_id(f"probes {rows[0]}")
        widgets.label("Their position", "The middle of the probes that are selected.", True)
        moved = widgets.vector(middle := positions[rows].mean(axis=0), ANY_NUMBER, "position")
        imgui.pop_id()
        if moved is widgets.UNCHANGED:
            return {}
        return probe_groups.placed(group, rows, positions[rows] + moved - middle)
