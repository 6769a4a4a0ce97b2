"""The parts of an object's model, and the changes that the object makes to their materials."""

from typing import Any

from renderer.evaluation.flatten import DrawableSpec
from renderer.evaluation.snapshot import Snapshot
from renderer.scene import schema
from renderer.scene.data import SceneData
from renderer.validation.table import Table, plain

Edits = dict[str, Any]
"""The keys that were edited. None is a key that goes back to its default."""


def edited(table: Table, edits: Edits) -> dict[str, Any]:
    """Return a table's keys after some edits."""
    return {key: value for key, value in {**plain(table), **edits}.items() if value is not None}


def parts_of(scene: SceneData, snapshot: Snapshot, entry: schema.Object) -> list[DrawableSpec]:
    flattened, index = snapshot.instances.flattened, list(scene.objects).index(entry)
    has_parts = entry.mesh is not None and index < len(flattened)
    return [piece.spec for piece in flattened[index].pieces] if has_parts else []


def override_of(entry: schema.Object, part: DrawableSpec) -> tuple[str, schema.Material]:
    """Return the name of a part's own material, and the object's changes to it."""
    own = part.drawable.material
    name = next((key for key in own.keys if key in entry.materials), own.name)
    return name, entry.materials.get(name) or schema.Material()


def overriding(entry: schema.Object, part: DrawableSpec, edits: Edits) -> Edits:
    """Return the edits of an object that make some edits of a part's own material."""
    name, changes = override_of(entry, part)
    materials = {**plain(entry.materials), name: edited(changes, edits)}
    return {"materials": {key: each for key, each in materials.items() if each} or None}
