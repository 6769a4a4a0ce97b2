"""Edits of single light probes. `rows` are their numbers in their group."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from renderer.indirect.tetrahedra import group_positions
from renderer.scene import schema
from renderer.support.digits import tidy
from renderer.validation.table import plain
from renderer.viewer.model.history import Keys


def as_positions(group: schema.LightProbeGroup) -> Keys:
    """Return the edits that turn a grid into probes that can be moved one by one."""
    return {
        "positions": plain(group.positions) if group.grid is None else tidy(group_positions(group))
    }


def placed(group: schema.LightProbeGroup, rows: Sequence[int], positions: Any) -> Keys:
    """Return the edits that put some probes at (rows, 3) positions."""
    every = as_positions(group)["positions"]
    for row, position in zip(rows, tidy(positions), strict=True):
        every[row] = position
    return {"positions": every}


def taken(group: schema.LightProbeGroup, rows: Sequence[int]) -> Keys:
    """Return the edits that leave the group with these probes. A row may be repeated."""
    keys = {**as_positions(group), "colors": plain(group.colors)}
    return {key: [values[row] for row in rows] for key, values in keys.items() if values}


def changed_rows(before: Keys, after: Keys) -> list[int]:
    """Return the probes that an edit of a group's keys has moved or added."""
    old = {tuple(each) for each in before.get("positions") or ()}
    new = np.reshape(after.get("positions") or (), (-1, 3)).tolist()
    return [row for row, each in enumerate(new) if old and tuple(each) not in old]
