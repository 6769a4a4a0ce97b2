"""A scene's reflection probes as arrays."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from renderer.evaluation.sky import Sky
from renderer.scene import schema
from renderer.scene.data import SceneData, label
from renderer.support.geometry import (
    Floats,
    Ints,
    Records,
    length,
    rotation_from_euler,
)

PROBE = np.dtype(
    [
        ("position", "f8", 3),
        ("center", "f8", 3),
        ("extent", "f8", 3),
        ("axes", "f8", (3, 3)),  # rows: the box's X, Y and Z in the world
        ("importance", "i4"),
        ("blend_distance", "f8"),
        ("padding", "f8"),
        ("box_projection", "?"),
        ("intensity", "f8"),
        ("resolution", "i4"),
        ("realtime", "?"),
        ("near", "f8"),  # these two are 0 if they are to fit the scene
        ("far", "f8"),
        ("hidden_layers", "u4"),  # a bit mask
        ("has_background", "?"),
        ("background", "f8", 3),
    ]
)


@dataclass(frozen=True, eq=False)
class ReflectionProbeTable:
    rows: Records
    """(probes,) of PROBE, in world space."""
    names: list[str]
    supplied: list[Sky | None]
    """Each probe's `color` or `hdri`, or None if it is captured."""

    def __len__(self) -> int:
        return len(self.rows)

    def extended(self, probes: list[schema.ReflectionProbe]) -> "ReflectionProbeTable":
        """Return the table with more probes, which have names and are captured."""
        return ReflectionProbeTable(
            np.append(self.rows, np.array([_row(each) for each in probes], PROBE)),
            self.names + [str(each.name) for each in probes],
            self.supplied + [None] * len(probes),
        )

    @cached_property
    def pixel_order(self) -> Ints:
        """The order in which `per_pixel` visits them: importance, then the shorter diagonal."""
        diagonal = length(self.rows["extent"])
        return np.lexsort((rounded(diagonal), -self.rows["importance"]))


def rounded(values: Floats) -> Floats:
    """Round to about nine digits, so that sizes that differ by rounding error compare equal."""
    mantissa, exponent = np.frexp(values)
    return np.ldexp(mantissa.round(9), exponent)


def reflection_probe_table(scene: SceneData) -> ReflectionProbeTable:
    probes = list(scene.reflection_probes)
    names = [label(probes, index, "reflection_probes") for index in range(len(probes))]
    rows = np.array([_row(probe) for probe in probes], PROBE)
    return ReflectionProbeTable(rows, names, [_supplied(scene, probe) for probe in probes])


def _row(probe: schema.ReflectionProbe) -> tuple[object, ...]:
    rotation = rotation_from_euler(probe.rotation)
    seen = range(32) if probe.culling_mask is True else probe.culling_mask or ()
    return (
        probe.position,
        np.add(probe.position, rotation @ probe.offset),
        np.divide(probe.size, 2),
        rotation.T,
        probe.importance,
        probe.blend_distance,
        probe.padding,
        probe.box_projection,
        probe.intensity,
        probe.resolution,
        probe.mode == "realtime" and probe.color is None and probe.hdri is None,
        probe.near or 0,
        probe.far or 0,
        sum(1 << layer for layer in range(32) if layer not in seen),
        probe.background is not None,
        probe.background or (0, 0, 0),
    )


def _supplied(scene: SceneData, probe: schema.ReflectionProbe) -> Sky | None:
    if probe.hdri is not None:
        return Sky.of_image(scene.assets.image(probe.hdri))
    return None if probe.color is None else Sky.of_color(probe.color)
