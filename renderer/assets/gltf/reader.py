"""A glTF file's default scene as a model."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from renderer.assets.clips import NO_NODE
from renderer.assets.gltf import compression, pointers
from renderer.assets.gltf.accessors import Accessors
from renderer.assets.gltf.animations import POINTER, VISIBILITY, read_clips
from renderer.assets.gltf.attachments import camera_keys, is_supported, light_keys
from renderer.assets.gltf.container import Json
from renderer.assets.gltf.document import GltfFile, extension, name_of, numbers
from renderer.assets.gltf.materials import IMAGE_EXTENSIONS, KTX2_EXTENSION, MATERIAL_EXTENSIONS
from renderer.assets.gltf.meshes import VARIANTS, Meshes, variant_names
from renderer.assets.model import Attachment, Model, Nodes, Part, Skin
from renderer.support import limits
from renderer.support.errors import InputError, abridged
from renderer.support.geometry import Bools, Floats, compose, rotation_from_quaternion

_LIGHTS = "KHR_lights_punctual"
_INSTANCING = "EXT_mesh_gpu_instancing"
SUPPORTED_EXTENSIONS = {_LIGHTS, _INSTANCING, "KHR_mesh_quantization", "KHR_texture_transform"}
SUPPORTED_EXTENSIONS |= {*IMAGE_EXTENSIONS, KTX2_EXTENSION, *MATERIAL_EXTENSIONS, VARIANTS}
SUPPORTED_EXTENSIONS |= {POINTER, VISIBILITY}

_Attached = Callable[[list[str]], Attachment]
"""Takes the pointers that the file's clips drive."""


def load_gltf(path: Path) -> Model:
    document = GltfFile(path)
    with document.reading("the file"):
        _check_version_and_extensions(document)
        return _Reader(document).model()


def _check_version_and_extensions(document: GltfFile) -> None:
    asset = document.root["asset"]
    version, needed = str(asset["version"]), str(asset.get("minVersion", "2.0"))
    if not version.startswith("2"):
        raise InputError(f"{document.path}: it is glTF {version}; convert it to glTF 2.0")
    if needed not in ("2", "2.0"):
        raise InputError(f"{document.path}: it needs glTF {needed}; export it as glTF 2.0")
    required = document.root.get("extensionsRequired", [])
    known = SUPPORTED_EXTENSIONS | compression.LIBRARIES.keys()
    if unknown := [name for name in required if name not in known]:
        raise InputError(
            f"{document.path}: it requires the extension {abridged(unknown)}, which we do not "
            "read; export the model without it"
        )
    for name, library in compression.LIBRARIES.items():
        if name in required and not compression.is_installed(name):
            raise InputError(
                f"{document.path}: {name} needs the {library} package, which is missing; run "
                f"pip install {library} (with a C++ compiler, if it has no wheel for this "
                "platform), or export the model uncompressed"
            )
    for name in document.root.get("extensionsUsed", []):
        if name not in known:
            document.warnings.add(
                f"the optional extension {name} is not supported, and is left out"
            )


