"""The Add menu's actions."""

import re
from contextlib import suppress
from pathlib import Path

from renderer.scene import schema
from renderer.support.errors import InputError
from renderer.support.files import as_utf8, bundled, read_text, write_text
from renderer.support.geometry import Floats
from renderer.viewer.editor import Editor
from renderer.viewer.model.boxes import fitted_to_room
from renderer.viewer.model.parts import override_of, overriding, parts_of
from renderer.viewer.model.session import unused_path
from renderer.viewer.model.templates import TEMPLATES, placed_keys
from renderer.viewer.shots import camera_keys

_LONGEST_NAME = 60  # characters of a material's name that go into a file's


def add_template(editor: Editor, name: str) -> None:
    """Add a template in the middle of the view, a little in front of whatever is there."""
    template = TEMPLATES[name]
    is_camera = template.kind is schema.Camera
    keys = camera_keys(editor) if is_camera else placed_keys(template, *_free_place(editor))
    if template.kind is schema.Light and editor.snapshot.settings.preset == "realistic":
        keys = {**keys, "shadows": True}
    if template.kind is schema.ReflectionProbe:
        with suppress(InputError):  # outdoors it keeps its size
            keys = {**keys, **fitted_to_room(schema.ReflectionProbe(**keys), editor.walls)}
    editor.session.add(template.kind, name, **keys)


def add_model(editor: Editor, path: Path) -> None:
    mesh, position = editor.session.name_for(path), _free_place(editor)[0].tolist()
    editor.session.add(schema.Object, as_utf8(path.stem), mesh=mesh, position=position)


def add_effect(editor: Editor) -> None:
    editor.session.add(schema.Effect, "effect", shader=_new_shader(editor, "effect", "effect"))


def add_shader(editor: Editor) -> None:
    """Give a new shader to the selected material, or to that of the part that was clicked."""
    session, selected = editor.session, editor.session.selected
    if isinstance(selected, schema.Object):
        parts = parts_of(session.scene, editor.snapshot, selected)
        part = parts[min(editor.part, len(parts) - 1)] if parts else None
        if part and part.material_name is None:
            shader = _new_shader(editor, "material", override_of(selected, part)[0])
            session.change(selected, **overriding(selected, part, {"shader": shader}))
            return
        selected = session.scene.materials[part.material_name or ""] if part else None
    if not isinstance(selected, schema.Material):
        raise InputError("Select a material, or click an object, and then add the shader")
    session.change(selected, shader=_new_shader(editor, "material", selected.name or ""))


def _new_shader(editor: Editor, template: str, name: str) -> str:
    """Write a copy of a template beside the scene. Return how the scene refers to it."""
    session = editor.session
    folder = session.path.parent if session.saves_in_place else session.output_folder
    stem = re.sub(r"\W+", "_", name)[:_LONGEST_NAME].strip("_") or template
    path = unused_path(folder, stem, ".glsl")
    write_text(path, read_text(bundled("glsl") / "templates" / f"{template}.glsl"))
    editor.notify(f"Wrote {path}: edit it, and each save changes the picture")
    return session.name_for(path)


def _free_place(editor: Editor) -> tuple[Floats, float]:
    """Return a world point in the middle of the view, and about the view's height there."""
    width, height = editor.view.size
    depth = editor.image.geometry(editor.snapshot, editor.view).depth[height // 2, width // 2]
    reach = float((editor.navigation.pivot - editor.view.position) @ editor.view.forward)
    distance = min(0.75 * float(depth) or reach, reach)
    if editor.view.orthographic:  # in a plan, it stays near the height of the cut
        place = editor.view.unproject(
            width / 2, height / 2, min(distance, float(depth) / 4 or reach)
        )
        return place.round(3), editor.view.window[3] - editor.view.window[2]
    return editor.view.unproject(width / 2, height / 2, distance).round(3), distance
