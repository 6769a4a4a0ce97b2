"""The Add menu's actions."""

import re
from pathlib import Path

from renderer.indirect.placement import placed_probes, settings_for_written_probes
from renderer.scene import schema
from renderer.support.errors import InputError
from renderer.support.files import as_utf8, bundled, read_text, write_text
from renderer.support.geometry import Floats
from renderer.viewer.editor import Editor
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
    """Return a world point in the middle of the view, and its distance."""
    width, height = editor.view.size
    depth = editor.image.geometry(editor.snapshot, editor.view).depth[height // 2, width // 2]
    reach = float((editor.navigation.pivot - editor.view.position) @ editor.view.forward)
    distance = min(0.75 * float(depth) or reach, reach)
    return editor.view.unproject(width / 2, height / 2, distance).round(3), distance


def keep_placed_probes(editor: Editor) -> None:
    """Make the reflection probes that place themselves the scene's own, to edit and save."""
    from renderer.bake.analysis.cover import rooms_of

    own, rooms = editor.snapshot.reflection_probes, editor.pipeline.baked.rooms
    probes = placed_probes(rooms_of(editor.snapshot) if rooms is None else rooms, own)
    if probes:
        editor.session.add_all(probes, settings_for_written_probes(editor.snapshot.settings))
    editor.notify(f"Probes added: {len(probes)}" if probes else "No room was found without a probe")
