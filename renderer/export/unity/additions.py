"""Lights and probes as new GameObjects, each with one component and placed in the world."""

from typing import Any, NamedTuple

import numpy as np

from renderer.export.unity import fields
from renderer.indirect.tetrahedra import group_positions
from renderer.scene import schema
from renderer.scene.data import title_of
from renderer.scene_files.unity.pipeline import RenderPipeline
from renderer.scene_files.unity.report import Report
from renderer.scene_files.unity.serialization import Fields
from renderer.scene_files.unity.source import file_id
from renderer.support.geometry import Floats
from renderer.validation.table import given_keys

PLACING_KEYS = {
    "name",
    "parent",
    "position",
    "rotation",
    "direction",
    "target",
    "up",
    "pose",
    "center",
}
_SILENT_KEYS = {"static", "shadow_resolution", "shadow_bias", "max_probes", "interpolation", "loop"}
_CLASSES = {
    "lights": "Light",
    "reflection_probes": "ReflectionProbe",
    "light_probe_groups": "LightProbeGroup",
    "probe_volumes": "MonoBehaviour",
}


class Addition(NamedTuple):
    name: str
    file_id: int
    transform: dict[str, Any]
    component: tuple[str, dict[str, Any]]
    """Its class, and its fields by their dotted paths."""


def addition(
    entry: schema.Entry,
    name: str,
    light_pose: Floats | None,
    pipeline: RenderPipeline,
    report: Report,
    raised_by: int = 0,
) -> Addition | None:
    """Return None for a kind of entry that is not added. `raised_by` is for importances."""
    match entry:
        case schema.Light() if light_pose is not None:
            by_key = fields.light(entry, pipeline, Fields(None, ""))
            transform = fields.transform(light_pose[:3, 3], light_pose[:3, :3])
        case schema.ReflectionProbe():
            by_key = fields.reflection_probe(entry, pipeline, raised_by, report)
            transform = fields.transform(entry.position, fields.probe_rotation(entry, pipeline))
        case schema.LightProbeGroup():
            by_key, transform = fields.light_probes(group_positions(entry), np.eye(4)), {}
        case schema.ProbeVolume():
            report.approximate("adaptive probe volume, which needs that system on in Unity", name)
            by_key, transform = fields.probe_volume(entry), fields.transform(entry.center)
        case _:
            return None
    title = title_of(entry)
    for key in given_keys(entry).keys() - by_key.keys() - PLACING_KEYS - _SILENT_KEYS:
        report.omit(f"`{key}` of {title}", name)
    return Addition(name, file_id(title, name), transform, (_CLASSES[title], fields.merged(by_key)))
