"""A model file as Unity imports it: a prefab, with meshes and materials that scenes refer to."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np

from renderer.assets.fbx import FbxReader
from renderer.assets.library import MODEL_LOADERS
from renderer.assets.material import SurfaceMaterial
from renderer.assets.meshfiles.linked_files import LinkedFiles
from renderer.assets.meshfiles.texture_maps import MISSING_TEXTURE
from renderer.assets.model import Model, Part
from renderer.scene_files.unity.model_ids import ROOT, ModelIds
from renderer.scene_files.unity.model_meshes import MeshOptions, UnityMesh, mesh_of_parts
from renderer.scene_files.unity.project import Project, meta_of
from renderer.scene_files.unity.serialization import MIRROR_QUATERNION, MIRROR_Z, Block, Fields
from renderer.scene_files.unity.textures import IMAGE_SUFFIXES
from renderer.support import geometry
from renderer.support.files import decode_text, read_bytes
from renderer.support.geometry import Floats

_UNITY_5 = 18  # the serializedVersion of its model importer
# Unity negates a model's X, and we negate Unity's Z.
_HALF_TURN = np.diag([-1.0, 1, -1, 1])


@dataclass(eq=False)
class UnityModel:
    source: Model
    importer: Fields
    blocks: list[Block] = field(default_factory=list)
    """The objects of the prefab that Unity makes of it."""
    meshes: dict[int, UnityMesh] = field(default_factory=dict)
    """By file ID."""
    materials: dict[int, SurfaceMaterial] = field(default_factory=dict)
    """By file ID."""


class Models:
    def __init__(self, project: Project, fbx: FbxReader) -> None:
        self._project, self._fbx = project, fbx
        self._reported: set[Path] = set()
        self._with_own_materials: set[Path] = set()

    def get(self, path: Path, guid: str) -> UnityModel | None:
        """Return a model, or None if it cannot be read. Its faults are reported once."""
        project, is_new = self._project, path not in self._reported
        self._reported.add(path)
        if path.suffix.lower() not in MODEL_LOADERS:
            if is_new:
                project.report.omit(f"{path.suffix} file (export it as FBX)", path.name)
            return None
        model = project.load(
            path,
            lambda _: _PrefabBuilder(path, guid, self._read(path), project.importer(path)).model,
            options="unity model",
            files=lambda model: (meta_of(path), *model.source.files),
        )
        if model and is_new:
            self._report(path, model, of_textures=False)
        return model

    def report_missing_textures(self, path: Path, model: UnityModel) -> None:
        """Report them once. They matter only if the scene uses a material of the model's own."""
        if path not in self._with_own_materials:
            self._with_own_materials.add(path)
            self._report(path, model, of_textures=True)

    def _report(self, path: Path, model: UnityModel, of_textures: bool) -> None:
        for message in model.source.warnings:
            cause = message.removeprefix(f"{path}: ").partition(";")[0]
            if cause.startswith(MISSING_TEXTURE.partition("{}")[0]) == of_textures:
                self._project.report.approximate(f"model ({cause})", path.name)

    def _read(self, path: Path) -> Model:
        if path.suffix.lower() == ".fbx":
            return self._fbx.load(path, _ProjectTextures(path, self._project), for_unity=True)
        return MODEL_LOADERS[path.suffix.lower()](path)


class _ProjectTextures(LinkedFiles):
    """Looks for a model's textures all over the project too, by name."""

    def __init__(self, model: Path, project: Project) -> None:
        super().__init__(model)
        self._project = project

    def find(self, name: bytes, folder: Path | None = None) -> Path | None:
        if path := super().find(name, folder):
            return path
        stem = PureWindowsPath(decode_text(name)).stem
        guid = self._project.named(stem, IMAGE_SUFFIXES, self._model)
        if guid is None or not self._project.paths[guid].is_file():
            return None
        self.watched.add(self._project.paths[guid])
        return self._project.paths[guid]


