"""Writes a scene for other programs: glTF, Unity's scenes and prefabs, and baked probes."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING

from renderer.scene_files.building import OpenScene
from renderer.scene_files.unity.report import Report
from renderer.support.errors import InputError, warn

if TYPE_CHECKING:
    from renderer.pipeline import Pipeline

SUFFIXES = (".glb", ".prefab", ".unity", ".json")
LIGHTS = ("live", "lightmap", "unlit")
ATLAS_SIZES = range(64, 8193)
DEFAULT_ATLAS_SIZE = 4096


def check_request(path: Path, light: str, atlas_size: int, force: bool) -> None:
    if (suffix := path.suffix.lower()) not in SUFFIXES:
        raise InputError(f"{path}: we export {', '.join(SUFFIXES)}; change the extension")
    if light not in LIGHTS:
        raise InputError(f"there is no kind of light '{light}'; use {', '.join(LIGHTS)}")
    if light != "live" and suffix != ".glb":
        raise InputError(f"{path}: only a .glb takes `{light}` light; change one or the other")
    if not isinstance(atlas_size, int) or atlas_size not in ATLAS_SIZES:
        raise InputError(
            f"the atlas's size is {atlas_size}; use {ATLAS_SIZES[0]} to {ATLAS_SIZES[-1]}"
        )
    if path.is_dir():
        raise InputError(f"{path}: this is a folder; name a file")
    if path.exists() and not force:
        raise InputError(
            f"{path}: it exists already; choose another name, or replace it with force"
        )


def export_scene(
    scene: OpenScene,
    path: Path,
    light: str,
    atlas_size: int,
    force: bool,
    pipeline: Callable[[], AbstractContextManager["Pipeline"]],
) -> tuple[str, ...]:
    """Write the scene as it is at time 0. Warn of what the file cannot hold, and return that.

    `pipeline` is called only for the reflection probes of a .json.
    """
    check_request(path, light, atlas_size, force)
    report, suffix = Report(), path.suffix.lower()
    if suffix == ".glb":
        from renderer.export.gltf.scene import write_glb

        write_glb(scene, path, light, atlas_size, report)
    elif suffix == ".prefab":
        from renderer.export.unity.prefab import write_prefab

        write_prefab(scene, path, report)
    elif suffix == ".unity":
        from renderer.export.unity.scene import write_unity_scene

        write_unity_scene(scene, path, report)
    else:
        from renderer.export.probe_data import write_probe_data

        write_probe_data(scene.snapshot(0.0), path, pipeline, report)
    for message in (messages := report.messages(path.name)):
        warn(message)
    return messages
