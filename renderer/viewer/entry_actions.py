"""What can be done to the selection: the list's context menu, and the inspector's buttons."""

from collections.abc import Callable
from functools import partial

from renderer.scene import schema
from renderer.support.errors import InputError
from renderer.viewer import probe_actions, shots
from renderer.viewer.editor import Editor
from renderer.viewer.model.entry_matrices import values_at

Actions = dict[str, Callable[[], object]]

_LOOP_SECONDS = 4.0


def common_actions(editor: Editor) -> Actions:
    session = editor.session
    if not isinstance(session.selected, schema.Entry):
        return {}
    return {
        "Frame": editor.frame_selection,
        "Duplicate": session.duplicate,
        "Delete": session.delete,
    }


def own_actions(editor: Editor) -> Actions:
    """Return those of the kind of entry that was selected last."""
    actions: dict[str, Callable[[Editor], None]] = {}
    match entry := editor.session.selected:
        case schema.ReflectionProbe():
            actions["Fit to the room"] = probe_actions.fit_to_room
        case schema.LightProbeGroup() if entry.grid is not None:
            actions["Turn the grid into probes"] = probe_actions.grid_to_probes
        case schema.Object() if entry.proxy_volume is None and (entry.mesh or entry.particles):
            actions["Give it a proxy volume"] = probe_actions.give_proxy_volume
        case schema.Camera():
            actions["Look through it"] = _look_through
            actions["Add the view to its path"] = shots.add_view_to_path
            if entry.keyframes:
                actions["Save its path as a shot script"] = shots.save_path
    if isinstance(entry, schema.Object | schema.Light) and not entry.keyframes:
        actions["Animate"] = animate
    return {title: partial(action, editor) for title, action in actions.items()}


def _look_through(editor: Editor) -> None:
    editor.navigation.following = list(editor.session.scene.cameras).index(editor.session.selected)  # type: ignore[arg-type]


def animate(editor: Editor) -> None:
    """Give the selected entry a loop in which it stands still, and go to that loop's middle."""
    entry = editor.session.selected
    if not isinstance(entry, schema.Object | schema.Light) or entry.keyframes:
        raise InputError("Select an object or a light that has no keyframes yet")
    now = values_at(entry, 0)
    turn = "direction" if now.rotation is None else "rotation"
    pose = {"position": now.position, turn: getattr(now, turn)}
    keyframes = [{"time": time, **pose} for time in (0.0, _LOOP_SECONDS)]
    editor.session.change(entry, keyframes=keyframes, interpolation="smooth", static=None)
    editor.time, editor.playing = _LOOP_SECONDS / 2, False
    editor.notify("Move or turn it to set a key at the present time, and then press Play")