class _PrefabBuilder:
    """Builds the objects, meshes and materials that Unity's importer would. `model` holds them."""

    def __init__(self, path: Path, guid: str, source: Model, importer: Fields) -> None:
        self._path, self._guid, self._ids = path, guid, ModelIds(importer)
        self.model = UnityModel(source, importer)
        settings, nodes = importer["meshes"], source.nodes
        scale = settings["globalScale"].number(1, 1e-9)
        knows_units = importer["serializedVersion"].integer(_UNITY_5) >= _UNITY_5
        scale /= 1 if settings["useFileScale"].flag(knows_units) else source.file_unit
        turn = _HALF_TURN
        local = nodes.matrix @ geometry.compose(
            nodes.translation, geometry.rotation_from_quaternion(nodes.rotation), nodes.scale
        )
        if settings["bakeAxisConversion"].flag() and path.suffix.lower() == ".fbx":
            turn = nodes.matrix[np.argmin(nodes.parents)]
            local = np.linalg.inv(nodes.matrix) @ local
        self._local, self._turn = turn @ local @ turn.T, turn[:3, :3]
        self._local[:, :3, 3] *= scale
        self._options = MeshOptions.of(importer, scale * self._turn)

        self._parts = defaultdict[int, list[Part]](list)
        for part in (*source.parts, *source.hidden_parts):
            self._parts[part.node].append(part)
        self._hidden = {part.node for part in source.hidden_parts}
        self._children = defaultdict[int, list[int]](list)
        for node, parent in enumerate(nodes.parents.tolist()):
            self._children[parent].append(node)
        self._has_levels = any(name.endswith("_LOD0") for name in nodes.names)
        self._mesh_ids: dict[tuple[object, ...], int] = {}
        self._material_ids: dict[str, int] = {}
        self._add_all(settings)

    def _add_all(self, settings: Fields) -> None:
        names, tops = list(self.model.source.nodes.names), self._children[-1]
        is_obj = self._path.suffix.lower() == ".obj"
        if is_obj and not re.search(rb"(?m)^g[ \t]+\S", read_bytes(self._path)):
            # Unity splits an OBJ by its groups alone.
            self._parts[0] = self.model.source.parts
            names[0], self._children[-1] = "default", [0]
        is_collapsed = len(tops) == 1 and not (is_obj or settings["preserveHierarchy"].flag())
        stack = [(tops[0] if is_collapsed else -1, 0, "")]
        while stack:
            node, father, above = stack.pop()
            name = names[node] if node >= 0 else ""
            path = f"{above}/{name}" if above else f"{ROOT}/root"
            transform = self._add_node(node, name or "default", father, path, settings)
            stack += [(child, transform, path) for child in reversed(self._children[node])]

    def _add_node(self, node: int, name: str, father: int, path: str, settings: Fields) -> int:
        """Add a GameObject and its components, and return the ID of its transform."""

        def add(kind: str, **data: Any) -> int:
            ids = self._ids.take(kind, name if father else ROOT, path)
            if kind == "MeshRenderer":  # to Unity it may be skinned, so it gets those IDs too
                ids += self._ids.take("SkinnedMeshRenderer", name if father else ROOT, path)
            self.model.blocks.append(Block(kind, ids, self._path, source=data))
            return ids[0]

        owner = {"fileID": add("GameObject", m_Name=name if father else self._path.stem)}
        if parts := self._parts.get(node):
            is_hidden = node in self._hidden and settings["importVisibility"].flag(True)
            add("MeshFilter", m_GameObject=owner, m_Mesh=self._mesh(name, parts))
            materials = {each.material.name: each.material for each in parts}
            add(
                "MeshRenderer",
                m_GameObject=owner,
                m_Enabled=int(not is_hidden),
                m_Materials=[self._material(each) for each in materials.values()],
            )
            is_coarse = self._has_levels and bool(re.search(r"_LOD0*[1-9]\d*$", name))
            self.model.blocks[-1].is_coarse_level = is_coarse
        placed = self._transform_fields(node) if node >= 0 else {}
        return add("Transform", m_GameObject=owner, m_Father={"fileID": father}, **placed)

    def _transform_fields(self, node: int) -> dict[str, Any]:
        matrix: Floats = self._local[node]
        # A scene may override the scale alone, so its signs must be the file's own.
        signs = np.copysign(1, np.abs(self._turn) @ self.model.source.nodes.scale[node])
        scale = geometry.length(matrix[:3, :3].T) * signs
        if geometry.determinant(matrix) * scale.prod() < 0:
            scale[0] *= -1
        rotation = geometry.quaternion_from_rotation(matrix[:3, :3] / np.where(scale, scale, 1))
        fields = {
            "m_LocalPosition": matrix[:3, 3] * MIRROR_Z,
            "m_LocalRotation": rotation * MIRROR_QUATERNION,
            "m_LocalScale": scale,
        }
        return {key: dict(zip("xyzw", v.tolist(), strict=False)) for key, v in fields.items()}

    def _mesh(self, name: str, parts: list[Part]) -> dict[str, Any]:
        if (key := tuple(each.mesh for each in parts)) not in self._mesh_ids:
            name = parts[0].mesh_name or name
            ids = self._ids.take("Mesh", name)
            self._mesh_ids[key] = ids[0]
            self.model.meshes.update(dict.fromkeys(ids, mesh_of_parts(name, parts, self._options)))
        return {"fileID": self._mesh_ids[key], "guid": self._guid}

    def _material(self, material: SurfaceMaterial) -> dict[str, Any]:
        if material.name not in self._material_ids:
            ids = self._ids.take("Material", material.name)
            self._material_ids[material.name] = ids[0]
            self.model.materials.update(dict.fromkeys(ids, material))
        return {"fileID": self._material_ids[material.name], "guid": self._guid}
