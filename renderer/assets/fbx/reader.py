"""From what extract.py found in an FBX file to a model, in metres and with +Y up."""

from contextlib import closing
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from renderer.assets.fbx.extract import Data
from renderer.assets.fbx.materials import FbxMaterials
from renderer.assets.meshfiles.assembly import assemble
from renderer.assets.meshfiles.linked_files import LinkedFiles, check_triangle_count, open_model
from renderer.assets.meshfiles.primitives import Indexed, Primitives, flip_v, linear_colors
from renderer.assets.model import Model, Nodes, Part
from renderer.support import geometry
from renderer.support.errors import InputError, Warnings, abridged
from renderer.support.geometry import Floats
from renderer.support.processes import ScriptProcess

_BYTES_FOR_EACH_PROCESS = 32 << 20  # extract.py frees nothing, so it is restarted after this many
_WIDTHS = {"normal": 3, "uv0": 2, "uv1": 2, "color": 4}


class FbxReader:
    """Reads files in one other process, which saves starting one for each."""

    def __init__(self) -> None:
        self._process = ScriptProcess(Path(__file__).with_name("extract.py"))
        self._bytes_read = 0

    def load(self, path: Path, files: LinkedFiles) -> Model:
        """Return the model in an FBX file. `files` finds its textures."""
        with open_model(path) as (file, size):
            data = file.read()
        if not find_spec("ufbx"):
            raise InputError(f"{path}: FBX needs the ufbx package; install it, or export as glTF")
        scene = self._process.ask(data) or {"error": "its reader crashed"}
        self._bytes_read += size
        if self._bytes_read > _BYTES_FOR_EACH_PROCESS:
            self.close()
        if "error" in scene:
            raise InputError(f"{path}: cannot read it as FBX ({scene['error']}); export it again")
        return _model(scene, path, files)

    def close(self) -> None:
        self._process.close()
        self._bytes_read = 0


def load_fbx(path: Path) -> Model:
    with closing(FbxReader()) as reader:
        model = reader.load(path, LinkedFiles(path))
    if hidden := abridged(model.nodes.names[each.node] for each in model.hidden_parts):
        message = f"{path}: hidden meshes are left out: {hidden}"
        return replace(model, warnings=(*model.warnings, message))
    if not model.parts:
        raise InputError(f"{path}: it holds no faces; export it again with its meshes")
    return model


def _model(scene: Data, path: Path, files: LinkedFiles) -> Model:
    warnings = Warnings(path)
    for kind in scene["left_out"]:
        if kind == "skins":
            warnings.add(
                "skinned meshes are shown in their bind pose; convert to glTF to move them"
            )
        else:
            warnings.add("these are left out: {}; convert to glTF to keep them", kind)
    for fault in scene["faults"]:
        warnings.add("faults in it were mended: {}", fault)

    sources = scene["nodes"][1:]  # the first is ufbx's own root
    unit = scene["unit"] if 0 < scene["unit"] < np.inf else 1.0
    nodes = _nodes(sources, unit, scene["axes"], path)
    hidden = nodes.with_descendants(np.array([not each["visible"] for each in sources], bool))
    materials = FbxMaterials(scene["materials"], files, warnings)
    built: dict[str, list[Part]] = {}  # nodes that share a mesh share its parts
    parts: list[Part] = []
    meshes = scene["meshes"]
    check_triangle_count(sum(len(m["corners"]) - 2 * len(m["counts"]) for m in meshes), path)
    for index, node in enumerate(sources):
        if node["mesh"] < 0 or max((mesh := meshes[node["mesh"]])["counts"], default=0) < 3:
            continue
        if (key := repr((node["mesh"], node["node_from_mesh"], node["materials"]))) not in built:
            built[key] = _parts(mesh, node, unit, materials, warnings)
        parts += [replace(part, node=index) for part in built[key]]
    return Model(
        nodes,
        [each for each in parts if not hidden[each.node]],
        files=frozenset(files.watched),
        warnings=warnings.messages(),
        hidden_parts=[each for each in parts if hidden[each.node]],
        file_unit=unit,
    )


def _nodes(sources: list[Data], unit: float, axes: list[int], path: Path) -> Nodes:
    """Return the hierarchy. The roots' `matrix` turns the file's axes into ours."""
    nodes = Nodes.flat([each["name"] or f"node{index}" for index, each in enumerate(sources)])
    for index, source in enumerate(sources):
        if not np.isfinite(np.concatenate(source["transform"])).all():
            raise InputError(f"{path}: the transform of '{nodes.names[index]}' is NaN; reset it")
        nodes.parents[index] = max(source["parent"] - 1, -1)
        translation, nodes.rotation[index], nodes.scale[index] = source["transform"]
        nodes.translation[index] = np.multiply(translation, unit)
    if sorted(axis // 2 for axis in axes) == [0, 1, 2]:  # they count +X, -X, +Y and so on
        right_up_front = [np.eye(3)[axis // 2] * (-1) ** axis for axis in axes]
        nodes.matrix[nodes.parents < 0, :3, :3] = right_up_front
    return nodes


def _parts(
    mesh: Data, node: Data, unit: float, materials: FbxMaterials, warnings: Warnings
) -> list[Part]:
    """Return a part for each material, in the order of their first faces, in the node's space."""
    node_from_mesh = np.vstack([np.transpose(node["node_from_mesh"]), (0, 0, 0, 1)])
    positions = unit * geometry.transform_points(node_from_mesh, _rows(mesh["positions"], 3))
    attributes = {
        name: Indexed(_rows(found[0], width), np.asarray(found[1]).astype(np.int32))
        for name, width in _WIDTHS.items()
        if (found := mesh.get(name)) and len(found[0])
    }
    for name, (values, indices) in attributes.items():
        if name == "normal":
            values = (values @ np.linalg.pinv(np.nan_to_num(node_from_mesh[:3, :3]))).astype("f4")
        else:
            values = linear_colors(values[:, :3], 1) if name == "color" else flip_v(values)
        attributes[name] = Indexed(values, indices)

    counts = np.asarray(mesh["counts"]).astype(np.int32)
    slots = np.asarray(mesh["slots"]) if mesh["slots"] else np.zeros(len(counts), int)
    used, first, groups = np.unique(slots, return_index=True, return_inverse=True)
    order = np.argsort(first)
    corners = np.asarray(mesh["corners"]).astype(np.int32)
    faces = Primitives("triangles", counts, corners, np.argsort(order)[groups], attributes)
    own = node["materials"]
    numbers = [str(own[slot]) if slot < len(own) else "" for slot in used[order]]
    model = assemble(positions, [faces], [("", each) for each in numbers], warnings, materials.get)

    parts, origin = model.parts, model.nodes.translation[0]
    if geometry.determinant(node_from_mesh) < 0:
        parts = [replace(each, mesh=each.mesh.rewound()) for each in parts]
    if origin.any():  # the mesh is far from its node
        copies = geometry.compose(origin, np.eye(3), np.ones(3))[None]
        parts = [replace(each, copies=copies) for each in parts]
    return parts


def _rows(values: object, width: int) -> Floats:
    return np.asarray(values).reshape(-1, width)
