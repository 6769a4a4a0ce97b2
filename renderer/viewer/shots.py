"""Keeps the present view: as a screenshot, as a camera, or as an entry of a shot script."""

import json
from typing import Any

import numpy as np

from renderer.api import image_files
from renderer.support import limits
from renderer.support.digits import shortened
from renderer.viewer.editor import Editor
from renderer.viewer.model.session import unused_path

_WIDTHS_OF_DIVIDER = 1000  # in the width of a split screenshot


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


def as_shot(editor: Editor) -> str:
    """Return the view as an entry of a shot script."""
    camera = ", ".join(f"{key} = {value}" for key, value in camera_keys(editor).items())
    return (
        "[[shots]]\n"
        'name = "view"\n'
        f"scene = {json.dumps(editor.session.path.as_posix(), ensure_ascii=False)}\n"
        f"size = {list(editor.view.size)}\n"
        f"time = {round(editor.time, 3)}\n"
        f'view = "{editor.mode}"\n'
        f"camera = {{ {camera} }}\n"
    )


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
