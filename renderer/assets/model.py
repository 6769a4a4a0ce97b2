"""A loaded model: a tree of nodes that carry meshes, lights and cameras, and its animation."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from renderer.assets.clips import NO_NODE, Clip
from renderer.assets.material import SurfaceMaterial
from renderer.assets.mesh import Mesh
from renderer.support import geometry
from renderer.support.geometry import Bools, Floats, Ints

Values = Mapping[str, Floats]
"""What clips give a model's materials, lights and cameras at one time, by JSON pointer."""


@dataclass(frozen=True, eq=False)
class Skin:
    joints: Ints
    """(joints,): the node of each joint."""
    inverse_binds: Floats
    """(joints, 4, 4): from the mesh's space to each joint's."""


@dataclass(frozen=True, eq=False)
class Part:
    """One mesh at one node."""

    node: int
    mesh: Mesh
    material: SurfaceMaterial
    skin: Skin | None = None
    weights: Floats | None = None
    """(targets,): the morph weights when no clip sets them."""
    copies: Floats | None = None
    """(N, 4, 4) in the node's space, when the model itself instances the mesh."""
    variants: Mapping[str, tuple[Mesh, SurfaceMaterial]] = field(default_factory=dict)
    """Its mesh and material in each material variant that changes them, by name."""
    mesh_name: str = ""
    """The mesh's own name, in formats that name meshes as well as nodes."""

    def in_variant(self, name: str | None) -> tuple[Mesh, SurfaceMaterial]:
        return self.variants.get(name or "", (self.mesh, self.material))


@dataclass(frozen=True)
class Attachment:
    """A light or camera at a node, described by the scene file's keys."""

    node: int
    keys: dict[str, Any]
    animate: Callable[[Values], dict[str, Any]] | None = None
    """Gives its keys, if clips may change them."""

    def keys_at(self, values: Values) -> dict[str, Any]:
        return self.animate(values) if self.animate else self.keys


@dataclass(frozen=True, eq=False)
class Nodes:
    """A hierarchy as arrays, with one row for each node."""

    names: list[str]
    parents: Ints
    """(nodes,): -1 for a root."""
    translation: Floats
    """(nodes, 3) metres. Like the next three, it is relative to the parent."""
    rotation: Floats
    """(nodes, 4): quaternions, as x, y, z, w."""
    scale: Floats
    """(nodes, 3)."""
    matrix: Floats
    """(nodes, 4, 4), applied after the three above. A glTF node gives either them or this."""
    visible: Bools
    """(nodes,), when no clip says otherwise. A node that is not hides all below it."""

    @classmethod
    def flat(cls, names: list[str]) -> "Nodes":
        """Return root nodes with identity transforms."""
        count = len(names)
        rest = np.zeros((count, 3)), np.tile([0.0, 0, 0, 1], (count, 1)), np.ones((count, 3))
        matrices = np.tile(np.eye(4), (count, 1, 1))
        return cls(names, np.full(count, -1), *rest, matrices, np.ones(count, bool))

    @cached_property
    def levels(self) -> list[Ints]:
        return geometry.hierarchy_levels(self.parents)

    def with_descendants(self, chosen: Bools) -> Bools:
        """Extend a mask over the nodes to everything below them."""
        return geometry.inherited(chosen, self.parents, self.levels)


@dataclass(frozen=True, eq=False)
class ModelPose:
    model_from_node: Floats
    """(nodes, 4, 4)."""
    weights: dict[int, Floats]
    """Morph weights by node, where a clip sets them."""
    hidden: Bools
    """(nodes,)."""
    values: Values


@dataclass(frozen=True, eq=False)
class Model:
    nodes: Nodes
    parts: list[Part]
    clips: list[Clip] = field(default_factory=list)
    lights: list[Attachment] = field(default_factory=list)
    cameras: list[Attachment] = field(default_factory=list)
    files: frozenset[Path] = frozenset()
    """Everything that was read or looked for, so that a change to any of it reloads the model."""
    warnings: tuple[str, ...] = ()
    variants: list[str] = field(default_factory=list)
    """The names of its material variants."""
    hidden_parts: list[Part] = field(default_factory=list)
    """The parts that its file says not to draw. A Unity scene may still use them."""
    file_unit: float = 1.0
    """Metres in one unit of its file. The model itself is in metres."""
    animated_materials: Mapping[SurfaceMaterial, Callable[[Values], SurfaceMaterial]] = field(
        default_factory=dict
    )
    """For each material that clips may change, what gives it as it then is."""

    @classmethod
    def of(cls, mesh: Mesh, material: SurfaceMaterial | None = None) -> "Model":
        return cls(Nodes.flat([""]), [Part(0, mesh, material or DEFAULT_MATERIAL)])

    def pose(self, clip: Clip | None, time: float) -> ModelPose:
        """Return the pose at `time` seconds into a clip, or the rest pose for no clip."""
        animated = clip.sample(time) if clip else {}
        nodes, weights, values, hidden = self.nodes, {}, {}, ~self.nodes.visible
        local = {path: getattr(nodes, path).copy() for path in ("translation", "rotation", "scale")}
        for (node, path), value in animated.items():
            if node == NO_NODE:
                values[path] = value
            elif path == "weights":
                weights[node] = value
            elif path == "visible":
                hidden[node] = not value[0]
            else:
                local[path][node] = value
        rotation = geometry.rotation_from_quaternion(local["rotation"])
        matrices = nodes.matrix @ geometry.compose(local["translation"], rotation, local["scale"])
        in_model = geometry.accumulate(matrices, nodes.parents, nodes.levels)
        hidden = nodes.with_descendants(hidden) if hidden.any() else hidden
        return ModelPose(in_model, weights, hidden, values)


DEFAULT_MATERIAL = SurfaceMaterial()
