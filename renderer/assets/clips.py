"""A model's animation, with glTF's three interpolations."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from renderer.support.geometry import Floats, Ints, hermite

NO_NODE = -1
"""For a channel that drives a material, a light or a camera."""


@dataclass(frozen=True, eq=False)
class Channel:
    """The keyframes of one property."""

    node: int
    path: str
    """translation, rotation, scale, weights or visible; or with NO_NODE, a JSON pointer."""
    interpolation: str
    """STEP, LINEAR or CUBICSPLINE."""
    times: Floats
    """(keys,) seconds, in rising order."""
    values: Floats
    """(keys, width). For CUBICSPLINE it is (keys, 3, width): tangent in, value, tangent out."""

    @property
    def is_constant(self) -> bool:
        cubic = self.interpolation == "CUBICSPLINE"
        points = self.values[:, 1] if cubic else self.values
        return bool((points == points[0]).all() and not (cubic and self.values[:, ::2].any()))

    def sample(self, time: float) -> Floats:
        cubic = self.interpolation == "CUBICSPLINE"
        points = self.values[:, 1] if cubic else self.values
        key = int(np.searchsorted(self.times, time, side="right")) - 1
        if key < 0 or key == len(self.times) - 1 or self.interpolation == "STEP":
            return points[max(key, 0)]
        span = self.times[key + 1] - self.times[key]
        t = (time - self.times[key]) / span
        start, end = points[key], points[key + 1]
        if cubic:
            leaving, arriving = span * self.values[key, 2], span * self.values[key + 1, 0]
            return hermite(start, end, leaving, arriving, t)
        return _slerp(start, end, t) if self.path == "rotation" else start + t * (end - start)


def _slerp(start: Floats, end: Floats, t: float) -> Floats:
    """Interpolate (4,) quaternions along the shorter arc.

    Shoemake, "Animating Rotation with Quaternion Curves", 1985. pyrr's slerp takes the longer arc
    between nearby rotations whose quaternions have opposite signs.
    """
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

    def sample(self, time: float) -> dict[tuple[int, str], Floats]:
        return {(channel.node, channel.path): channel.sample(time) for channel in self.channels}


@dataclass(frozen=True, eq=False)
class Playback(Clip):
    """Clips that play at once, each looping at its own length.

    Where two drive the same property of a node, the later one wins.
    """

    clips: Sequence[Clip]

    @classmethod
    def of(cls, clips: Sequence[Clip]) -> "Playback":
        channels = [channel for clip in clips for channel in clip.channels]
        return cls(" + ".join(clip.name for clip in clips), channels, clips)

    def sample(self, time: float) -> dict[tuple[int, str], Floats]:
        values = {}
        for clip in self.clips:
            values.update(clip.sample(time % clip.duration if clip.duration > 0 else 0))
        return values


def default_clips(clips: Sequence[Clip], skeletons: Iterable[Ints]) -> list[Clip]:
    """Return the clips that play when a scene names none: the first of each set of alternatives.

    glTF does not say which clips belong together. Blender writes one for each object, and a
    character has several for one skeleton. So clips are alternatives if they drive the same
    node's transform, the same other property, or joints of the same skin, or if a third
    clip links them. `skeletons` holds the joint nodes of each skin.
    """
    # Union-find over the clips (by index) and what they drive. A root is its set's first clip.
    # scipy has one, but importing it would add 0.2 s to opening an animated model.
    parents: dict[object, object] = {}

    def root(item: object) -> object:
        while (parent := parents.get(item, item)) != item:
            parents[item] = parents.get(parent, parent)  # path halving
            item = parents[item]
        return item

    def join(first: object, second: object) -> None:
        roots = root(first), root(second)
        low, high = sorted(roots, key=lambda each: each if isinstance(each, int) else len(clips))
        parents[high] = low

    for joints in skeletons:
        for joint in joints.tolist():
            join((int(joints[0]), ""), (joint, ""))
    for index, clip in enumerate(clips):
        for channel in clip.channels:
            is_transform = channel.path in ("translation", "rotation", "scale")
            join(index, (channel.node, "" if is_transform else channel.path))
    # A later clip that moves nothing is skipped: playing it would keep its object out of bakes.
    return [
        clip
        for index, clip in enumerate(clips)
        if index == 0
        or (root(index) == index and not all(channel.is_constant for channel in clip.channels))
    ]
