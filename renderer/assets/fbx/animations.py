"""FBX takes as clips. ufbx has already blended their layers and sampled their curves."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from renderer.assets.clips import Channel, Clip
from renderer.assets.fbx.deformers import shape_weights
from renderer.assets.fbx.extract import Data
from renderer.assets.mesh import FARTHEST_VERTEX
from renderer.assets.model import Nodes, Part
from renderer.support.errors import InputError, Warnings
from renderer.support.geometry import Floats

_STILL = 1e-6  # a channel that stays this near to the rest pose is float32's rounding of it
_DRAWN_KINDS = ("Light", "Camera", "Material", "Texture")


def read_clips(scene: Data, nodes: Nodes, parts: list[Part], warnings: Warnings) -> list[Clip]:
    """Return a clip for each take. Those that move nothing come last, and never alone."""
    morphed = {part.node: part.weights for part in parts if part.weights is not None}
    clips = []
    for index, take in enumerate(scene["takes"]):
        name = take["name"] or f"clip{index}"
        tracks = [*take["transforms"].values(), *(keys for _, keys in take["properties"].values())]
        if not all((np.abs(keys) < FARTHEST_VERTEX).all() for keys in tracks):
            raise InputError(
                f"{warnings.place}: a key of the take '{name}' is NaN or over 1e9; remove it"
            )
        for (_, key), (kind, keys) in take["properties"].items():
            values = np.reshape(keys, (-1, 4))[:, 1:]
            if (kind in _DRAWN_KINDS or key == "Visibility") and (values != values[:1]).any():
                warnings.add("only transforms and blend shapes are animated, and not {}", key)

        channels = list(_transforms(take, nodes, scene["unit"]))
        for node, rest in morphed.items():
            sliders = scene["meshes"][scene["nodes"][node + 1]["mesh"]]["sliders"]
            channel = _weights(take, node, sliders)
            channels += [] if _stays_at(channel, rest) else [channel]
        start, end = take["time_begin"], take["time_end"]
        if not start < end:
            start, end = take["key_time_min"], take["key_time_max"]
        clips.append(Clip(name, [_trimmed(each, start, end) for each in channels]))
    clips.sort(key=lambda clip: not clip.channels)
    return clips if clips and clips[0].channels else []


def _transforms(take: Data, nodes: Nodes, unit: float) -> Iterator[Channel]:
    """Yield the channels that leave the rest pose. Exporters key every node, moving or not."""
    for (number, path), keys in take["transforms"].items():
        rest = getattr(nodes, path)[number - 1]
        table = np.reshape(keys, (-1, len(rest) + 1))
        values = table[:, 1:] * (unit if path == "translation" else 1)
        channel = Channel(number - 1, path, "LINEAR", table[:, 0], values)
        is_still = _stays_at(channel, rest) or (path == "rotation" and _stays_at(channel, -rest))
        if number > 0 and not is_still:
            yield channel


def _stays_at(channel: Channel, rest: Floats) -> bool:
    return np.allclose(channel.values, rest, rtol=_STILL, atol=_STILL)


def _weights(take: Data, node: int, sliders: list[Data]) -> Channel:
    """Return a node's morph weights, with a key wherever a slider has one or passes a shape."""
    curves, moments = [], []
    for slider in sliders:
        keys = [
            take["properties"][key][1] for key in slider["drivers"] if key in take["properties"]
        ]
        table = np.reshape(next(filter(len, keys), (0, 100 * slider["amount"], 0, 0)), (-1, 4))
        times, amounts = table[:, 0], table[:, 1] / 100
        curves.append((slider, times, amounts))
        moments.append(times)
        for stop in (0, *slider["stops"]):
            before, after = amounts[:-1] - stop, amounts[1:] - stop
            at = np.flatnonzero(before * after < 0)
            moments.append(times[at] + np.diff(times)[at] * before[at] / (before - after)[at])
    times = np.unique(np.concatenate(moments))
    weights = [shape_weights(slider, np.interp(times, x, y)) for slider, x, y in curves]
    return Channel(node, "weights", "LINEAR", times, np.hstack(weights))


def _trimmed(channel: Channel, start: float, end: float) -> Channel:
    """Return a channel from `start` to `end` seconds, moved so that it starts at 0."""
    inside = (channel.times > start) & (channel.times < end)
    values = np.vstack([channel.sample(start), channel.values[inside], channel.sample(end)])
    return replace(channel, times=np.r_[start, channel.times[inside], end] - start, values=values)
