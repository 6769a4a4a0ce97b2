"""FBX meshes as parts, one for each material."""

from dataclasses import replace

import numpy as np

from renderer.assets.fbx.deformers import Deformers
from renderer.assets.fbx.extract import Data
from renderer.assets.fbx.material_values import UNMEASURED
from renderer.assets.fbx.materials import FbxMaterials
from renderer.assets.fbx.nodes import matrix_in_metres
from renderer.assets.material import SurfaceMaterial
from renderer.assets.meshfiles.assembly import assemble, plain_material
from renderer.assets.meshfiles.primitives import ABSENT, Indexed, Primitives, flip_v, linear_colors
from renderer.assets.meshfiles.thickness import mean_chord
from renderer.assets.model import Part
from renderer.support import geometry
from renderer.support.errors import Warnings
from renderer.support.geometry import Bools, Floats, Ints


class FbxMeshes:
    def __init__(self, scene: Data, materials: FbxMaterials, warnings: Warnings) -> None:
        self._scene, self._materials, self._warnings = scene, materials, warnings
        self._built: dict[str, list[Part]] = {}

    def parts(self, index: int) -> list[Part]:
        """Return a node's parts, in the order of their first faces. Instances share meshes."""
        node = self._scene["nodes"][index + 1]
        mesh = self._scene["meshes"][node["mesh"]]
        skinned = index if mesh["skins"] else None  # its unweighted vertices follow this node
        key = repr((node["mesh"], node["node_from_mesh"], node["materials"], skinned))
        if key not in self._built:
            self._built[key] = self._build(index, node, mesh)
        return [replace(part, node=index) for part in self._built[key]]

    def _build(self, index: int, node: Data, mesh: Data) -> list[Part]:
        counts, unit = np.asarray(mesh["counts"]).astype(np.int32), self._scene["unit"]
        is_kept = ~np.asarray(mesh["holes"], bool) if mesh["holes"] else np.ones(len(counts), bool)
        if counts[is_kept].max(initial=0) < 3:
            if not self._scene["for_unity"]:
                self._warnings.add("meshes with no faces are left out: {}", node["name"])
            return []
        slots = np.asarray(mesh["slots"]) if mesh["slots"] else np.zeros(len(counts), int)
        used, first, groups = np.unique(slots, return_index=True, return_inverse=True)
        order, own = np.argsort(first), node["materials"]
        numbers = [str(own[slot]) if slot < len(own) else "" for slot in used[order]]

        node_from_mesh = matrix_in_metres(node["node_from_mesh"], unit)
        positions = geometry.transform_points(node_from_mesh, unit * _rows(mesh["positions"], 3))
        uv_sets = self._uv_sets(mesh["uv_names"], numbers)
        attributes = _attributes(mesh, uv_sets, node_from_mesh)
        if "color" in attributes and not self._scene["for_unity"]:
            has_material = np.repeat(slots < len(own), counts)
            self._drop_unused_colors(attributes["color"], has_material, mesh, node["name"])
        corners = np.asarray(mesh["corners"]).astype(np.int32)
        faces = Primitives("triangles", counts, corners, np.argsort(order)[groups], attributes)
        uv_names = dict(enumerate(mesh["uv_names"]))

        def material_for(number: str, has_colors: bool) -> SurfaceMaterial:
            if not number:
                return plain_material(number, has_colors)
            return self._materials.get(int(number), uv_names.get(uv_sets[1]))

        deformers = Deformers(mesh, index, node, unit, self._warnings)
        batches, names = [faces.select(is_kept)], [("", each) for each in numbers]
        model = assemble(positions, batches, names, self._warnings, material_for, deformers.deform)
        # It is not the identity if the mesh is far from its node.
        node_from_part = geometry.compose(model.nodes.translation[0], np.eye(3), np.ones(3))
        parts = deformers.attach(model.parts, node_from_part)
        if geometry.determinant(node_from_mesh) < 0:
            parts = [replace(each, mesh=each.mesh.rewound()) for each in parts]
        return [_with_thickness(p) if p.material.thickness == UNMEASURED else p for p in parts]

    def _uv_sets(self, names: list[str], materials: list[str]) -> list[int]:
        """Return which two of a mesh's UV sets to keep. A name that it lacks means the first."""
        wanted = [name for each in materials if each for name in self._materials.uv_sets(int(each))]
        used = list(dict.fromkeys(names.index(each) if each in names else 0 for each in wanted))
        for extra in used[2:]:
            cause = "a mesh can use two UV sets, so another stands in for {}"
            self._warnings.add(cause, names[extra])
        return sorted(list(dict.fromkeys([*used, 0, 1]))[:2])

    def _drop_unused_colors(self, colors: Indexed, unused: Bools, mesh: Data, name: str) -> None:
        """Take the colours off the corners that have a material, since FBX's do not read them."""
        assert colors.indices is not None
        if (colors.values[colors.indices[unused]] != 1).any():
            self._warnings.add(
                "vertex colours are left out where there is a material: {}; export it with no "
                "material, or as glTF, to show them",
                name,
            )
        if mesh["color_sets"] > 1 and not unused.all():
            self._warnings.add("only the first set of vertex colours is used")
        colors.indices[unused] = ABSENT


def _attributes(mesh: Data, uv_sets: list[int], node_from_mesh: Floats) -> dict[str, Indexed]:
    """Return a mesh's normals, in its node's space, and its UVs and colours."""
    uvs = {
        f"uv{at}": mesh["uv_sets"][n] for at, n in enumerate(uv_sets) if n < len(mesh["uv_sets"])
    }
    attributes = {}
    for name, found in {"normal": mesh["normal"], **uvs, "color": mesh["color"]}.items():
        if not found or not len(found[0]):
            continue
        if name == "normal":
            values = (_rows(found[0], 3) @ np.linalg.pinv(node_from_mesh[:3, :3])).astype("f4")
        elif name == "color":
            values = linear_colors(_rows(found[0], 4)[:, :3], 1)
        else:
            values = flip_v(_rows(found[0], 2))
        indices: Ints = np.asarray(found[1]).astype(np.int32)
        attributes[name] = Indexed(values, indices)
    return attributes


def _with_thickness(part: Part) -> Part:
    """Return a part of solid glass with its mesh's thickness. An open mesh is a tinted wall."""
    material = part.material.changed(thickness=mean_chord(part.mesh))
    if not material.thickness:
        tinted = np.multiply(material.base_color, material.attenuation_color)
        material = material.changed(base_color=tuple(tinted.tolist()))
    return replace(part, material=material)


def _rows(values: object, width: int) -> Floats:
    return np.asarray(values).reshape(-1, width)
