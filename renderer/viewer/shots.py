"""Keeps the present view: as a screenshot, a camera, a key of a path, or a shot of a script."""

import json
from typing import Any

import numpy as np

from renderer.api import image_files
from renderer.scene import schema
from renderer.support import limits
from renderer.support.digits import shortened
from renderer.support.errors import InputError
from renderer.support.files import name_from, write_text
from renderer.validation.table import plain
from renderer.viewer.editor import Editor
from renderer.viewer.model.session import unused_path

_WIDTHS_OF_DIVIDER = 1000  # in the width of a split screenshot
_KEY_SECONDS = 2.0  # between the keys of a path


def camera_keys(editor: Editor) -> dict[str, Any]:
    """Return the keys of a scene's camera that has the present view."""
    view = editor.view
    height = view.window[3] - view.window[2]
    fov = np.degrees(2 * np.arctan(height / 2))
    lens = {"ortho_height": height} if view.orthographic else {"fov": fov}
    lens |= {"near": view.near, "far": view.far}
    keys = {"position": view.position, "target": editor.navigation.pivot, **lens}
    if abs(view.forward[1]) > 0.999 or abs(view.world_from_view[1, 0]) > 1e-4:
        keys["up"] = view.world_from_view[:3, 1]
    return {key: shortened(value, 6) for key, value in keys.items()}


def _inline(keys: dict[str, Any]) -> str:
    """Return numbers and lists of them as an inline table of TOML."""
    return "{ " + ", ".join(f"{key} = {value}" for key, value in keys.items()) + " }"


def as_shot(editor: Editor) -> str:
    """Return the view as an entry of a shot script."""
    return (
        "[[shots]]\n"
        'name = "view"\n'
        f"scene = {json.dumps(editor.session.path.as_posix(), ensure_ascii=False)}\n"
        f"size = {list(editor.view.size)}\n"
        f"time = {round(editor.time, 3)}\n"
        f'view = "{editor.mode}"\n'
        f"camera = {_inline(camera_keys(editor))}\n"
    )


def _path_camera(editor: Editor) -> schema.Camera | None:
    """Return the selected camera, or else the last that has keyframes."""
    selected, cameras = editor.session.selected, editor.session.scene.cameras
    animated = [each for each in cameras if each.keyframes]
    return selected if isinstance(selected, schema.Camera) else next(reversed(animated), None)


def add_view_to_path(editor: Editor) -> None:
    """Make the view the next keyframe of a camera, which is added if there is none."""
    keys, camera, session = camera_keys(editor), _path_camera(editor), editor.session
    if "fov" not in keys or (camera and (camera.parent or camera.pose is not None)):
        raise InputError("A path needs a view in perspective, and a camera with no parent or pose")
    frames = plain(camera.keyframes) if camera else []
    time = frames[-1]["time"] + _KEY_SECONDS if frames else 0.0
    frames.append({"time": time, **{key: keys[key] for key in ("position", "target", "fov")}})
    if len(frames) == 1:
        keys |= {"interpolation": "smooth", "loop": False}
    if camera is None:
        session.add(schema.Camera, "path", **keys, keyframes=frames)
    else:
        session.change(camera, **(keys if len(frames) == 1 else {}), keyframes=frames)
        session.selected = camera
    editor.notify(f"Key {len(frames)} of the path is at {time:g} s")


def save_path(editor: Editor) -> None:
    """Write a shot script that flies along a camera's keyframes."""
    camera, session = _path_camera(editor), editor.session
    if camera is None or len(camera.keyframes) < 2 or camera.parent:
        raise InputError(
            "There is no path: use Camera > Add the view to a path, in two places or more"
        )
    path = unused_path(session.output_folder, f"{session.path.stem}-path", ".toml")
    scene = f"{name_from(path.parent, session.path.parent)}/{session.path.name}".removeprefix("./")
    frames = plain(camera.keyframes)
    frames[0] = {
        "time": 0,
        "position": plain(camera.position),
        "target": plain(camera.target or editor.navigation.pivot),
        **frames[0],
    }
    rows = "".join(f"  {_inline(each)},\n" for each in frames)
    write_text(
        path,
        f'[[shots]]\nname = "path"\nscene = {json.dumps(scene, ensure_ascii=False)}\n'
        'format = "gif"\n'
        f"size = [640, 360]\npath = [\n{rows}]\n",
    )
    unsaved = "; save the scene first, for its edits to show" * session.history.unsaved
    editor.notify(f"Saved {path}: `renderer capture` draws it{unsaved}")


def save_screenshot(editor: Editor, size: tuple[int, int] | None = None) -> None:
    """Save the picture, by default as large as it is shown. Another shape shows more."""
    session, view = editor.session, editor.view.enclosed_in(size or editor.view.size)
    limits.IMAGE_SIDE.check(max(view.size), "the screenshot", "use a smaller size")
    path = unused_path(session.output_folder / "screenshots", session.path.stem, ".png")
    pixels = editor.image.pixels(editor.snapshot, view, editor.mode)
    if other := editor.comparison:
        split, snapshot = round(other.split * view.size[0]), other.snapshot(editor.snapshot)
        pixels[:, :split] = other.image.pixels(snapshot, view, editor.mode)[:, :split]
        pixels[:, split : split + 1 + view.size[0] // _WIDTHS_OF_DIVIDER] = 255
    if (traced := editor.reference) and traced.texture and traced.texture.size == view.size:
        split, channels = round(traced.split * view.size[0]), traced.texture.components
        shown = np.frombuffer(traced.texture.read(), np.uint8).reshape(len(pixels), -1, channels)
        pixels[:, :split, :channels] = shown[:, :split]
    if not editor.snapshot.settings.transparent_background:
        pixels = image_files.drop_alpha(pixels)
    image_files.write(path, pixels)
    unfinished = ", though its light is not finished yet" if editor.progress else ""
    editor.notify(f"Saved {path}{unfinished}")
