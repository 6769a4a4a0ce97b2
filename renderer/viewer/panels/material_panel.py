"""The material of the part of an object that was clicked, in the inspector."""

from typing import Any

from imgui_bundle import imgui

from renderer.assets.material import SurfaceMaterial
from renderer.assets.material_parameters import DEFAULT_VALUES
from renderer.evaluation.materials import resolve_material
from renderer.scene import schema
from renderer.validation.table import Table
from renderer.viewer import widgets
from renderer.viewer.editor import Editor
from renderer.viewer.model.parts import Edits, override_of, overriding, parts_of
from renderer.viewer.panels.inspector import Inspector


def values_of(material: SurfaceMaterial) -> dict[str, Any]:
    """Return each key's value in a resolved material. For a texture, that is its Image."""
    images = {f"{slot}_texture": each.image for slot, each in material.textures.items()}
    return {**{key: getattr(material, key) for key in DEFAULT_VALUES}, **images}


def part_material(
    editor: Editor, entry: schema.Object, inspector: Inspector
) -> tuple[Table, Edits]:
    """Draw it. Return the edits, and the table that they are for."""
    scene = editor.session.scene
    if not (specs := parts_of(scene, editor.snapshot, entry)):
        return entry, {}
    names = [spec.material_name or spec.drawable.material.name for spec in specs]
    editor.part = min(editor.part, len(specs) - 1)
    imgui.separator_text("Material")
    imgui.set_next_item_width(-1)
    chosen = widgets.choice(names[editor.part], list(dict.fromkeys(names)), None)
    if chosen is not widgets.UNCHANGED:
        editor.part = names.index(chosen)

    spec = specs[editor.part]
    if spec.material_name is None:
        _, changes = override_of(entry, spec)
        resolved = resolve_material(scene, changes, spec.drawable.material)
        edits = inspector.all_keys(changes, values_of(resolved), "name")
        return entry, edits and overriding(entry, spec, edits)
    if spec.material_name not in scene.materials:
        return entry, {}
    shared = scene.materials[spec.material_name]
    return shared, inspector.all_keys(shared, values_of(resolve_material(scene, shared)), "name")
