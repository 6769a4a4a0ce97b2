"""The viewer's loop. It rests whenever there is nothing to do."""

import signal
import sys
import time
from pathlib import Path

from imgui_bundle import imgui

from renderer.gpu.context import Gpu
from renderer.passes.views import VIEWS
from renderer.viewer import handles, overlays
from renderer.viewer.commands import Commands
from renderer.viewer.gizmos import Gizmos
from renderer.viewer.interface_pass import PICTURE, InterfacePass
from renderer.viewer.panels import Panels, Rectangle, fixed_window
from renderer.viewer.session import Session
from renderer.viewer.viewport import Viewport
from renderer.viewer.watcher import Watcher
from renderer.viewer.window import Window
from renderer.viewer.workbench import Workbench

_AWAKE_SECONDS = 0.7  # after input: for tooltips, and for ImGui's queue to empty
_DOZE_SECONDS = 0.25
_LEFT, _RIGHT, _MIDDLE = _BUTTONS = range(3)
_BARE = (
    imgui.WindowFlags_.no_background
    | imgui.WindowFlags_.no_scrollbar
    | imgui.WindowFlags_.no_scroll_with_mouse
)


class Viewer:
    def __init__(
        self,
        session: Session,
        size: tuple[int, int],
        camera: str | None,
        time: float,
        mode: str,
        glsl: Path | None,
    ) -> None:
        self._window = Window(size)
        self._gpu = Gpu(self._window.gl, glsl, owned=False)
        self._gpu.shaders.forgiving = True
        self._interface = InterfacePass(self._gpu)
        self._bench = Workbench(session, self._gpu, camera, time, mode)
        self._commands = Commands(self._bench, self._window)
        self._panels = Panels(self._bench)
        self._watcher = Watcher(self._window.wake)
        self._reported: list[str] = []
        self._saved: tuple[str, float] | None = None
        """What was saved and when, until the picture shows it."""
        self._dragging: int | None = None
        self._chords: list[str] = []
        self._interrupted = False

    def run(self, with_panels: bool = True) -> None:
        bench, window = self._bench, self._window
        bench.shows["panels"] = with_panels
        signal.signal(signal.SIGINT, self._interrupt)
        last = stirred = time.monotonic()
        seen: object = None
        try:
            while not bench.quitting:
                self._take_in_changes()
                now = time.monotonic()
                state = window.events, bench.notice, self._saved, bench.errors, bench.picture.count
                if state != seen or self._has_work():
                    seen, stirred = state, now
                if now - stirred < _AWAKE_SECONDS:
                    with self._gpu.current():
                        drew = self._frame(now - last)
                    window.swap()
                    stirred += max(time.monotonic() - now - 0.1, 0)  # a slow frame is no rest
                    if bench.bakes.busy or not (drew or bench.pipeline.reflections.busy):
                        window.wait(0.1 if bench.bakes.busy and not drew else 0.015)
                else:
                    window.wait(_DOZE_SECONDS)
                last = now
        finally:
            bench.bakes.cancel()
            self._watcher.close()
            window.close()

    def _interrupt(self, *_: object) -> None:
        """Ctrl+C in the terminal asks about unsaved edits; a second one does not."""
        if self._interrupted and self._bench.question == "quit":
            raise KeyboardInterrupt
        self._interrupted = True
        self._window.events += 1
        self._bench.quit()

    def _has_work(self) -> bool:
        bench = self._bench
        is_capturing = bench.pipeline.reflections.busy and not bench.picture.error
        is_held = bool(self._window.held) or any(map(imgui.is_mouse_down, _BUTTONS))
        is_unfinished = bench.bakes.busy or is_capturing or not bench.picture.is_final
        return bench.playing or is_held or is_unfinished

    def _take_in_changes(self) -> None:
        bench, shaders = self._bench, self._gpu.shaders
        self._watcher.watch(bench.session.assets.files | shaders.files)
        if changed := self._watcher.changed():
            self._saved = ", ".join(sorted({path.name for path in changed})), time.monotonic()
            shaders.reload(changed)
            if not bench.session.error:  # else a shader may be the file that the scene lacked
                changed -= shaders.files
            with bench.reporting():
                bench.session.files_changed(changed)
        bench.bakes.poll(may_start=not imgui.is_mouse_down(_LEFT))
        if self._window.take_close_request():
            bench.quit()

    def _frame(self, seconds: float) -> bool:
        """Returns whether the picture was drawn."""
        bench, session = self._bench, self._bench.session
        self._window.begin_frame(seconds)
        handles.guizmo.begin_frame()
        bench.time += seconds * bench.playing
        self._chords = self._commands.read_keys()
        self._commands.draw_menus()
        self._commands.ask()
        is_editing = imgui.is_mouse_down(_LEFT) or imgui.is_any_item_active()
        if not is_editing:
            session.history.seal()
        is_changing = is_editing or bench.playing or self._dragging is not None
        rectangle = self._panels.draw(settled=bench.picture.is_final and not is_changing)
        with fixed_window("picture", *rectangle, _BARE):
            drew = self._viewport(rectangle, seconds, is_editing)
        self._report()
        self._window.set_title(f"{session.path.name}{'*' * session.history.unsaved} - renderer")
        self._interface.draw(self._window.pixel_size)
        return drew

    def _viewport(self, rectangle: Rectangle, seconds: float, is_editing: bool) -> bool:
        bench = self._bench
        corner, size = rectangle
        density = imgui.get_io().display_framebuffer_scale.x
        navigated = self._navigate(size[1], seconds)
        bench.refresh((max(round(size[0] * density), 1), max(round(size[1] * density), 1)))
        bench.picture.profiling = bench.shows["figures"]
        in_motion = navigated or is_editing or bench.playing or self._saved is not None
        drew = bench.picture.update(bench.snapshot, bench.view, bench.mode, in_motion)

        canvas = imgui.get_window_draw_list()
        far_corner = corner[0] + size[0], corner[1] + size[1]
        canvas.push_clip_rect(corner, far_corner)
        viewport = Viewport(bench.view, corner, size)
        gizmos = Gizmos(bench.session.scene, bench.snapshot, bench.pipeline.light, viewport)
        if bench.picture.texture is not None:
            self._interface.textures[PICTURE] = bench.picture.texture
            canvas.add_image(imgui.ImTextureRef(PICTURE), corner, far_corner)
        if bench.shows["gizmos"]:
            gizmos.draw_all()
        gizmos.draw_selected(bench.session.selected)
        with bench.reporting():
            on_handle = self._handles(viewport)
            self._click(viewport, gizmos, on_handle)
        if bench.pixel is not None and self._panels.explaining:
            mark = corner[0] + bench.pixel[0] * size[0], corner[1] + bench.pixel[1] * size[1]
            for color, width in ((0xFF000000, 4), (0xFFFFFFFF, 2)):
                canvas.add_circle(mark, 7, color, thickness=width)
        canvas.pop_clip_rect()
        self._overlays(viewport)
        return drew

    def _navigate(self, height: float, seconds: float) -> bool:
        io = imgui.get_io()
        navigation = self._bench.navigation
        button = self._dragging
        is_dragging = button is not None and imgui.is_mouse_dragging(button)
        moved = is_dragging and bool(io.mouse_delta.x or io.mouse_delta.y)
        if moved and button == _RIGHT:
            navigation.look(io.mouse_delta)
        elif moved and (io.key_shift or (button == _MIDDLE and io.key_alt)):
            navigation.pan(io.mouse_delta, height)
        elif moved:
            navigation.orbit(io.mouse_delta)
        notches = io.mouse_wheel if imgui.is_window_hovered() or button is not None else 0
        if notches:
            (navigation.change_pace if button == _RIGHT else navigation.zoom)(notches)
        flew = not io.want_text_input and navigation.fly(self._window.held, seconds)
        return moved or bool(notches) or flew

    def _handles(self, viewport: Viewport) -> bool:
        """Returns whether the pointer is on one."""
        bench, selected = self._bench, self._bench.session.selected
        local = handles.local_matrix(selected, bench.session.scene, bench.pipeline.light)
        if selected is None or local is None or self._panels.explaining:
            return False
        parent = handles.parent_matrix(selected, bench.snapshot)
        if edits := handles.manipulate(selected, local, parent, bench.tool, viewport):
            bench.session.change(selected, **edits)
        return handles.is_engaged()

    def _click(self, viewport: Viewport, gizmos: Gizmos, on_handle: bool) -> None:
        bench = self._bench
        pointer = imgui.get_mouse_pos()
        hovered = imgui.is_window_hovered()
        if self._dragging is None:
            free = [button for button in _BUTTONS if button != _LEFT or not on_handle]
            self._dragging = next(filter(imgui.is_mouse_clicked, free), None) if hovered else None
        elif not imgui.is_mouse_down(self._dragging):
            button, self._dragging = self._dragging, None
            if button == _LEFT and tuple(imgui.get_mouse_drag_delta(_LEFT)) == (0, 0):
                bench.select_at(viewport.pixel_at(pointer))
                if bench.shows["gizmos"] and (icon := gizmos.icon_at(pointer)):
                    bench.session.selected = icon
        if hovered and "x" in self._chords:
            bench.point_at(viewport.pixel_at(pointer))
            bench.shows["panels"], self._panels.open_tab = True, "Pixel"

    def _overlays(self, viewport: Viewport) -> None:
        bench = self._bench
        if bench.errors:
            overlays.errors(viewport, bench.errors)
        if bench.shows["figures"]:
            overlays.figures(viewport, bench.picture)
        if bench.shows["help"]:
            overlays.help_text(viewport)
        if bench.mode != "lit":
            overlays.caption(viewport, f"{bench.mode}: {VIEWS[bench.mode].about}")

    def _report(self) -> None:
        """The terminal hears of each error once, and of each save that worked."""
        errors = self._bench.errors
        for message in errors:
            if message not in self._reported or self._saved:
                print(f"error: {message}", file=sys.stderr, flush=True)
        if self._saved and not errors and not self._bench.session.conflict:
            names, since = self._saved
            self._bench.tell(f"Reloaded {names} in {time.monotonic() - since:.2f} s")
        self._reported, self._saved = errors, None
