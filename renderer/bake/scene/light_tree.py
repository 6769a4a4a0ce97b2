"""A tree over many sources of light, through which transport/lights.py picks those that matter."""

import numpy as np

from renderer.evaluation.lights import LIGHT, reach_of
from renderer.evaluation.sky import Sky
from renderer.support.geometry import (
    Floats,
    Records,
    extremes,
    group_sums,
    length,
    luminance,
    panorama_directions,
)

NODE = np.dtype(
    [
        ("center", "f4", 3),  # for distant lights, the direction to them
        ("radius", "f4"),
        ("reach", "f4"),  # from the centre, beyond which no light arrives
        ("power", "f4"),
        ("facing", "f4", 3),  # the mean direction in which it shines
        ("child", "i4"),  # the first of two; or for a leaf, ~source
    ],
    align=True,
)
_BRIGHT_SKY = 4.0  # radiance above this many times the sky's mean is sampled as distant lights
_PEAK = 16.0  # a sky is not split unless its brightest texel is this many times its mean


def build_tree(leaves: Records) -> Records:
    """Return the NODEs over some leaves, root first. Each node is split at its middle."""
    levels, node, count = [], np.zeros(len(leaves), int), 0
    while len(leaves):
        sizes, centers = np.bincount(node), leaves["center"]
        low, high = np.transpose(
            [extremes(node, each, len(sizes)) for each in centers.T], (1, 2, 0)
        )
        level, count = np.zeros(len(sizes), NODE), count + len(sizes)
        level["center"], level["power"] = (low + high) / 2, np.bincount(node, leaves["power"])
        offsets = centers - level["center"][node]
        for name in ("radius", "reach"):
            level[name] = extremes(node, length(offsets) + leaves[name], len(sizes))[1]
        shares = leaves["power"] / level["power"][node]
        level["facing"] = group_sums(node, leaves["facing"] * shares[:, None], len(sizes))
        parents, is_left = np.cumsum(sizes > 1) - 1, sizes[node] > 1
        level["child"] = count + 2 * parents
        level["child"][node[~is_left]] = leaves["child"][~is_left]
        levels.append(level)

        is_upper = offsets[np.arange(len(node)), (high - low).argmax(axis=1)[node]] > 0
        # Where all of a node's leaves fall in one half, they alternate between its children.
        is_tied = (np.bincount(node, is_upper) % sizes == 0)[node]
        is_upper[is_tied] = (np.argsort(np.argsort(node, kind="stable")) % 2)[is_tied]
        leaves, node = leaves[is_left], (2 * parents[node] + is_upper)[is_left]
    return np.concatenate(levels, dtype=NODE)


def leaves_of(lights: Records) -> Records:
    """Return a leaf for each of some LIGHTs, which are all distant or all local."""
    leaves, is_distant = np.zeros(len(lights), NODE), lights["distant"]
    is_aimed = lights["area"] | (lights["cone"] & (lights["cos_outer"] > 0))
    leaves["center"] = np.where(is_distant[:, None], -lights["direction"], lights["position"])
    leaves["radius"], leaves["child"] = length(lights["extent"]), ~np.arange(len(lights))
    leaves["reach"] = np.where(is_distant, np.inf, reach_of(lights))
    leaves["facing"] = lights["direction"] * is_aimed[:, None]
    leaves["power"] = luminance(lights["color"]) * np.where(is_aimed, 1, 4)
    return leaves


def split_sky(sky: Sky) -> tuple[Floats, Records]:
    """Return a panorama without the sky's bright texels, and a distant LIGHT for each of those."""
    if sky.uniform:
        return np.array(sky.pixels, np.float32), np.zeros(0, LIGHT)
    directions, solid_angles = panorama_directions(*sky.coarse.shape[:2])
    brightness = luminance(sky.coarse)
    ceiling = _BRIGHT_SKY * np.average(brightness, weights=solid_angles)
    if brightness.max() <= ceiling * _PEAK / _BRIGHT_SKY:
        return sky.coarse, np.zeros(0, LIGHT)
    smooth = sky.coarse * np.minimum(1, ceiling / np.maximum(brightness, 1e-30))[..., None]
    is_bright = brightness > ceiling
    spots, sizes = np.zeros(is_bright.sum(), LIGHT), solid_angles[is_bright, None] / np.pi
    spots["direction"], spots["extent"] = -directions[is_bright], np.sqrt(sizes)
    spots["color"] = (sky.coarse - smooth)[is_bright] * sizes
    spots["distant"], spots["shadow_strength"] = True, 1
    return smooth.astype(np.float32), spots
