"""Where an edit goes: to an animated entry's present keyframe, and to all that are selected."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from renderer.evaluation.keyframes import at_time
from renderer.scene import schema
from renderer.scene.schema.common import animates
from renderer.support.digits import shortened
from renderer.validation.table import Table, plain
from renderer.viewer.model.history import Keys

_SAME_TIME = 0.05  # seconds: half a step of the arrow keys, and more than a pixel of the timeline
_OWN_KEYS = {"name", "materials", "nodes", "positions", "keyframes"}
_VECTOR_KEYS = {"position", "rotation", "scale", "size", "offset", "center"}


def keyed_values(table: Any, time: float) -> Keys:
    """Return the keys that an object's, a light's or a camera's keyframes set, as at a time."""
    if not (isinstance(table, schema.Object | schema.Light | schema.Camera) and table.keyframes):
        return {}
    now, keys = at_time(table, time), type(table.keyframes[0]).model_fields.keys() - {"time"}
    return {key: shortened(getattr(now, key), 6) for key in keys if animates(table, key)}


def keyed(table: Table, edits: Keys, time: float) -> Keys:
    """Return the same edits, with those of animated keys put into a keyframe."""
    animated = {key: edits[key] for key in keyed_values(table, time) if edits.get(key) is not None}
    if not animated:
        return edits
    frames, loops = plain(table)["keyframes"], table.loop  # type: ignore[attr-defined]
    first, last = frames[0], frames[-1]
    time = time % last["time"] if loops and last["time"] > 0 else time
    frame = min(frames, key=lambda each: abs(each["time"] - time))
    if abs(frame["time"] - time) > _SAME_TIME:
        frames.append(frame := {"time": round(time, 2)})
    for key, value in animated.items():
        is_closed = loops and frame in (first, last) and first.get(key) == last.get(key)
        for each in (first, last) if is_closed else (frame,):  # a closed loop stays closed
            each[key] = value
    still = {key: value for key, value in edits.items() if key not in animated}
    return {**still, "keyframes": sorted(frames, key=lambda each: each["time"])}


def for_all_alike(
    selection: Sequence[Table], table: Table, edits: Keys, time: float
) -> dict[Table, Keys]:
    """Return a selected table's edits, and the same for the others of its kind.

    They keep their names, and of a vector the components that were not edited.
    """
    result = {table: edits}
    for other in selection if edits and table in selection else ():
        if type(other) is type(table) and other is not table:
            result[other] = {key: value for key, value in edits.items() if key not in _OWN_KEYS}
            for key in result[other].keys() & _VECTOR_KEYS:
                old, own = (
                    {**vars(each), **keyed_values(each, time)}[key] for each in (table, other)
                )
                if np.shape(old) == np.shape(own) == np.shape(edits[key]) != ():
                    result[other][key] = np.where(
                        np.isclose(old, edits[key]), own, edits[key]
                    ).tolist()
    return result
