"""The matrix and bounds of every instance at one time. A change recomputes only its own rows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from renderer.evaluation.instance_table import InstanceTable
from renderer.evaluation.keyframes import at_time
from renderer.evaluation.posing import PosedModel, pose_model
from renderer.scene import schema
from renderer.support import geometry
from renderer.support.edits import edited
from renderer.support.geometry import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class WorldTransforms:
    instances: InstanceTable

    parent_from_object: Floats
    """(objects, 4, 4), as is the next."""
    world_from_object: Floats
    posed: list[PosedModel]
    places: list[Floats | None]
    """Each object's `instances`: (N, 3) offsets or (N, 4, 4) matrices, in the object's space."""

    object_from_instance: Floats
    """(instances, 4, 4)."""
    local_centers: Floats
    """(instances, 3). With `local_extents`, each instance's box in its own space."""
    local_extents: Floats
    world_from_instance: Floats
    """(instances, 4, 4)."""
    boxes: Floats
    """(6, instances) in world space, metres: three rows of centres, and three of half-sizes."""

    pose_rows: Floats
    """(rows, 4): the morph weights and joint matrices that posing.py describes."""
    pose_starts: Ints
    """(instances,): each one's first pose row."""
    first_pose_rows: Ints
    """(objects + 1,): each one's first pose row."""

    @property
    def centers(self) -> Floats:
        return self.boxes[:3].T

    @property
    def extents(self) -> Floats:
        return self.boxes[3:].T

    @cached_property
    def bounds(self) -> tuple[Floats, Floats]:
        """The centre and half-size of all that is visible."""
        return self.bounds_of(self.instances["visible"])

    def bounds_of(self, rows: Ints | Bools) -> tuple[Floats, Floats]:
        boxes = self.boxes.compress(rows, 1) if rows.dtype == bool else self.boxes.take(rows, 1)
        if not boxes.size:
            return np.zeros(3), np.full(3, 0.5)
        return geometry.enclose(boxes[:3].T, boxes[3:].T)

    def world_from_node(self, index: int, node: int) -> Floats:
        """Return the (4, 4) matrix of a node of an object's model, or for -1 of the object."""
        world = self.world_from_object[index]
        return world if node < 0 else world @ self.posed[index].pose.model_from_node[node]

    def world_from_node_copies(self, index: int, node: int) -> Floats:
        """Return (N, 4, 4): a node of an object's model at each of the object's `instances`."""
        places = np.asarray(self.places[index])
        if places.ndim == 2:
            places = geometry.compose(places, np.tile(np.eye(3), (len(places), 1, 1)), np.ones(3))
        return self.world_from_object[index] @ places @ self.posed[index].pose.model_from_node[node]


def compute_transforms(
    instances: InstanceTable, entries: Sequence[schema.Object], time: float
) -> WorldTransforms:
    everything = range(len(entries))
    local = _object_matrices(instances, entries, everything, time)
    world = geometry.accumulate(local, instances.parents, instances.levels)
    posed = [_pose(instances, index, time) for index in everything]
    per_object = [_instances(each, entry) for each, entry in zip(posed, entries, strict=True)]
    nothing = np.empty((0, 4, 4)), np.empty((0, 3)), np.empty((0, 3)), np.empty(0, int)
    matrices, centers, extents, starts = map(np.concatenate, zip(nothing, *per_object, strict=True))
    first_pose_rows = np.cumsum([0, *(len(each.pose_rows) for each in posed)])
    world_from_instance = world[instances["object"]] @ matrices
    return WorldTransforms(
        instances,
        local,
        world,
        posed,
        [entry.instances for entry in entries],
        matrices,
        centers,
        extents,
        world_from_instance,
        _world_boxes(world_from_instance, centers, extents),
        np.concatenate([np.empty((0, 4), np.float32), *(each.pose_rows for each in posed)]),
        starts + first_pose_rows[instances["object"]],
        first_pose_rows,
    )


