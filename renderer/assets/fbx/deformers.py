"""FBX skins and blend shapes, as joints and morph targets."""

from dataclasses import replace

import numpy as np

from renderer.assets.fbx.extract import Data
from renderer.assets.fbx.nodes import matrix_in_metres
from renderer.assets.mesh import FARTHEST_VERTEX, Mesh
from renderer.assets.meshfiles.triangulation import area_vectors
from renderer.assets.meshfiles.welding import distinct_rows
from renderer.assets.model import Part, Skin
from renderer.support import geometry, limits
from renderer.support.errors import InputError, Warnings
from renderer.support.geometry import Floats, Ints

_MOST_JOINTS = 8  # for each vertex: a mesh has two sets of four
_MORPH_VALUES = replace(limits.ACCESSOR_VALUES, what="values in a mesh's blend shapes")


class Deformers:
    """The skin and the blend shapes of the mesh at one node."""

    def __init__(self, mesh: Data, index: int, node: Data, unit: float, warnings: Warnings) -> None:
        self._name, self._warnings = node["name"], warnings
        self._count, self._morph_values = len(mesh["positions"]) // 3, 0
        self._skin: Skin | None = None
        if skins := mesh["skins"]:
            if len(skins) > 1:
                warnings.add("only the first skin of a mesh is used: {}", self._name)
            if "DUAL" in skins[0]["method"] or "DQ" in skins[0]["method"]:
                warnings.add("dual-quaternion skins are blended linearly: {}", self._name)
            self._joints, self._weights = self._influences(skins[0])
            binds = [matrix_in_metres(each, unit) for each in skins[0]["bone_from_node"]]
            # The last joint is the mesh's own node, for the vertices that no bone moves.
            joints, binds = [*np.subtract(skins[0]["bones"], 1), index], [*binds, np.eye(4)]
            used = max(len(joints) - 1, self._joints.max() + 1)
            self._skin = Skin(np.array(joints[:used]), np.array(binds[:used]))
            self._check(self._skin.inverse_binds, "bind pose")
            if self._skin.joints.min() < 0:
                raise self._error("its skin has the scene's root for a bone")

        turn = unit * matrix_in_metres(node["node_from_mesh"], unit)[:3, :3]
        self._shapes = [
            (np.asarray(vertices), np.reshape(offsets, (-1, 3)) @ turn.T)
            for slider in mesh["sliders"]
            for vertices, offsets in slider["shapes"]
        ]
        for _, offsets in self._shapes:
            self._check(offsets, "blend shapes")
        for slider in mesh["sliders"]:
            self._check(np.array([slider["amount"], *slider["stops"]]), "blend shapes")
        rest = [shape_weights(each, np.array([each["amount"]]))[0] for each in mesh["sliders"]]
        self._rest_weights = np.concatenate([[], *rest])

    def deform(self, mesh: Mesh, vertices: Ints) -> Mesh:
        """Return a mesh with its joints and morphs. `vertices`, (V,), are its own in the file."""
        attributes = dict(mesh.attributes)
        if self._skin:
            joints, weights = self._joints[vertices].astype(np.float32), self._weights[vertices]
            for at in range(2 if weights[:, 4:].any() else 1):
                attributes[f"joints{at}"] = joints[:, 4 * at : 4 * at + 4].copy()
                attributes[f"weights{at}"] = weights[:, 4 * at : 4 * at + 4].copy()
        morphs = self._morphs(mesh, vertices) if self._shapes else None
        return replace(mesh, attributes=attributes, morphs=morphs)

    def attach(self, parts: list[Part], node_from_part: Floats) -> list[Part]:
        """Return the parts with their skin and weights, placed in their node by a (4, 4) matrix."""
        skin, copies = self._skin, None
        if skin:
            skin = Skin(skin.joints, skin.inverse_binds @ node_from_part)
        elif node_from_part[:3, 3].any():
            copies = node_from_part[None]
        weights = [self._rest_weights if each.mesh.morph_count else None for each in parts]
        return [
            replace(part, skin=skin, weights=own, copies=copies)
            for part, own in zip(parts, weights, strict=True)
        ]

    def _influences(self, skin: Data) -> tuple[Ints, Floats]:
        """Return each vertex's strongest joints and their weights, both (vertices, 8)."""
        vertex, weight = np.concatenate(skin["vertices"]), np.concatenate(skin["weights"])
        joint = np.repeat(np.arange(len(skin["bones"])), [len(each) for each in skin["vertices"]])
        self._check(weight, "skin weights")
        if (is_faulty := (vertex >= self._count) | (weight < 0)).any():
            cause = "skin weights that are negative or have no vertex are left out: {}"
            self._warnings.add(cause, self._name)
        order = np.lexsort((-weight, vertex))
        order = order[(~is_faulty & (weight > 0))[order]]
        vertex, rank = geometry.ranges(np.bincount(vertex[order], minlength=self._count))
        if not (fits := rank < _MOST_JOINTS).all():
            cause = "only the eight strongest joints of each vertex are used: {}"
            self._warnings.add(cause, self._name)
        joints = np.zeros((self._count, _MOST_JOINTS), np.int32)
        weights = np.zeros(joints.shape)
        slots = vertex[fits], rank[fits]
        joints[slots], weights[slots] = joint[order[fits]], weight[order[fits]]
        unweighted = weights[:, 0] == 0
        joints[unweighted, 0], weights[unweighted, 0] = len(skin["bones"]), 1
        return joints, (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32)

    def _morphs(self, mesh: Mesh, vertices: Ints) -> Floats | None:
        """Return `Mesh.morphs`, or None if no shape moves this mesh.

        Few exporters write a shape's normals, so they turn as the faces around them do.
        """
        self._morph_values += len(self._shapes) * len(vertices) * 9
        _MORPH_VALUES.check(self._morph_values, f"{self._warnings.place}: '{self._name}'")
        normals = mesh.attributes.get("normal", np.zeros_like(mesh.positions))
        smooth = distinct_rows([vertices, *normals.T])[1]  # joins the two sides of a UV seam

        def mean_normals(positions: Floats, triangles: Ints) -> Floats:
            areas = area_vectors(positions, triangles).repeat(3, axis=0)
            sums = geometry.group_sums(smooth[triangles].ravel(), areas, len(vertices))
            return geometry.normalize(sums[smooth])

        at_rest = mean_normals(mesh.positions, mesh.triangles)
        facing = np.sign(geometry.dot(at_rest, normals))[:, None]
        morphs = np.zeros((len(self._shapes), len(vertices), 3, 3), np.float32)
        for morph, (moved, offsets) in zip(morphs, self._shapes, strict=True):
            if (moved >= self._count).any():
                cause = "offsets of blend shapes that have no vertex are left out: {}"
                self._warnings.add(cause, self._name)
            everywhere = np.zeros((self._count + 1, 3), np.float32)
            everywhere[np.minimum(moved, self._count)] = offsets
            if (own := everywhere[vertices]).any():
                turned = mean_normals(mesh.positions + own, mesh.triangles)
                morph[:, 0] = own
                morph[:, 1] = (turned - at_rest) * facing * turned.any(axis=1, keepdims=True)
        return morphs if morphs[:, :, 0].any() else None

    def _check(self, values: Floats, what: str) -> None:
        if not (np.abs(values) < FARTHEST_VERTEX).all():
            raise self._error(f"a number in its {what} is NaN or over 1e9")

    def _error(self, cause: str) -> InputError:
        return InputError(f"{self._warnings.place}: '{self._name}': {cause}; export it again")


def shape_weights(slider: Data, amounts: Floats) -> Floats:
    """Return the (N, shapes) weights of a slider's shapes at (N,) amounts.

    Each shape is whole at its stop, and none is at 0. Beyond the ends, the last step goes on.
    """
    stops = np.array([0.0, *slider["stops"]])
    order, weights = np.argsort(stops, kind="stable"), np.zeros((len(amounts), len(stops)))
    if len(stops) > 1:
        step = np.clip(np.searchsorted(stops[order], amounts), 1, len(stops) - 1)
        low, high, rows = order[step - 1], order[step], np.arange(len(amounts))
        span = stops[high] - stops[low]
        share = (amounts - stops[low]) / np.where(span > 1e-9, span, np.inf)
        weights[rows, low], weights[rows, high] = 1 - share, share
    return weights[:, 1:]
