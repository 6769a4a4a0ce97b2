"""A model at one moment: its instances' matrices and bounds, and what deforms their vertices.

A deformed instance owns a run of vec4 "pose rows", which the vertex shader reads: one for each
morph weight, then three for each joint's matrix.
"""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from renderer.assets.clips import Playback
from renderer.assets.mesh import Mesh
from renderer.assets.model import Model, ModelPose, Part, Skin
from renderer.support import geometry
from renderer.support.geometry import Floats, Ints


@dataclass(frozen=True, eq=False)
class PosedModel:
    pose: ModelPose
    matrices: Floats
    """(instances, 4, 4), from each instance's space to the model's."""
    centers: Floats
    """(instances, 3). With `extents`, each instance's box in its own space."""
    extents: Floats
    pose_rows: Floats
    pose_starts: Ints


_AT_REST = WeakKeyDictionary[Model, PosedModel]()
_FAR = 1000.0  # metres from the origin, where 32-bit floats are 0.06 mm apart


def pose_model(model: Model, clip: Playback | None, time: float) -> PosedModel:
    if clip is not None:
        return _arrange(model, model.pose(clip, time))
    if model not in _AT_REST:
        _AT_REST[model] = _arrange(model, model.pose(None, 0))
    return _AT_REST[model]


def _arrange(model: Model, pose: ModelPose) -> PosedModel:
    matrices, boxes, starts = list[Floats]([np.empty((0, 4, 4))]), [], []
    rows, used = list[Floats]([np.empty((0, 4))]), 0
    for part in model.parts:
        matrix = _skin_space(part.skin, pose) if part.skin else pose.model_from_node[part.node]
        if pose.hidden[part.node]:  # it shrinks to a point, so that its rows can stay
            matrix = matrix * (0, 0, 0, 1)
        matrices.append(matrix[None] if part.copies is None else matrix @ part.copies)
        starts.append(used)
        if part.skin or part.weights is not None:
            box, own_rows = _deform(part, pose)
            rows.append(own_rows)
            used += len(own_rows)
        else:
            box = part.mesh.bounds
        boxes.append(box)
    repeats = [len(each) for each in matrices[1:]]
    centers, extents = np.repeat(np.reshape(boxes, (-1, 2, 3)), repeats, axis=0).transpose(1, 0, 2)
    poses = np.concatenate(rows).astype(np.float32), np.repeat(starts, repeats).astype(int)
    return PosedModel(pose, np.concatenate(matrices), centers, extents, *poses)


def _skin_space(skin: Skin, pose: ModelPose) -> Floats:
    """Return the matrix of a skinned instance, whose node's own transform glTF ignores.

    It is mirrored if the skeleton is, so that the right faces are culled. It follows a skeleton
    that is far away, since the joints' matrices are 32-bit floats relative to it.
    """
    root = pose.model_from_node[skin.joints[0]] @ skin.inverse_binds[0]
    space = np.diag([-1.0 if geometry.determinant(root) < 0 else 1.0, 1, 1, 1])
    if np.abs(root[:3, 3]).max() > _FAR:
        space[:3, 3] = root[:3, 3]
    return space


def _deform(part: Part, pose: ModelPose) -> tuple[tuple[Floats, Floats], Floats]:
    """Return a part's bounding box when morphed and skinned, and its (rows, 4) pose rows."""
    mesh = part.mesh
    weights = np.zeros(0) if part.weights is None else pose.weights.get(part.node, part.weights)
    rows = np.repeat(weights[:, None], 4, axis=1)
    growth = np.abs(weights) @ mesh.morph_reach
    if part.skin is None:
        return (mesh.bounds[0], mesh.bounds[1] + growth), rows
    in_model = pose.model_from_node[part.skin.joints] @ part.skin.inverse_binds
    joints = np.linalg.inv(_skin_space(part.skin, pose)) @ in_model
    used, centers, extents = mesh.joint_bounds
    box = geometry.enclose(*geometry.transform_boxes(joints[used], centers, extents + growth))
    return box, np.vstack([rows, joints[:, :3].reshape(-1, 4)])


def deformed_normals(mesh: Mesh, skinned: bool, pose_rows: Floats) -> Floats:
    """Return (vertices, 3) normals of any length. A joint's uneven scale is not undone."""
    normals = mesh.attributes["normal"]
    if mesh.morphs is not None:
        normals = normals + np.tensordot(pose_rows[: mesh.morph_count, 0], mesh.morphs[:, :, 1], 1)
    if skinned:
        normals = np.einsum("vrc,vc->vr", _blended_joints(mesh, pose_rows)[..., :3], normals)
    return normals


def _blended_joints(mesh: Mesh, pose_rows: Floats) -> Floats:
    """Return (vertices, 3, 4)."""
    joints, weights = mesh.influences
    matrices = pose_rows[mesh.morph_count :].reshape(-1, 3, 4)
    return np.einsum("vj,vjrc->vrc", weights, matrices[joints])


def deformed_positions(mesh: Mesh, skinned: bool, pose_rows: Floats) -> Floats:
    """Return (vertices, 3) positions, morphed and skinned as mesh.vert does it."""
    positions = mesh.positions
    if mesh.morphs is not None:
        amounts = pose_rows[: mesh.morph_count, 0]
        positions = positions + np.tensordot(amounts, mesh.morphs[:, :, 0], 1)
    if skinned:
        positions = geometry.transform_points(_blended_joints(mesh, pose_rows), positions)
    return positions
