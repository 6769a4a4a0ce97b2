"""Baked probes as data: light probes' harmonics in JSON, and reflection probes' pictures as EXR.

All is in Unity's axes, which are ours with Z negated.
"""

import json
import re
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from renderer.assets.image_formats import exr
from renderer.bake.scheduler import BakeScheduler
from renderer.evaluation.snapshot import Snapshot
from renderer.evaluation.view import cube_directions
from renderer.indirect import harmonics
from renderer.indirect.tetrahedra import group_positions
from renderer.scene_files.unity.report import Report
from renderer.scene_files.unity.serialization import MIRROR_Z, listed
from renderer.support.errors import InputError
from renderer.support.files import replacing
from renderer.support.geometry import Floats

if TYPE_CHECKING:
    from renderer.pipeline import Pipeline

_VECTORS = "SHAr", "SHAg", "SHAb", "SHBr", "SHBg", "SHBb", "SHC"
_MIRRORED = np.array([1, 1, -1, 1, 1, -1, 1, -1, 1])  # the harmonics that are odd in z


def write_probe_data(
    snapshot: Snapshot,
    path: Path,
    pipeline: Callable[[], AbstractContextManager["Pipeline"]],
    report: Report,
) -> None:
    pictures: list[tuple[dict[str, Any], Floats]] = []
    if len(snapshot.reflection_probes) or snapshot.settings.auto_reflection_probes:
        with pipeline() as drawing:
            baked = drawing.prepare(snapshot)
            pictures = _reflection_probes(drawing, drawing.with_placed_probes(snapshot))
    else:
        baked = BakeScheduler().lighting_for(snapshot)
    if not (pictures or baked.probes):
        raise InputError(
            f"{path}: the scene has no reflection probes or light probe groups to write; add some"
        )
    for volume in snapshot.probe_volumes:
        report.omit("adaptive probe volume", volume.name or "")

    groups = []
    for group in snapshot.light_probe_groups:
        assert baked.probes is not None
        positions = group_positions(group)
        light = _packed(baked.probes.at_probes(positions))
        probes = [
            {"position": listed(at * MIRROR_Z), **each}
            for at, each in zip(positions, light, strict=True)
        ]
        groups.append({"name": group.name, "probes": probes})
    with ExitStack() as files:  # none takes its name until all are written
        data_file = files.enter_context(replacing(path))
        for number, (keys, strip) in enumerate(pictures):
            stem = re.sub(r"[^\w-]+", "_", keys["name"])[:60]
            keys["picture"] = f"{path.stem}_files/{number}-{stem}.exr"
            exr.write(files.enter_context(replacing(path.parent / keys["picture"])), strip)
        data = {
            "ambient_probe": _packed(harmonics.ambient_probe(snapshot.skies.ambient)[None])[0],
            "light_probe_groups": groups,
            "reflection_probes": [keys for keys, _ in pictures],
        }
        data_file.write_text(json.dumps(data, indent=1) + "\n", "ascii")


def _packed(light: Floats) -> list[dict[str, Any]]:
    """Return Unity's seven vectors for each of (n, 9, 3) harmonics."""
    packed = harmonics.pack(light * _MIRRORED[:, None])
    return [dict(zip(_VECTORS, listed(each), strict=True)) for each in packed]


def _reflection_probes(
    pipeline: "Pipeline", snapshot: Snapshot
) -> list[tuple[dict[str, Any], Floats]]:
    """Return each probe's keys, and its cube's faces side by side: +X, -X, +Y, -Y, +Z, -Z."""
    table, found = snapshot.reflection_probes, []
    for index, (name, probe) in enumerate(zip(table.names, table.rows, strict=True)):
        side = int(probe["resolution"])
        faces = pipeline.reflections.radiance(index, cube_directions(side) * MIRROR_Z)
        keys = {
            "name": name,
            "position": listed(probe["position"] * MIRROR_Z),
            "center": listed(probe["center"] * MIRROR_Z),
            "size": listed(2 * probe["extent"]),
            "axes": listed(probe["axes"] * np.outer(MIRROR_Z, MIRROR_Z)),
            **{key: listed(probe[key]) for key in ("importance", "blend_distance", "intensity")},
        }
        found.append((keys, np.hstack([*faces.reshape(6, side, side, 3)])))
    return found
