"""Sorts transparent instances and particles from back to front, and splits them into layers.

Glass that refracts reads a copy of the picture. A layer is a stretch of the order that shares one
copy, so a new one begins wherever such glass covers something transparent.
"""

from typing import NamedTuple

import numpy as np

from renderer.evaluation.particles import Emitter
from renderer.evaluation.view import View
from renderer.gpu.geometry.instances import GpuInstances, instance_matrices
from renderer.gpu.shaders.structs import INSTANCE
from renderer.support.geometry import (
    BOX_CORNERS,
    Bools,
    Floats,
    Ints,
    length,
    transform_points,
)

MAX_LAYERS = 4
"""The farthest takes all that is left. Its surfaces show through each other, but unrefracted."""

_MOST_TESTED = 256  # of the nearest refracting instances, for what they cover


class BackToFront(NamedTuple):
    """Each array has a row for each instance or particle."""

    records: Ints
    rows: Ints
    """Of the instance table. A particle has its emitter's."""
    layers: Ints
    """From 0 for the farthest."""
    farthest: Floats
    """Metres: the depth of the back of its bounds."""
    depth_range: tuple[float, float]


def back_to_front(instances: GpuInstances, view: View, rows: Ints) -> BackToFront:
    snapshot = instances.snapshot
    transforms, kind = snapshot.padded, snapshot.instances["drawable"]
    nearest, farthest = view.depth_range(transforms.centers[rows], transforms.extents[rows])
    emits = snapshot.drawables.emitters[kind[rows]]
    meshes = instances.records[rows[~emits]], rows[~emits], (nearest + farthest)[~emits] / 2
    pieces = [meshes, *(_billboards(instances, view, row) for row in rows[emits])]
    records, owners, depths = map(np.concatenate, zip(*pieces, strict=True))
    order = np.argsort(-depths, kind="stable")
    owners = owners[order]
    layers = np.zeros(len(owners), int)
    if (refracts := snapshot.drawables.refracting[kind[owners]]).any():
        boxes = _screen_boxes(view, transforms.centers[rows], transforms.extents[rows])
        layers = _layers(boxes[np.searchsorted(rows, owners)], refracts)
    depth_range = max(nearest.min(), view.near) * 0.99, farthest.max() * 1.01
    backs = farthest[np.searchsorted(rows, owners)]
    return BackToFront(records[order], owners, layers, backs, depth_range)


def _screen_boxes(view: View, centers: Floats, extents: Floats) -> Floats:
    """Return (n, 2, 2): the low and high corner of each world box's bounds in clip space."""
    corners = centers[:, None] + (2 * BOX_CORNERS - 1) * extents[:, None]
    clip = corners @ view.clip_from_world[:, :3].T + view.clip_from_world[:, 3]
    points = clip[..., :2] / np.maximum(clip[..., 3:], 1e-9)
    boxes = np.stack([points.min(axis=1), points.max(axis=1)], axis=1)
    boxes[(clip[..., 3] <= 0).any(axis=1)] = [[-1, -1], [1, 1]]
    return boxes


def _layers(boxes: Floats, refracts: Bools) -> Ints:
    """Return each one's layer. They are handed out from the front, where mistakes show most."""
    glass = np.flatnonzero(refracts)[-_MOST_TESTED:, None]
    covers = ((boxes[glass, 0] < boxes[:, 1]) & (boxes[:, 0] < boxes[glass, 1])).all(axis=2)
    covers &= np.arange(len(boxes)) < glass
    layers, end = np.zeros(len(boxes), int), len(boxes)
    for _ in range(MAX_LAYERS - 1):
        covered = np.flatnonzero(covers[glass[:, 0] < end].any(axis=0))
        if not len(covered):
            break
        end = covered[-1] + 1
        layers[end:] += 1
    return layers


def _billboards(instances: GpuInstances, view: View, row: int) -> tuple[Ints, Ints, Floats]:
    """Return an emitter's particles as camera-facing records, with their rows and depths."""
    snapshot = instances.snapshot
    emitter = snapshot.drawable(row).mesh
    world = snapshot.transforms.world_from_instance[row]
    assert isinstance(emitter, Emitter)
    live = emitter.live(snapshot.time)
    positions = transform_points(world, live.positions)
    sizes = live.sizes * length(world[:3, :3].T).min()
    records = np.repeat(instances.records[[row]], len(positions), axis=0)
    if len(records):
        instance_matrices(records)[..., :3] = sizes[:, None, None] * view.world_from_view[:3, :3]
        instance_matrices(records)[..., 3] = positions
        records.view(INSTANCE.dtype)["instance_color"][:, 0] = live.colors
    depths = (positions - view.position) @ view.forward
    if snapshot.drawable(row).material.alpha_mode == "additive":
        # Their order does not matter, and kept together they are one draw.
        depths[:] = (snapshot.transforms.centers[row] - view.position) @ view.forward
    return records, np.full(len(records), row), depths
