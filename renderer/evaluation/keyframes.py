"""Interpolates the keyframes of an object, a light or a camera."""

import bisect
from collections.abc import Iterator
from types import SimpleNamespace
from typing import Any

import numpy as np

from renderer.scene.data import SceneData
from renderer.support.geometry import Array, hermite
from renderer.validation.problems import Problem

_OVERRIDDEN_BY = {
    "lights": [("direction", "rotation")],
    "cameras": [
        ("position", "pose"),
        ("target", "pose"),
        ("fov", "ortho_height"),
        ("fov", "intrinsics"),
    ],
}
"""A key that can be keyframed, and a key of the entry that is used in its place."""


class Tracks:
    """An animated entry's keyframes, regrouped by key."""

    def __init__(self, entry: Any) -> None:
        self._interpolation: str = entry.interpolation
        self._period: float = entry.keyframes[-1].time if entry.loop else 0
        self._tracks: dict[str, tuple[list[float], Array]] = {}
        for key in type(entry.keyframes[0]).model_fields.keys() - {"time"}:
            if given := [frame for frame in entry.keyframes if getattr(frame, key) is not None]:
                values = np.array([getattr(frame, key) for frame in given], float)
                self._tracks[key] = [frame.time for frame in given], values

    def at(self, time: float) -> dict[str, Any]:
        if self._period > 0:
            time %= self._period
        return {key: self._sample(*track, time) for key, track in self._tracks.items()}

    def _sample(self, times: list[float], values: Array, time: float) -> Any:
        key = bisect.bisect_right(times, time) - 1
        if key < 0 or key == len(times) - 1 or self._interpolation == "step":
            return values[max(key, 0)]
        span = times[key + 1] - times[key]
        t = (time - times[key]) / span
        start, end = values[key], values[key + 1]
        if self._interpolation == "linear":
            return start + t * (end - start)
        leaving, arriving = (span * self._slope(times, values, at) for at in (key, key + 1))
        return hermite(start, end, leaving, arriving, t)

    def _slope(self, times: list[float], values: Array, key: int) -> Any:
        """Return a keyframe's Catmull-Rom tangent. It is 0 at the ends, unless they form a loop."""
        if 0 < key < len(times) - 1:
            return (values[key + 1] - values[key - 1]) / (times[key + 1] - times[key - 1])
        if self._period > 0 and np.array_equal(values[0], values[-1]):
            return (values[1] - values[-2]) / (times[1] - times[0] + times[-1] - times[-2])
        return 0.0


def at_time(entry: Any, time: float, tracks: Tracks | None = None) -> Any:
    """Return an object with the entry's attributes, and its keyframed ones as at `time`."""
    if not entry.keyframes:
        return entry
    return SimpleNamespace(**vars(entry) | (tracks or Tracks(entry)).at(time))


def unused_keyframes(scene: SceneData) -> Iterator[Problem]:
    """Yield each key of an entry that keeps some of its keyframes from having any effect."""
    for title, pairs in _OVERRIDDEN_BY.items():
        for index, entry in enumerate(getattr(scene, title)):
            for animated, fixed in pairs:
                is_animated = any(getattr(each, animated) is not None for each in entry.keyframes)
                if is_animated and getattr(entry, fixed) is not None:
                    message = f"it overrides the keyframes' {animated}; remove it to see them play"
                    yield Problem((title, index, fixed), message)
