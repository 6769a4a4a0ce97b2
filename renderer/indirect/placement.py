"""Turns the rooms that a bake found into ordinary reflection probes."""

import itertools
from dataclasses import replace

import numpy as np

from renderer.evaluation.reflection_probes import ReflectionProbeTable
from renderer.evaluation.snapshot import Snapshot
from renderer.scene import schema
from renderer.support.geometry import BOX_CORNERS, Floats, Records, rotation_from_euler
from renderer.support.memo import Memos

KINDS = "open ground", "room", "alcove"
"""By rising importance."""
ROOM = np.dtype(
    [
        ("kind", "i4"),  # in KINDS
        ("position", "f8", 3),  # a point in open space, in the world
        ("yaw", "f8"),  # degrees about +Y
        ("low", "f8", 3),  # the walls, in metres from that point along the turned axes
        ("high", "f8", 3),
    ]
)

_PADDING = 0.08  # a probe's padding, as a share of its room's shortest edge
_MAJOR_ROOMS = 16  # the smaller rooms after these have coarser captures, which take less time
_FEW_ROOMS = 4  # with no more than this, not counting alcoves, captures are sharper


def rotations(rooms: Records) -> Floats:
    """Return (rooms, 3, 3), from each box's axes to the world's."""
    return rotation_from_euler(np.outer(rooms["yaw"], [0, 1, 0]))


def world_points(rooms: Records, shares: Floats) -> Floats:
    """Return (rooms, k, 3) points, from their (k, 3) places in a box from 0 to 1."""
    local = rooms["low"][:, None] + shares * (rooms["high"] - rooms["low"])[:, None]
    return rooms["position"][:, None] + local @ rotations(rooms).transpose(0, 2, 1)


def placed_probes(rooms: Records, own: ReflectionProbeTable) -> list[schema.ReflectionProbe]:
    """Return a probe for each room that none of the scene's own fills, ranked below them all."""
    below = int(own.rows["importance"].min(initial=1)) - len(KINDS)
    is_few = np.count_nonzero(rooms["kind"] != KINDS.index("alcove")) <= _FEW_ROOMS
    probes: list[schema.ReflectionProbe] = []
    for rank, room in enumerate(rooms):
        if _is_filled(room, own.rows):
            continue
        kind, size = KINDS[room["kind"]], room["high"] - room["low"]
        padding = _PADDING * float(min(size.min(), -3 * room["low"][1]))
        digits = 2 - int(np.floor(np.log10(padding)))
        names = (f"auto {kind} {number}" for number in itertools.count(1))
        taken = [*own.names, *(each.name for each in probes)]
        is_minor = rank >= _MAJOR_ROOMS and kind != "open ground"
        probes.append(
            schema.ReflectionProbe(
                name=next(name for name in names if name not in taken),
                position=_rounded(room["position"], digits),
                size=_rounded(size + 2 * padding, digits),
                offset=_rounded((room["low"] + room["high"]) / 2, digits),
                rotation=[0, round(float(room["yaw"]), 2) + 0.0, 0],
                importance=max(below + int(room["kind"]), -1_000_000),
                blend_distance=round(0.95 * padding, digits),
                padding=round(padding, digits),
                box_projection=True,
                resolution=256 if is_few and kind != "alcove" else 64 if is_minor else 128,
            )
        )
    return probes


def settings_for_written_probes(settings: schema.Settings) -> dict[str, object]:
    """Return the keys to change once the probes are the scene's own, so that edits to them hold."""
    wanted = {"auto_reflection_probes": False, "probe_selection": "per_pixel"}
    return {key: value for key, value in wanted.items() if getattr(settings, key) != value}


def _rounded(values: Floats, digits: int) -> list[float]:
    return (values.round(digits) + 0.0).tolist()


def _is_filled(room: Records, probes: Records) -> bool:
    """Return whether one of some probes holds all but the edges of a room."""
    corners = world_points(room[None], 0.1 + 0.8 * BOX_CORNERS)[0]
    in_boxes = np.einsum("pij,pkj->pki", probes["axes"], corners - probes["center"][:, None])
    return bool((np.abs(in_boxes) <= probes["extent"][:, None]).all(axis=(1, 2)).any())


class PlacedProbes:
    """Adds the rooms' probes to snapshots. It memoises, since later stages compare by identity."""

    def __init__(self) -> None:
        self._memos = Memos()

    def added_to(self, snapshot: Snapshot, rooms: Records | None) -> Snapshot:
        if rooms is None or not len(rooms) or not snapshot.settings.auto_reflection_probes:
            return snapshot
        own, memos = snapshot.reflection_probes, self._memos
        table = memos.get(
            "table", (own, rooms.tobytes()), lambda: own.extended(placed_probes(rooms, own))
        )
        rest = memos.get(
            "rest", (snapshot.rest, table), lambda: replace(snapshot.rest, reflection_probes=table)
        )
        if snapshot is snapshot.rest:
            return rest
        return memos.get(
            "now",
            (snapshot, rest),
            lambda: replace(snapshot, reflection_probes=table, at_rest=rest),
        )
