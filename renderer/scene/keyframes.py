"""The values that an entry's keyframes give it at a time."""

import bisect
from typing import Any

import numpy as np

from renderer.support.geometry import Array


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
        bend = t * (1 - t) * ((1 - t) * leaving - t * arriving)
        return start + t * t * (3 - 2 * t) * (end - start) + bend

    def _slope(self, times: list[float], values: Array, key: int) -> Any:
        """Catmull-Rom. An open track starts and ends at rest; a closed loop runs on."""
        if 0 < key < len(times) - 1:
            return (values[key + 1] - values[key - 1]) / (times[key + 1] - times[key - 1])
        if self._period > 0 and np.array_equal(values[0], values[-1]):
            return (values[1] - values[-2]) / (times[1] - times[0] + times[-1] - times[-2])
        return 0.0


class AtTime:
    """An entry as it reads at one time: its keyframed keys replaced, the rest its own."""

    def __init__(self, entry: Any, tracks: Tracks, time: float) -> None:
        self.__dict__.update(entry.__dict__, **tracks.at(time))


def at_time(entry: Any, time: float, tracks: Tracks | None = None) -> Any:
    return AtTime(entry, tracks or Tracks(entry), time) if entry.keyframes else entry
