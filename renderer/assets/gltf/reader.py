"""A glTF file's default scene as a model."""

from pathlib import Path

import numpy as np

from renderer.assets.gltf import compression
from renderer.assets.gltf.accessors import Accessors
from renderer.assets.gltf.animations import read_clips
from renderer.assets.gltf.attachments import camera_keys, light_keys
from renderer.assets.gltf.document import Document, Json, extension, name_of, numbers
from renderer.assets.gltf.meshes import Meshes
from renderer.assets.model import Attachment, Model, Nodes, Part, Skin
from renderer.support import geometry, limits
from renderer.support.errors import InputError, missing_extra
from renderer.support.geometry import Array

_LIGHTS = "KHR_lights_punctual"
_INSTANCING = "EXT_mesh_gpu_instancing"
SUPPORTED_EXTENSIONS = frozenset(
    {
        _LIGHTS,
        _INSTANCING,
        "KHR_materials_clearcoat",
        "KHR_materials_emissive_strength",
        "KHR_materials_unlit",
        "KHR_mesh_quantization",
        "KHR_texture_transform",
        "EXT_texture_webp",
    }
)


def load_gltf(path: Path) -> Model:
    document = Document(path)
    with document.reading("the file"):
        _check_version_and_extensions(document)
        return _Reader(document).model()


def _check_version_and_extensions(document: Document) -> None:
    version = str(document.root["asset"]["version"])
    if not version.startswith("2"):
        raise InputError(f"{document.path}: it is glTF {version}; convert it to glTF 2.0")
    required = document.root.get("extensionsRequired", [])
    for name in dict.fromkeys([*required, *document.root.get("extensionsUsed", [])]):
        extra = compression.EXTRAS.get(name)
        if name in SUPPORTED_EXTENSIONS or (extra and compression.is_installed(name)):
            continue
        if name not in required:
            document.warn(f"the optional extension {name} is not supported, and is left out")
        elif extra:
            raise InputError(f"{document.path}: {missing_extra(name, extra)}")
        else:
            raise InputError(
                f"{document.path}: it requires the extension {name}, which is not supported; "
                "export the model without it"
            )


class _Reader:
    def __init__(self, document: Document) -> None:
        self._document = document
        self._accessors = Accessors(document)
        self._meshes = Meshes(document, self._accessors)
        self._skins: dict[int, Skin] = {}

    def model(self) -> Model:
        document, nodes = self._document, self._nodes()
        parts: list[Part] = []
        lights, cameras = [], []
        for index in np.flatnonzero(self._in_scene(nodes)).tolist():
            with document.reading(f"nodes[{index}]"):
                node = document.item("nodes", index)
                if "mesh" in node:
                    parts += self._parts(index, node)
                if "camera" in node:
                    camera = document.item("cameras", node["camera"])
                    name = name_of(node, name_of(camera, f"camera{node['camera']}"))
                    cameras.append(Attachment(index, camera_keys(camera, name)))
                if use := extension(node, _LIGHTS):
                    light = extension(document.root, _LIGHTS)["lights"][use["light"]]
                    lights.append(Attachment(index, light_keys(light, nodes.names[index])))
        morph_counts = {part.node: part.mesh.morph_count for part in parts}
        clips = read_clips(document, self._accessors, morph_counts)
        return Model(
            nodes,
            parts,
            clips,
            lights,
            cameras,
            frozenset(document.files),
            tuple(document.warnings),
        )

    def _nodes(self) -> Nodes:
        sources = self._document.root.get("nodes", [])
        nodes = Nodes.flat([name_of(node, f"node{i}") for i, node in enumerate(sources)])
        for index, node in enumerate(sources):
            with self._document.reading(f"nodes[{index}]"):
                for key in ("translation", "rotation", "scale"):
                    if key in node:
                        getattr(nodes, key)[index] = numbers(node, key, getattr(nodes, key)[index])
                if "matrix" in node:
                    nodes.matrix[index] = numbers(node, "matrix", np.zeros(16)).reshape(4, 4).T
                for child in node.get("children", []):
                    self._document.item("nodes", child)
                    if nodes.parents[child] >= 0:
                        raise ValueError(f"its child {child} already has a parent")
                    nodes.parents[child] = index
        limits.NESTING.check(len(nodes.levels), self._document.path, "flatten the hierarchy")
        if sum(map(len, nodes.levels)) < len(sources):
            raise ValueError("its nodes are their own ancestors")
        return nodes

    def _in_scene(self, nodes: Nodes) -> Array:
        root = self._document.root
        if not root.get("scenes"):
            return np.ones(len(nodes.names), bool)
        chosen = np.zeros(len(nodes.names), bool)
        for index in self._document.item("scenes", root.get("scene", 0)).get("nodes", []):
            self._document.item("nodes", index)
            chosen[index] = True
        return nodes.with_descendants(chosen)

    def _parts(self, index: int, node: Json) -> list[Part]:
        parts, copies = [], self._copies(node)
        primitives = self._meshes.get(node["mesh"])
        if len({mesh.morph_count for mesh, _ in primitives}) > 1:
            raise ValueError("the primitives of its mesh differ in their number of morph targets")
        for mesh, material in primitives:
            skin = weights = None
            if "skin" in node and "joints0" in mesh.attributes:
                skin = self._skin(node["skin"])
                joints = mesh.influences[0]
                if joints.min() < 0 or joints.max() >= len(skin.joints):
                    raise ValueError(f"a vertex uses a joint beyond its skin's {len(skin.joints)}")
            if mesh.morph_count:
                owner = node if "weights" in node else self._document.item("meshes", node["mesh"])
                weights = numbers(owner, "weights", np.zeros(mesh.morph_count))
            parts.append(Part(index, mesh, material, skin, weights, copies))
        return parts

    def _skin(self, index: int) -> Skin:
        source = self._document.item("skins", index)
        if index not in self._skins:
            for joint in source["joints"]:
                self._document.item("nodes", joint)
            count = len(source["joints"])
            binds = np.tile(np.eye(4), (count, 1, 1))
            if "inverseBindMatrices" in source:
                stored = self._accessors.read(source["inverseBindMatrices"])
                if stored.shape[1] != 16 or len(stored) < count or not np.isfinite(stored).all():
                    raise ValueError(f"skins[{index}] lacks a finite matrix for each joint")
                binds = stored[:count].reshape(-1, 4, 4).transpose(0, 2, 1).astype(float)
            self._skins[index] = Skin(np.array(source["joints"]), binds)
        return self._skins[index]

    def _copies(self, node: Json) -> Array | None:
        instancing = extension(node, _INSTANCING)
        if not instancing:
            return None
        given = {name: self._accessors.read(i) for name, i in instancing["attributes"].items()}
        count = max(map(len, given.values()))
        limits.INSTANCES.check(count, self._document.path)
        turns = np.broadcast_to(given.get("ROTATION", [0, 0, 0, 1]), (count, 4))
        copies = geometry.compose(
            given.get("TRANSLATION", np.zeros(3)),
            geometry.rotation_from_quaternion(turns),
            given.get("SCALE", np.ones(3)),
        )
        if not np.isfinite(copies).all():
            raise ValueError("an instance's transform is not finite")
        return copies