def update_transforms(
    before: WorldTransforms,
    entries: Sequence[schema.Object],
    moved: Sequence[int],
    reposed: Sequence[int],
    time: float,
) -> WorldTransforms:
    """Return new transforms, in which the rows of unchanged objects are copied.

    `moved` objects have a new transform, and `reposed` ones a new pose or new `instances`.
    """
    instances = before.instances
    after = _repose(before, entries, reposed, time) if reposed else before
    changed = np.zeros(len(entries), bool)
    local, world = before.parent_from_object, before.world_from_object
    if moved:
        local = local.copy()
        local[moved] = _object_matrices(instances, entries, moved, time)
        is_flat = len(instances.levels) == 1
        world = (
            local if is_flat else geometry.accumulate(local, instances.parents, instances.levels)
        )
        changed[moved] = True
        changed = geometry.inherited(changed, instances.parents, instances.levels)
    changed[reposed] = True

    rows = np.flatnonzero(changed[instances["object"]])
    matrices = world.take(instances["object"][rows], 0) @ after.object_from_instance.take(rows, 0)
    own_boxes = after.local_centers.take(rows, 0), after.local_extents.take(rows, 0)
    all_boxes = boxes = _world_boxes(matrices, *own_boxes)
    all_matrices: Floats = matrices
    if len(rows) < len(instances):
        all_matrices, all_boxes = before.world_from_instance.copy(), before.boxes.copy()
        all_matrices[rows], all_boxes[:, rows] = matrices, boxes
    after = replace(
        after,
        parent_from_object=local,
        world_from_object=world,
        world_from_instance=all_matrices,
        boxes=all_boxes,
    )
    return edited(before, after, rows)


def _world_boxes(matrices: Floats, centers: Floats, extents: Floats) -> Floats:
    return np.ascontiguousarray(np.hstack(geometry.transform_boxes(matrices, centers, extents)).T)


def _repose(
    before: WorldTransforms, entries: Sequence[schema.Object], reposed: Sequence[int], time: float
) -> WorldTransforms:
    after = replace(
        before,
        posed=list(before.posed),
        places=list(before.places),
        object_from_instance=before.object_from_instance.copy(),
        local_centers=before.local_centers.copy(),
        local_extents=before.local_extents.copy(),
        pose_rows=before.pose_rows.copy(),
    )
    for index in reposed:
        posed = after.posed[index] = _pose(before.instances, index, time)
        after.places[index] = entries[index].instances
        rows = slice(*before.instances.first_rows[index : index + 2])
        matrices, centers, extents, _ = _instances(posed, entries[index])
        after.object_from_instance[rows] = matrices
        after.local_centers[rows], after.local_extents[rows] = centers, extents
        after.pose_rows[slice(*before.first_pose_rows[index : index + 2])] = posed.pose_rows
    return after


def _object_matrices(
    instances: InstanceTable, entries: Sequence[schema.Object], indices: Sequence[int], time: float
) -> Floats:
    now = [at_time(entries[i], time, instances.flattened[i].tracks) for i in indices]
    values = np.array([(each.position, each.rotation, each.scale) for each in now], float)
    position, rotation, scale = values.reshape(-1, 3, 3).transpose(1, 0, 2)
    return geometry.compose(position, geometry.rotation_from_euler(rotation), scale)


def _pose(instances: InstanceTable, index: int, time: float) -> PosedModel:
    flat = instances.flattened[index]
    return pose_model(flat.model, flat.clip, time * flat.clip_speed)


def _instances(posed: PosedModel, entry: schema.Object) -> tuple[Floats, Floats, Floats, Ints]:
    """Return the matrices, box centres, box extents and pose starts of one object's instances."""
    places = entry.instances
    if places is None:
        return posed.matrices, posed.centers, posed.extents, posed.pose_starts
    count = len(places)
    if places.ndim == 3 and np.array_equal(posed.matrices, [np.eye(4)]):
        matrices = places.copy()  # the usual case, and the product below is slow
    elif places.ndim == 3:
        matrices = places[:, None] @ posed.matrices
    else:
        matrices = np.tile(posed.matrices, (count, 1, 1, 1))
        matrices[..., :3, 3] += places[:, None]
    return (
        matrices.reshape(-1, 4, 4),
        np.tile(posed.centers, (count, 1)),
        np.tile(posed.extents, (count, 1)),
        np.tile(posed.pose_starts, count),
    )
