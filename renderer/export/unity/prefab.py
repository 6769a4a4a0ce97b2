"""A prefab of a scene's lights and probes, under one root."""

import os
import uuid
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from renderer.assets.library import AssetLibrary
from renderer.evaluation.snapshot import Snapshot
from renderer.export.lights import posed_lights
from renderer.export.unity import fields
from renderer.export.unity.additions import Addition, addition
from renderer.export.unity.components import game_object, transform_id
from renderer.export.unity.text import HEADER, lines
from renderer.indirect.placement import placed_probes
from renderer.indirect.proxy import proxy_grid
from renderer.scene import schema
from renderer.scene.data import SceneData, label, title_of
from renderer.scene_files.building import OpenScene
from renderer.scene_files.unity.hierarchy import UniqueNames
from renderer.scene_files.unity.pipeline import RenderPipeline
from renderer.scene_files.unity.project import Project, meta_of
from renderer.scene_files.unity.report import Report
from renderer.scene_files.unity.source import file_id
from renderer.support import geometry
from renderer.support.errors import InputError
from renderer.support.files import replacing
from renderer.validation.table import plain

_IMPORTER = {"externalObjects": {}, "userData": "", "assetBundleName": "", "assetBundleVariant": ""}


def write_prefab(scene: OpenScene, path: Path, report: Report) -> None:
    """Inside a project it follows that project's pipeline and colour space, and elsewhere URP's."""
    project = Project(Path(os.path.abspath(path)), AssetLibrary())  # noqa: PTH100, as an import does
    pipeline = RenderPipeline.of(project, lambda default: default)
    additions = [*_additions(scene, scene.snapshot(0.0), pipeline, report)]
    if not additions:
        raise InputError(f"{path}: the scene has no lights or probes to write; add some")
    root = file_id("root")
    children = tuple(transform_id(each.file_id) for each in additions)
    text = HEADER + game_object(path.stem, root, {}, None, children=children)
    text += "".join(game_object(*each, father=transform_id(root)) for each in additions)
    with ExitStack() as files:
        files.enter_context(replacing(path)).write_bytes(text.encode())
        if not meta_of(path).is_file():  # one that is there has the GUID by which scenes use it
            meta = f"fileFormatVersion: 2\nguid: {uuid.uuid4().hex}\n" + lines(
                "PrefabImporter", _IMPORTER, ""
            )
            files.enter_context(replacing(meta_of(path))).write_bytes(meta.encode())


def _additions(
    scene: SceneData, snapshot: Snapshot, pipeline: RenderPipeline, report: Report
) -> Iterator[Addition]:
    reflections = list(scene.reflection_probes)
    if snapshot.settings.auto_reflection_probes and snapshot.static_blockers.any():
        from renderer.bake.analysis.cover import rooms_of

        reflections += placed_probes(rooms_of(snapshot), snapshot.reflection_probes)
    entries: list[tuple[str, schema.Entry, geometry.Floats | None]] = [
        *posed_lights(scene, snapshot)
    ]
    for held in (reflections, list(scene.light_probe_groups), list(scene.probe_volumes)):
        entries += [(label(held, n, title_of(each)), each, None) for n, each in enumerate(held)]
    names, raised_by = UniqueNames(), -min([0, *(each.importance for each in reflections)])
    for name, entry, pose in entries:
        if made := addition(entry, names.take(name), pose, pipeline, report, raised_by):
            yield made
    for number, (index, _, volume) in enumerate(snapshot.instances.proxy_volumes):
        name = names.take(f"{snapshot.instances.names[index]} proxy volume")
        grid = proxy_grid(snapshot.transforms, number)
        # Its object is not in the prefab, so it gets that object's bounds as its own.
        size = geometry.length(grid.world_from_box[:3, :3].T).clip(1e-6)
        left, _, right = np.linalg.svd(grid.world_from_box[:3, :3] / size)
        turn = left @ right * [np.sign(np.linalg.det(left @ right)), 1, 1]
        box = {
            "bounds_mode": "custom",
            "size": size.tolist(),
            "origin": [0, 0, 0],
            "resolution": grid.resolution,
        }
        keys = fields.proxy_volume(schema.ProxyVolume(**plain(volume) | box))
        place = fields.transform(
            geometry.transform_points(grid.world_from_box, np.full(3, 0.5)), turn
        )
        yield Addition(name, file_id("proxy_volumes", name), place, ("LightProbeProxyVolume", keys))
