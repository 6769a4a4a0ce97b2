"""Interpolates the keyframes of any table that has them."""

import bisect
from collections.abc import Container, Iterator, Mapping
from types import SimpleNamespace
from typing import Any, TypeVar

import numpy as np

from renderer.scene.data import SceneData
from renderer.scene.schema.common import animates
from renderer.support.geometry import Floats, hermite
from renderer.validation.fields import value_type_of
from renderer.validation.problems import Problem
from renderer.validation.table import Table, copy_of, given_keys
from renderer.validation.values import ColorValue, Number

T = TypeVar("T", bound=Table)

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
        self._scenarios: list[str] = []
        self._tracks: dict[str, tuple[list[float], Floats]] = {}
        self._uniforms: dict[str, tuple[list[float], Floats]] = {}
        self._still_uniforms = getattr(entry, "uniforms", {})
        for name in {name for frame in entry.keyframes for name in getattr(frame, "uniforms", ())}:
            keys = [(e.time, e.uniforms[name]) for e in entry.keyframes if name in e.uniforms]
            self._uniforms[name] = [at for at, _ in keys], np.array([v for _, v in keys], float)
        for key in type(entry.keyframes[0]).model_fields.keys() - {"time", "uniforms"}:
            if given := [frame for frame in entry.keyframes if getattr(frame, key) is not None]:
                values = [getattr(frame, key) for frame in given]
                if key == "scenario":
                    weights = [*map(weights_of, values)]
                    self._scenarios = sorted({name for each in weights for name in each})
                    values = [[each.get(name, 0) for name in self._scenarios] for each in weights]
                self._tracks[key] = [frame.time for frame in given], np.array(values, float)

    def at(self, time: float) -> dict[str, Any]:
        if self._period > 0:
            time %= self._period
        values = {key: self._sample(*track, time) for key, track in self._tracks.items()}
        if self._uniforms:
            now = {
                name: self._sample(*track, time).tolist() for name, track in self._uniforms.items()
            }
            values["uniforms"] = {**self._still_uniforms, **now}
        if "scenario" in values:
            weights = values["scenario"].clip(0).tolist()
            values["scenario"] = dict(zip(self._scenarios, weights, strict=True))
        return values

    def _sample(self, times: list[float], values: Floats, time: float) -> Any:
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

    def _slope(self, times: list[float], values: Floats, key: int) -> Any:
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


def table_at_time(table: T, time: float, keys: Container[str] | None = None) -> T:
    """Return a copy with its keyframed keys as at `time`. Any not among `keys` are as at 0."""
    if not getattr(table, "keyframes", None):
        return table
    tracks = Tracks(table)
    values = tracks.at(0) | {k: v for k, v in tracks.at(time).items() if keys is None or k in keys}
    for key, value in values.items():  # a spline may overshoot
        if isinstance(kind := value_type_of(type(table), key), Number):
            values[key] = float(np.clip(value, kind.low, kind.high))
        elif isinstance(kind, ColorValue):
            values[key] = value.clip(0)
    return type(table)(**copy_of(given_keys(table)) | values)


def weights_of(scenario: str | Mapping[str, float] | None) -> dict[str, float]:
    """Return `settings.scenario` as a weight for each name."""
    return {scenario: 1.0} if isinstance(scenario, str) else dict(scenario or {})


def unused_keyframes(scene: SceneData) -> Iterator[Problem]:
    """Yield each key of an entry that keeps some of its keyframes from having any effect."""
    for title, pairs in _OVERRIDDEN_BY.items():
        for index, entry in enumerate(getattr(scene, title)):
            for animated, fixed in pairs:
                if animates(entry, animated) and getattr(entry, fixed) is not None:
                    message = f"it overrides the keyframes' {animated}; remove it to see them play"
                    yield Problem((title, index, fixed), message)
