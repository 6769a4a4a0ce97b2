"""An index buffer with the triangles of each transparent instance in order, for one view."""

from typing import Any

import numpy as np

from renderer.assets.triangle_order import triangle_order
from renderer.evaluation.transforms import WorldTransforms
from renderer.evaluation.view import View
from renderer.gpu.device.context import Gpu
from renderer.gpu.geometry.instances import GpuInstances
from renderer.support.geometry import Floats, Ints, normalize

_MOST_SORTED_APART = 16  # more instances of a mesh than this share the orders for 26 directions


class SortedIndices:
    def __init__(self, gpu: Gpu) -> None:
        self._gpu = gpu
        self.buffer = gpu.gl.buffer(reserve=4, dynamic=True)
        self._orders: dict[Any, Ints] = {}

    def upload(self, instances: GpuInstances, view: View, rows: Ints) -> Ints:
        """Return where in the buffer each instance's indices start. Only new orders are sorted."""
        snapshot, batches = instances.snapshot, instances.batches
        runs = batches.run_of_instance[rows]
        transforms = snapshot.transforms
        eyes = _eyes(view, transforms, rows)
        crowded = np.flatnonzero(np.bincount(runs)[runs] > _MOST_SORTED_APART)
        if len(crowded):
            eyes[crowded] = _snapped(view, transforms, rows[crowded])
        posed_apart = np.where(
            snapshot.drawables.deformed[snapshot.instances["drawable"][rows]],
            transforms.pose_starts[rows],
            0,
        )
        _, first, shared = np.unique(np.column_stack([runs, posed_apart, eyes]), True, True, axis=0)

        orders, places = {}, []
        for row, eye, run in zip(rows[first], eyes[first], runs[first], strict=True):
            pose, allocation = snapshot.pose_rows(row), batches.allocations[run]
            key = allocation, eye.tobytes(), pose.tobytes()
            if (indices := self._orders.get(key)) is None:
                posed = snapshot.local_positions(row) if len(pose) else None
                indices = triangle_order(snapshot.drawable(row).mesh).indices(eye, posed)
                indices += np.uint32(allocation.first_vertex)
            orders[key] = indices
            places.append(key)
        if list(orders) != list(self._orders):
            self._gpu.stream(self.buffer, np.concatenate(list(orders.values())), "sorted triangles")
        self._orders = orders
        starts = dict(zip(orders, np.cumsum([0, *map(len, orders.values())]), strict=False))
        return np.array([starts[key] for key in places])[shared.ravel()]


def _eyes(view: View, transforms: WorldTransforms, rows: Ints) -> Floats:
    """Return (n, 4): the camera in each instance's own space, in homogeneous coordinates."""
    w = float(not view.orthographic)
    matrices = transforms.world_from_instance[rows].astype(float)
    eye = -view.forward if view.orthographic else view.position - matrices[:, :3, 3]
    local = np.linalg.pinv(matrices[:, :3, :3]) @ eye[..., None]
    return np.column_stack([local[..., 0], np.full(len(rows), w)])


def _snapped(view: View, transforms: WorldTransforms, rows: Ints) -> Floats:
    """Return the same eyes, each moved infinitely far away along one of 26 directions."""
    toward = -view.forward if view.orthographic else view.position - transforms.centers[rows]
    local = np.linalg.pinv(transforms.world_from_instance[rows, :3, :3]) @ toward[..., None]
    return np.pad(np.round(1.2 * normalize(local[..., 0])) + 0.0, ((0, 0), (0, 1)))
