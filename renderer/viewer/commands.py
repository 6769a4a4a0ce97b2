"""The menu bar, the keyboard, and the questions that protect the user's work."""

import itertools
from collections.abc import Callable
from functools import partial

from imgui_bundle import imgui

from renderer.passes.view_modes import VIEWS
from renderer.viewer.editor import TEMPLATES, Editor
from renderer.viewer.handles import TOOLS
from renderer.viewer.inspector import tooltip
from renderer.viewer.window import Window

_STEP_SECONDS = 0.1
_TOGGLES = {"gizmos": "G", "statistics": "I", "panels": "Tab", "help": "H,F1"}

Command = tuple[str, str, Callable[[], object]]
"""Its title, its keys (the first is shown, and others follow a comma), and what it does."""


class Commands:
    def __init__(self, editor: Editor, window: Window) -> None:
        self._editor, self._window, session = editor, window, editor.session
        self._menus: dict[str, list[Command]] = {
            "File": [
                ("Save scene", "Ctrl+S", editor.save),
                ("Save a copy", "Ctrl+Shift+S", partial(editor.save, as_copy=True)),
                ("Screenshot", "F12,P", editor.screenshot),
                ("Copy view as a shot", "Ctrl+C", self._copy_shot),
                ("Quit", "Ctrl+Q", editor.quit),
            ],
            "Edit": [
                ("Undo", "Ctrl+Z", partial(session.step, forward=False)),
                ("Redo", "Ctrl+Y,Ctrl+Shift+Z", partial(session.step, forward=True)),
                ("Duplicate", "Ctrl+D", session.duplicate),
                ("Delete", "Delete", session.delete),
                ("Select nothing", "Escape", partial(setattr, session, "selected", None)),
            ],
            "Add": [
                *((name.capitalize(), "", partial(editor.add, name)) for name in TEMPLATES),
                ("A reflection probe in each room", "", editor.keep_placed_probes),
            ],
            "Camera": [
                ("Frame selection", "F", editor.frame_selection),
                ("Next camera", "C", editor.next_camera),
            ],
            "View": [
                ("Next view", "V", partial(editor.next_view, 1)),
                ("Previous view", "Shift+V", partial(editor.next_view, -1)),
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

    def _copy_shot(self) -> None:
        text = self._editor.as_shot()
        self._window.copy(text)
        print(text, flush=True)
        self._editor.notify("Copied the view: paste it into a script for `renderer capture`")

    def _step(self, steps: int) -> None:
        self._editor.playing = False
        self._editor.time = max(self._editor.time + steps * _STEP_SECONDS, 0)

    def _run(self, action: Callable[[], object]) -> None:
        with self._editor.reporting():
            action()
        self._editor.session.history.end_step()

    def read_keys(self) -> list[str]:
        """Return the chords that were pressed, unless they were for a text field or a dialog."""
        chords = self._window.take_chords()
        if imgui.get_io().want_text_input or imgui.is_popup_open("", imgui.PopupFlags_.any_popup):
            return []
        for chord in chords:
            for _, keys, action in itertools.chain(*self._menus.values(), self._keys_only):
                if chord in keys.lower().split(","):
                    self._run(action)
        return chords

    def draw_menus(self) -> None:
        editor = self._editor
        if not imgui.begin_main_menu_bar():
            return
        for title, commands in self._menus.items():
            if not imgui.begin_menu(title):
                continue
            for name, keys, action in commands:
                is_ticked = editor.visible.get(name.lower(), False)
                if imgui.menu_item(name, keys.partition(",")[0], is_ticked)[0]:
                    self._run(action)
            if title == "View":
                self._choices({name: name for name in VIEWS}, editor, "mode")
            elif title == "Camera":
                self._choices(editor.cameras(), editor.navigation, "following")
            imgui.end_menu()
        imgui.dummy((2 * imgui.get_font_size(), 0))
        for tool in TOOLS:
            if imgui.radio_button(tool, editor.tool == tool):
                editor.tool = tool
        imgui.end_main_menu_bar()

    def _choices(self, titles: dict, owner: object, attribute: str) -> None:
        imgui.separator()
        for number, (value, title) in enumerate(titles.items()):
            label = f"{title.replace('##', '# #')}##{number}"  # ImGui hides what follows ##
            if imgui.menu_item(label, "", getattr(owner, attribute) == value)[0]:
                setattr(owner, attribute, value)
            tooltip(VIEWS[value].about if attribute == "mode" else "")

    def ask(self) -> None:
        editor, session = self._editor, self._editor.session
        name = session.path.name
        copy = "Save mine as a copy", partial(editor.save, as_copy=True)
        answers: list[tuple[str, Callable[[], object]]]
        if editor.question == "quit":
            text = f"{name} has edits that are not saved."
            answers = [
                ("Save and quit", self._save_and_quit),
                ("Discard and quit", partial(editor.quit, discard=True)),
                ("Cancel", lambda: None),
            ]
        elif editor.question == "save":
            text = f"{name} has changed on disk since it was loaded."
            overwrite = partial(editor.save, overwrite=True)
            answers = [copy, ("Overwrite it", overwrite), ("Cancel", lambda: None)]
        elif session.conflict:
            text = f"{name} has changed on disk, and you have edits here that are not saved."
            load = "Load it, dropping my edits", session.reload
            answers = [copy, load, ("Keep editing", lambda: None)]
        else:
            return
        imgui.open_popup("Unsaved work")
        middle = imgui.get_main_viewport().get_center()
        imgui.set_next_window_pos(middle, imgui.Cond_.always, (0.5, 0.5))
        if imgui.begin_popup_modal("Unsaved work", None, imgui.WindowFlags_.always_auto_resize)[0]:
            imgui.text_unformatted(text)
            for label, action in answers:
                escaped = label == answers[-1][0] and imgui.is_key_pressed(imgui.Key.escape)
                if imgui.button(label) or escaped:
                    editor.question, session.conflict = None, False
                    imgui.close_current_popup()
                    self._run(action)
                imgui.same_line()
            imgui.end_popup()

    def _save_and_quit(self) -> None:
        self._editor.save()
        self._editor.quitting = not self._editor.session.history.unsaved
