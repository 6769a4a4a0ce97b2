"""The menu bar, and the keyboard."""

import itertools
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from typing import Any

from imgui_bundle import imgui

from renderer.passes.view_modes import VIEWS
from renderer.scene_files.loading import is_daylit_model
from renderer.viewer import adding, entry_actions, probe_actions, shots
from renderer.viewer.editor import Editor
from renderer.viewer.model.navigation import AXIS_VIEWS
from renderer.viewer.model.templates import TEMPLATES
from renderer.viewer.overlays.handles import TOOLS
from renderer.viewer.platform.window import Window
from renderer.viewer.widgets import close_on_escape, tooltip

_STEP_SECONDS = 0.1
_TEXT_CHORDS = "ctrl+c", "ctrl+z", "ctrl+y", "ctrl+shift+z"  # a text field has its own use for them
_TOGGLES = {
    "gizmos": "G",
    "statistics": "I",
    "panels": "Tab",
    "sun": "",
    "lights": "L",
    "help": "H,F1",
}

Command = tuple[str, str, Callable[[], object]]
"""Its title, its keys, and what it does.

A title `Light/Sun` is in a submenu. The first key is shown, and others follow a comma.
"""


class Commands:
    def __init__(self, editor: Editor, window: Window) -> None:
        self._editor, self._window, session = editor, window, editor.session
        templates = [
            (f"{each.menu}/{name.capitalize()}", "", partial(adding.add_template, editor, name))
            for name, each in TEMPLATES.items()
        ]
        keep_probes = partial(probe_actions.keep_placed_probes, editor)
        look = editor.navigation.look_along_axis
        self._menus: dict[str, list[Command]] = {
            "File": [
                ("Open...", "Ctrl+O", self._asking("open")),
                ("Save scene", "Ctrl+S", editor.save),
                ("Save a copy", "Ctrl+Shift+S", partial(editor.save, as_copy=True)),
                ("Export...", "Ctrl+E", self._asking("export")),
                ("Screenshot", "F12,P", partial(shots.save_screenshot, editor)),
                ("Screenshot of any size...", "Shift+F12,Shift+P", self._asking("screenshot")),
                ("Copy view as a shot", "Ctrl+C", self._copy_shot),
                ("Quit", "Ctrl+Q", editor.quit),
            ],
            "Edit": [
                ("Undo", "Ctrl+Z", partial(self._undo, redo=False)),
                ("Redo", "Ctrl+Y,Ctrl+Shift+Z", partial(self._undo, redo=True)),
                ("Duplicate", "Ctrl+D", session.duplicate),
                ("Delete", "Delete", session.delete),
                ("Animate", "", partial(entry_actions.animate, editor)),
                ("Pause baking", "B", self._toggle_baking),
                ("Select nothing", "Escape", partial(setattr, session, "selected", None)),
            ],
            "Add": [
                *templates,
                ("Shader/For the selected material", "", partial(adding.add_shader, editor)),
                ("Shader/Full-screen effect", "", partial(adding.add_effect, editor)),
                ("Object/Model file...", "", self._asking("add")),
                ("Probe/A reflection probe in each room", "", keep_probes),
                (
                    "Probe/Light probes where the light changes",
                    "",
                    partial(probe_actions.place_light_probes, editor),
                ),
                (
                    "Probe/A proxy volume for the selection",
                    "",
                    partial(probe_actions.give_proxy_volume, editor),
                ),
            ],
            "Camera": [
                ("Frame selection", "F", editor.frame_selection),
                ("Next camera", "C", editor.next_camera),
                ("Inside the room", "", editor.go_inside),
                *((name, str(key), partial(look, name)) for key, name in enumerate(AXIS_VIEWS, 7)),
                ("Back to perspective", "0", partial(look, None)),
                ("Add the view to a path", "Shift+C", partial(shots.add_view_to_path, editor)),
                ("Save the path as a shot script", "", partial(shots.save_path, editor)),
            ],
            "View": [
                ("Next view", "V", partial(editor.next_view, 1)),
                ("Previous view", "Shift+V", partial(editor.next_view, -1)),
            ],
            "Compare": [
                ("With the other preset", "K", editor.compare_presets),
                ("With the settings as they are now", "Shift+K", editor.compare_with_now),
                ("With the path tracer", "T", partial(editor.compare_with_reference, False)),
                ("Map of the error", "Shift+T", partial(editor.compare_with_reference, True)),
                ("Stop comparing", "", partial(editor.compare_with, None)),
            ],
            "Show": [
                (what.capitalize(), keys, partial(editor.toggle, what))
                for what, keys in _TOGGLES.items()
            ],
        }
        self._keys_only: list[Command] = [
            ("", "Space", lambda: setattr(editor, "playing", not editor.playing)),
            ("", "Left", partial(self._step, -1)),
            ("", "Right", partial(self._step, 1)),
            *(
                ("", str(number), partial(setattr, editor, "tool", tool))
                for number, tool in enumerate(TOOLS, 1)
            ),
        ]

    def _asking(self, question: str) -> Callable[[], None]:
        return partial(setattr, self._editor, "question", question)

    def _copy_shot(self) -> None:
        text = shots.as_shot(self._editor)
        self._window.copy(text)
        print(text, flush=True)
        session = self._editor.session
        is_bare_room = is_daylit_model(session.path, session.scene)
        caveat = "; for this room's daylight, save the scene and copy again" * is_bare_room
        self._editor.notify(
            f"Copied the view: paste it into a script for `renderer capture`{caveat}"
        )

    def _toggle_baking(self) -> None:
        self._editor.is_baking_paused ^= True

    def _undo(self, redo: bool) -> None:
        if not self._editor.session.step(forward=redo):
            self._editor.notify(f"There is nothing to {'redo' if redo else 'undo'}")

    def _step(self, steps: int) -> None:
        self._editor.playing = False
        self._editor.time = max(self._editor.time + steps * _STEP_SECONDS, 0)

    def press(self, chord: str) -> bool:
        """Run a chord's command. Return False if the keys are for a text field or a dialog."""
        if imgui.is_popup_open("", imgui.PopupFlags_.any_popup):
            return False
        commands = itertools.chain(*self._menus.values(), self._keys_only)
        actions = [action for _, keys, action in commands if chord in keys.lower().split(",")]
        if imgui.get_io().want_text_input:
            if actions and ("ctrl+" in chord or "f12" in chord) and chord not in _TEXT_CHORDS:
                self._editor.notify("Press Enter to finish the value first")
            return False
        for action in actions:
            self._editor.act(action)
        return True

    def draw_menus(self) -> None:
        editor = self._editor
        if not imgui.begin_main_menu_bar():
            return
        for title, commands in self._menus.items():
            if not imgui.begin_menu(title):
                continue
            self._items(commands)
            if title == "View":
                self._choices({name: name for name in VIEWS}, editor, "mode")
            elif title == "Camera":
                self._choices(editor.cameras(), editor.navigation, "following")
            close_on_escape()
            imgui.end_menu()
        imgui.dummy((2 * imgui.get_font_size(), 0))
        for tool in TOOLS:
            if imgui.radio_button(tool, editor.tool == tool):
                editor.tool = tool
        imgui.end_main_menu_bar()

    def _items(self, commands: list[Command]) -> None:
        by_submenu = defaultdict[str, list[Command]](list)
        for title, keys, action in commands:
            submenu, _, name = title.rpartition("/")
            by_submenu[submenu].append((name, keys, action))
        for submenu, items in by_submenu.items():
            if submenu and not imgui.begin_menu(submenu):
                continue
            for name, keys, action in items:
                switches = {**self._editor.visible, "pause baking": self._editor.is_baking_paused}
                is_ticked = not submenu and switches.get(name.lower(), False)
                if imgui.menu_item(name, keys.partition(",")[0], is_ticked)[0]:
                    self._editor.act(action)
            if submenu:
                imgui.end_menu()

    def _choices(self, titles: dict[Any, str], owner: object, attribute: str) -> None:
        imgui.separator()
        for number, (value, title) in enumerate(titles.items()):
            label = f"{title.replace('##', '# #')}##{number}"  # ImGui hides what follows ##
            if imgui.menu_item(label, "", getattr(owner, attribute) == value)[0]:
                setattr(owner, attribute, value)
            tooltip(VIEWS[value].about if attribute == "mode" else "")
