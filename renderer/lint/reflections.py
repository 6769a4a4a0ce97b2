"""Warns of shiny things indoors that reflect the sky, for want of a reflection probe."""

import numpy as np

from renderer.bake.analysis.boxes import contains
from renderer.bake.analysis.cover import rooms_of
from renderer.evaluation.snapshot import Snapshot
from renderer.indirect import selection
from renderer.indirect.placement import KINDS
from renderer.support.errors import RendererError
from renderer.support.geometry import Bools
from renderer.validation.problems import Problem

_SHINY, _SHINY_METAL = 0.75, 0.4  # the smoothness from which a wrong reflection is plain to see
_MAX_NAMED = 3


def unprobed_shiny_objects(snapshot: Snapshot) -> list[Problem]:
    """Return one problem for all of them, or none. It traces rays only if there may be one."""
    instances, transforms = snapshot.instances, snapshot.transforms
    rows = np.flatnonzero(instances["visible"] & _is_shiny(snapshot)[instances["drawable"]])
    bounds = transforms.centers[rows], transforms.extents[rows]
    rows = rows[~selection.overlaps(snapshot.reflection_probes.rows, *bounds).any(axis=1)]
    if snapshot.settings.auto_reflection_probes or not len(rows):
        return []
    try:
        rooms = rooms_of(snapshot)
    except RendererError as error:
        return [Problem((), f"shiny things were not checked for reflection probes: {error}")]
    indoors = rooms[rooms["kind"] != KINDS.index("open ground")]
    rows = rows[contains(indoors, transforms.centers[rows]).any(axis=0)]
    if not len(rows):
        return []
    named = ", ".join(f"'{instances.describe(row)}'" for row in rows[:_MAX_NAMED].tolist())
    more = f" and {len(rows) - _MAX_NAMED} more" * (len(rows) > _MAX_NAMED)
    return [
        Problem(
            ("objects", int(instances["object"][rows[0]]), "mesh"),
            f"shiny things indoors have no reflection probe, so reflect the sky: {named}{more}; "
            'run `renderer place-probes`, or set settings.preset = "realistic"',
        )
    ]


def _is_shiny(snapshot: Snapshot) -> Bools:
    """Return (drawables,) bool. It goes by the materials' keys, and reads no texture."""
    return np.array(
        [
            material.shader != "unlit.glsl"
            and material.smoothness >= (_SHINY_METAL if material.metallic > 0.5 else _SHINY)
            and bool(material.metallic or material.reflectance)
            for material in (each.material for each in snapshot.drawables.items)
        ],
        bool,
    )
