"""Finds a scene's mirrors: the flat faces of its polished surfaces."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from renderer.assets.mesh import Mesh
from renderer.evaluation.snapshot import Snapshot
from renderer.support.geometry import (
    Floats,
    dot,
    length,
    normalize,
    perpendiculars,
)

_MOST_FACES = 16  # of one mesh
_LEAST_SHARE = 0.004  # of its mesh's area; a smaller face is a bevel or a facet
_PARALLEL = np.cos(np.radians(0.5))
_SHADED_FLAT = np.cos(np.radians(2))  # between a face's normal and its vertices'
_COPLANAR = 3e-4  # of the mesh's size
_FACES = WeakKeyDictionary[Mesh, tuple[Floats, Floats]]()


class Mirrors(NamedTuple):
    corners: Floats
    """(n, 4, 3) in world space: a parallelogram around each, anticlockwise from its front."""
    planes: Floats
    """(n, 4), with unit normals."""
    strengths: Floats
    """(n,): the share of its parallelogram that it fills, and less if it is not a metal."""


def find_mirrors(snapshot: Snapshot) -> Mirrors:
    instances, drawables = snapshot.instances, snapshot.drawables
    corners, strengths = [np.empty((0, 4, 3))], [np.empty(0)]
    for index in np.flatnonzero(drawables.polished).tolist():
        mesh, material = drawables[index].mesh, drawables[index].material
        if mesh not in _FACES:
            _FACES[mesh] = flat_faces(mesh)
        faces, fills = _FACES[mesh]
        rows = np.flatnonzero(instances.drawn & (instances["drawable"] == index))
        matrices = snapshot.transforms.world_from_instance[rows, :3]
        placed = (
            np.einsum("nij,fkj->nfki", matrices[..., :3], faces) + matrices[:, None, None, :, 3]
        )
        is_flipped = np.linalg.det(matrices[..., :3]) < 0
        placed[is_flipped] = placed[is_flipped, :, ::-1]
        for side in (placed, placed[:, :, ::-1])[: 1 + material.shows_back]:
            corners.append(side.reshape(-1, 4, 3))
            strengths.append(np.tile(fills, len(rows)) * (0.4 + 0.6 * material.metallic))
    quads = np.concatenate(corners)
    normals = normalize(np.cross(quads[:, 1] - quads[:, 0], quads[:, 3] - quads[:, 0]))
    planes = np.column_stack([normals, -dot(normals, quads[:, 0])])
    return Mirrors(quads, planes, np.concatenate(strengths))


def flat_faces(mesh: Mesh) -> tuple[Floats, Floats]:
    """Return (n, 4, 3) rectangles around a mesh's largest planes, and the share that each fills."""
    corners = mesh.positions[mesh.triangles].astype(float)
    crosses = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    areas, normals = length(crosses) / 2, normalize(crosses)
    least, tolerance = _LEAST_SHARE * areas.sum(), _COPLANAR * 2 * length(mesh.bounds[1])
    if (shading := mesh.attributes.get("normal")) is not None:
        areas *= (
            dot(normalize(shading[mesh.triangles]), normals[:, None]).min(axis=1) > _SHADED_FLAT
        )
    faces, fills = list[Floats](), list[float]()
    for _ in range(4 * _MOST_FACES):
        if len(faces) == _MOST_FACES or areas.sum() <= least:
            break
        seed = areas.argmax()
        normal, origin = normals[seed], corners[seed, 0]
        rows = np.flatnonzero((areas > 0) & (normals @ normal > _PARALLEL))
        rows = rows[np.abs((corners[rows] - origin) @ normal).max(axis=1) <= tolerance]
        if (area := areas[rows].sum()) > least:
            across = perpendiculars(normal)[0]
            axes = np.array([across, np.cross(normal, across)])
            flat = (corners[rows] - origin).reshape(-1, 3) @ axes.T
            (left, bottom), (right, top) = flat.min(axis=0), flat.max(axis=0)
            faces.append(
                origin + [(left, bottom), (right, bottom), (right, top), (left, top)] @ axes
            )
            fills.append(min(area / ((right - left) * (top - bottom)), 1))
        areas[rows] = 0
    return np.reshape(faces, (-1, 4, 3)), np.array(fills)