class _Reader:
    def __init__(self, document: GltfFile) -> None:
        self._document = document
        self._accessors = Accessors(document)
        self._meshes = Meshes(document, self._accessors)
        self._skins: dict[int, Skin] = {}

    def model(self) -> Model:
        document = self._document
        if "nodes" not in document.root:  # a library of meshes: each is shown where it is
            meshes = enumerate(document.root.get("meshes", []))
            document.root["nodes"] = [
                {"mesh": i, "name": name_of(m, f"mesh{i}")} for i, m in meshes
            ]
        nodes = self._nodes()
        shown = np.flatnonzero(self._in_scene(nodes)).tolist()
        self._check_size(shown)
        parts: list[Part] = []
        lights, cameras = list[_Attached](), list[_Attached]()
        for index in shown:
            with document.reading(f"nodes[{index}]"):
                node = document.item("nodes", index)
                if "mesh" in node:
                    parts += self._parts(index, node)
                if "camera" in node:
                    camera = document.item("cameras", node["camera"])
                    name = name_of(node, name_of(camera, f"camera{node['camera']}"))
                    place = f"/cameras/{node['camera']}"
                    cameras.append(_attached(index, name, camera, place, camera_keys))
                if use := extension(node, _LIGHTS):
                    light = extension(document.root, _LIGHTS)["lights"][use["light"]]
                    name = nodes.names[index]
                    if is_supported(light):
                        place = f"{pointers.LIGHTS}/{use['light']}"
                        lights.append(_attached(index, name, light, place, light_keys))
                    else:
                        document.warnings.add(
                            "lights that are negative or not punctual are left out: {}", name
                        )
        if not (parts or lights or cameras):
            document.warnings.add("it has no mesh, light or camera to show")
        morph_counts = {p.node: p.mesh.morph_count for p in parts if p.mesh.morph_count}
        clips = read_clips(document, self._accessors, morph_counts)
        channels = [channel for clip in clips for channel in clip.channels]
        driven = list(dict.fromkeys(each.path for each in channels if each.node == NO_NODE))
        may_show = nodes.visible.copy()
        may_show[[each.node for each in channels if each.path == "visible"]] = True
        never_shown = nodes.with_descendants(~may_show)
        return Model(
            nodes,
            [each for each in parts if not never_shown[each.node]],
            clips,
            [light for each in lights if not never_shown[(light := each(driven)).node]],
            [each(driven) for each in cameras],
            frozenset(document.files),
            document.warnings.messages(),
            variant_names(document),
            hidden_parts=[each for each in parts if never_shown[each.node]],
            animated_materials=self._meshes.materials.animated(driven),
        )

    def _check_size(self, shown: list[int]) -> None:
        """Refuse a model that is over a limit, before any of its buffers is read."""
        used, instances = {}, 0
        for index in shown:
            with self._document.reading(f"nodes[{index}]"):
                node = self._document.item("nodes", index)
                if "mesh" in node:
                    mesh = used[node["mesh"]] = self._document.item("meshes", node["mesh"])
                    copies = map(self._accessors.count, _instancing(node).values())
                    instances += len(mesh.get("primitives", [])) * max(copies, default=1)
        limits.INSTANCES.check(instances, self._document.path)
        self._meshes.check_size(used)

    def _nodes(self) -> Nodes:
        sources = self._document.root.get("nodes", [])
        nodes = Nodes.flat([name_of(node, f"node{i}") for i, node in enumerate(sources)])
        for index, node in enumerate(sources):
            with self._document.reading(f"nodes[{index}]"):
                for key in ("translation", "rotation", "scale"):
                    if key in node:
                        getattr(nodes, key)[index] = numbers(node, key, getattr(nodes, key)[index])
                nodes.visible[index] = (extension(node, VISIBILITY) or {}).get("visible", True)
                if "matrix" in node:
                    nodes.matrix[index] = numbers(node, "matrix", np.zeros(16)).reshape(4, 4).T
                for child in node.get("children", []):
                    self._document.item("nodes", child)
                    if nodes.parents[child] not in (-1, index):
                        raise ValueError(f"its child {child} already has a parent")
                    nodes.parents[child] = index
        limits.NESTING.check(len(nodes.levels), self._document.path, "flatten the hierarchy")
        if sum(map(len, nodes.levels)) < len(sources):
            raise ValueError("its nodes are their own ancestors")
        return nodes

    def _in_scene(self, nodes: Nodes) -> Bools:
        """Return a mask of the nodes of the default scene; of all nodes, if no scene has any."""
        document = self._document
        scenes = document.root.get("scenes", [])
        filled = [index for index, scene in enumerate(scenes) if "nodes" in scene]
        if not filled:
            return np.ones(len(nodes.names), bool)
        chosen = np.zeros(len(nodes.names), bool)
        default = document.item("scenes", document.root.get("scene", filled[0]))
        for index in default.get("nodes", []):
            document.item("nodes", index)
            chosen[index] = True
        chosen = nodes.with_descendants(chosen)
        for index in filled:
            if not chosen[scenes[index]["nodes"]].all():
                name = name_of(scenes[index], f"scenes[{index}]")
                document.warnings.add("only its default scene is shown, and not {}", name)
        return chosen

    def _parts(self, index: int, node: Json) -> list[Part]:
        parts, copies = [], self._copies(node)
        primitives = self._meshes.get(node["mesh"])
        if len({each.mesh.morph_count for each in primitives} - {0}) > 1:
            raise ValueError("the primitives of its mesh differ in their number of morph targets")
        source = self._document.item("meshes", node["mesh"])
        name, owner = name_of(source, ""), node if "weights" in node else source
        for mesh, material, variants in primitives:
            skin = weights = None
            if "skin" in node and "joints0" in mesh.attributes:
                skin = self._skin(node["skin"])
                joints = mesh.influences[0]
                if joints.min() < 0 or joints.max() >= len(skin.joints):
                    raise ValueError(f"a vertex uses a joint beyond its skin's {len(skin.joints)}")
            if mesh.morph_count:
                weights = numbers(owner, "weights", np.zeros(mesh.morph_count))
            parts.append(Part(index, mesh, material, skin, weights, copies, variants, name))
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

    def _copies(self, node: Json) -> Floats | None:
        """Return the (N, 4, 4) transforms of a node's instances, or None if it has none."""
        if not (accessors := _instancing(node)):
            return None
        given = {name: self._accessors.read(index) for name, index in accessors.items()}
        count = max(map(len, given.values()))
        if "_COLOR_0" in given:
            self._document.warnings.add("the colours of its instances are left out")
        turns = np.broadcast_to(given.get("ROTATION", [0, 0, 0, 1]), (count, 4))
        copies = compose(
            given.get("TRANSLATION", np.zeros(3)),
            rotation_from_quaternion(turns),
            given.get("SCALE", np.ones(3)),
        )
        if not np.isfinite(copies).all():
            raise ValueError("an instance's transform is not finite")
        return copies


def _attached(
    node: int, name: str, source: Json, place: str, read: Callable[[Json, str], Json]
) -> _Attached:
    """`source` is a light or a camera, and `place` its pointer."""
    still = Attachment(node, read(source, name))

    def attachment(driven: list[str]) -> Attachment:
        if not (own := pointers.under(place, driven)):
            return still
        return replace(
            still, animate=lambda now: read(pointers.with_values(source, own, now), name)
        )

    return attachment


def _instancing(node: Json) -> dict[str, int]:
    """Return the accessors of a node's instances, by attribute."""
    return (extension(node, _INSTANCING) or {}).get("attributes", {})
