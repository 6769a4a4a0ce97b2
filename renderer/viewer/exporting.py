"""The File menu's Export."""

from contextlib import nullcontext
from pathlib import Path

from renderer.export import DEFAULT_ATLAS_SIZE, check_request, export_scene
from renderer.scene_files.building import build_scene
from renderer.support.errors import InputError
from renderer.viewer.editor import Editor


def export(editor: Editor, path: Path, light: str, force: bool) -> None:
    """Write the scene as it now is. A .glb, which may need a bake, is written on another thread."""
    session, suffix = editor.session, path.suffix.lower()
    light = light if suffix == ".glb" else "live"
    if path.is_file() and not force:
        raise InputError(f"{path}: it exists already; choose another name, or tick Replace")
    check_request(path, light, DEFAULT_ATLAS_SIZE, force)
    if suffix == ".json" and (editor.progress or editor.image.bakes.is_stale):
        raise InputError("The light is not finished yet; wait for the bake, and then export")
    scene = session.scene
    if suffix == ".glb":  # a copy, which later edits leave alone
        (scene := build_scene(scene.as_document(), session.assets)).snapshot(0.0)

    def write() -> tuple[str, ...]:
        size = DEFAULT_ATLAS_SIZE
        return export_scene(scene, path, light, size, force, lambda: nullcontext(editor.pipeline))

    def tell(messages: tuple[str, ...]) -> None:
        session.export_warnings = list(messages)
        listed = "; what it could not hold is listed under Settings" * bool(messages)
        editor.notify(f"Exported {path}{listed}")

    if suffix == ".glb":
        editor.start_task(f"Exporting {path.name}", write, tell)
    else:
        tell(write())
