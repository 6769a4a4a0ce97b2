"""The dialogs: questions that protect the user's work, a file's name, and a screenshot's size."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from imgui_bundle import imgui

from renderer.assets.library import MODEL_LOADERS
from renderer.export import LIGHTS, SUFFIXES
from renderer.scene_files.importers import IMPORTERS
from renderer.support.errors import RendererError
from renderer.support.files import as_utf8
from renderer.viewer.adding import add_model
from renderer.viewer.editor import Editor
from renderer.viewer.exporting import export
from renderer.viewer.panels.file_browser import FileBrowser
from renderer.viewer.panels.outliner import WARNING
from renderer.viewer.widgets import wrapped

Answers = dict[str, Callable[[], object]]
"""What each button does. Escape presses the last."""

_TITLES = {"open": "Open", "add": "Add a model", "screenshot": "Screenshot", "export": "Export"}
_SUFFIXES = {"open": {*IMPORTERS, ".hdr", ".exr"}, "add": {*MODEL_LOADERS}, "export": {*SUFFIXES}}
_EXPORTS = """Type a name that ends in
  .glb for any glTF viewer,
  .prefab for its lights and probes in Unity,
  .unity for the Unity scene that it came from, with the edits, or
  .json for its baked probes."""
_SIZES = {"Full HD": (1920, 1080), "4K": (3840, 2160), "Square": (2048, 2048)}


class Dialogs:
    def __init__(self, editor: Editor) -> None:
        self._editor = editor
        self._browser = FileBrowser(IMPORTERS)
        self._size = list(_SIZES["Full HD"])
        self._light, self._replaces = LIGHTS[0], False
        self._error = ""

    def draw(self) -> None:
        editor = self._editor
        question = editor.question or ("conflict" if editor.session.conflict else None)
        if question is None:
            return
        title = _TITLES.get(question, "Unsaved work")
        imgui.open_popup(title)
        middle = imgui.get_main_viewport().get_center()
        imgui.set_next_window_pos(middle, imgui.Cond_.appearing, (0.5, 0.5))
        if not imgui.begin_popup_modal(title, None, imgui.WindowFlags_.always_auto_resize)[0]:
            return
        answers, is_confirmed = self._contents(question)
        first, *_, last = answers
        keyed = {first: is_confirmed, last: imgui.is_key_pressed(imgui.Key.escape)}
        for label, action in answers.items():
            if imgui.button(label) or keyed.get(label):
                self._answer(question, action)
            imgui.same_line()
        imgui.new_line()
        if self._error:
            wrapped(self._error, WARNING)
        imgui.end_popup()

    def _answer(self, question: str, action: Callable[[], object]) -> None:
        """Close the dialog and act. A form that is refused stays open, and says why."""
        editor, self._error = self._editor, ""
        editor.question = None
        editor.session.conflict &= question in _TITLES
        try:
            action()
        except RendererError as error:
            editor.notify(str(error))
            if question in _TITLES:
                editor.question, self._error = question, str(error)
                return
        imgui.close_current_popup()
        editor.session.history.end_step()

    def _contents(self, question: str) -> tuple[Answers, bool]:
        """Draw a dialog. Return its answers, and whether the user has confirmed the first."""
        if question not in _TITLES:
            return self._unsaved_work(question), False
        if question == "screenshot":
            return self._screenshot_size(), imgui.is_key_pressed(imgui.Key.enter)
        if imgui.is_window_appearing():
            self._browser, self._replaces = FileBrowser(_SUFFIXES[question]), False
        is_confirmed = self._browser.draw()
        use: Callable[[Path], None]
        use = self._editor.open if question == "open" else partial(add_model, self._editor)
        use = self._export_options() if question == "export" else use
        answers: Answers = {"OK": partial(use, Path(self._browser.path)), "Cancel": lambda: None}
        return answers, is_confirmed

    def _export_options(self) -> Callable[[Path], None]:
        imgui.text_unformatted(_EXPORTS)
        for light in LIGHTS:
            self._light = light if imgui.radio_button(light, self._light == light) else self._light
            imgui.same_line()
        imgui.text_disabled("light, in a .glb")
        _, self._replaces = imgui.checkbox("Replace a file of that name", self._replaces)
        return partial(export, self._editor, light=self._light, force=self._replaces)

    def _screenshot_size(self) -> Answers:
        editor = self._editor
        for name, size in {**_SIZES, "As shown": editor.view.size}.items():
            self._size = list(size) if imgui.small_button(name) else self._size
            imgui.same_line()
        imgui.new_line()
        if imgui.is_window_appearing():
            imgui.set_keyboard_focus_here()
        _, self._size = imgui.input_int2("pixels", self._size)
        width, height = (max(side, 1) for side in self._size)
        save = partial(setattr, editor, "wanted_screenshot", (width, height))
        return {"Save": save, "Cancel": lambda: None}

    def _unsaved_work(self, question: str) -> Answers:
        editor, name = self._editor, as_utf8(self._editor.session.path.name)
        copy: Answers = {"Save mine as a copy": partial(editor.save, as_copy=True)}
        if question == "save":
            imgui.text_unformatted(f"{name} has changed on disk since it was loaded.")
            overwrite = partial(editor.save, overwrite=True)
            return {**copy, "Overwrite it": overwrite, "Cancel": lambda: None}
        if question == "conflict":
            imgui.text_unformatted(
                f"{name} has changed on disk, and you have edits here that are not saved."
            )
            load = editor.session.reload
            return {**copy, "Load it, dropping my edits": load, "Keep editing": lambda: None}
        imgui.text_unformatted(f"{name} has edits that are not saved.")
        cancel = partial(setattr, editor, "wanted", None)
        if question == "replace":
            keep = self._save_and_open
            return {"Save and open": keep, "Discard and open": lambda: None, "Cancel": cancel}
        discard = partial(editor.quit, discard=True)
        return {"Save and quit": self._save_and_quit, "Discard and quit": discard, "Cancel": cancel}

    def _save_and_open(self) -> None:
        editor = self._editor
        wanted, editor.wanted = editor.wanted, None
        editor.save()
        editor.wanted = None if editor.session.history.unsaved else wanted

    def _save_and_quit(self) -> None:
        self._editor.wanted = None
        self._editor.save()
        self._editor.quitting = not self._editor.session.history.unsaved
