"""Node animation, with glTF's three interpolations."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from renderer.support.geometry import Array


@dataclass(frozen=True, eq=False)
class Channel:
    node: int
    path: str
    """translation, rotation, scale or weights."""
    interpolation: str
    times: Array
    values: Array
    """Keys × width; for CUBICSPLINE, keys × (tangent in, value, tangent out) × width."""

    def sample(self, time: float) -> Array:
        cubic = self.interpolation == "CUBICSPLINE"
        points = self.values[:, 1] if cubic else self.values
        key = int(np.searchsorted(self.times, time, side="right")) - 1
        if key < 0 or key == len(self.times) - 1 or self.interpolation == "STEP":
            return points[max(key, 0)]
        span = self.times[key + 1] - self.times[key]
        t = (time - self.times[key]) / span
        start, end = points[key], points[key + 1]
        if cubic:
            leaving = span * self.values[key, 2]
            arriving = span * self.values[key + 1, 0]
            bend = t * (1 - t) * ((1 - t) * leaving - t * arriving)
            return start + t * t * (3 - 2 * t) * (end - start) + bend
        return _slerp(start, end, t) if self.path == "rotation" else start + t * (end - start)


def _slerp(start: Array, end: Array, t: float) -> Array:
    cosine = float(start @ end)
    angle = np.arccos(min(abs(cosine), 1.0))
    if angle < 1e-6:
        return start
    shorter = end if cosine >= 0 else -end
    return (np.sin((1 - t) * angle) * start + np.sin(t * angle) * shorter) / np.sin(angle)


@dataclass(frozen=True, eq=False)
class Clip:
    name: str
    channels: list[Channel]

    @cached_property
    def duration(self) -> float:
        return max((float(channel.times[-1]) for channel in self.channels), default=0.0)

    def sample(self, time: float) -> dict[tuple[int, str], Array]:
        return {(channel.node, channel.path): channel.sample(time) for channel in self.channels}
