"""glTF primitives as meshes."""

from dataclasses import replace

import numpy as np

from renderer.assets.gltf import compression
from renderer.assets.gltf.accessors import Accessors
from renderer.assets.gltf.document import Document, Json, extension
from renderer.assets.gltf.materials import Materials
from renderer.assets.material import SurfaceMaterial
from renderer.assets.mesh import Mesh, Topology
from renderer.support import limits
from renderer.support.geometry import Array

_ATTRIBUTES = {
    "POSITION": "position",
    "NORMAL": "normal",
    "TANGENT": "tangent",
    "TEXCOORD_0": "uv0",
    "TEXCOORD_1": "uv1",
    "COLOR_0": "color",
    "JOINTS_0": "joints0",
    "WEIGHTS_0": "weights0",
    "JOINTS_1": "joints1",
    "WEIGHTS_1": "weights1",
}
_MORPHED = ("POSITION", "NORMAL", "TANGENT")


class Meshes:
    def __init__(self, document: Document, accessors: Accessors) -> None:
        self._document = document
        self._accessors = accessors
        self._materials = Materials(document, accessors)
        self._meshes: dict[int, list[tuple[Mesh, SurfaceMaterial]]] = {}
        self._triangles = 0

    def get(self, index: int) -> list[tuple[Mesh, SurfaceMaterial]]:
        source = self._document.item("meshes", index)
        if index not in self._meshes:
            self._meshes[index] = []
            for number, primitive in enumerate(source["primitives"]):
                place = f"meshes[{index}].primitives[{number}]"
                with self._document.reading(place):
                    if "POSITION" in primitive["attributes"]:
                        self._meshes[index].append(self._primitive(primitive, place))
                    else:
                        self._document.warn(f"{place} has no positions and is left out")
        return self._meshes[index]

    def _primitive(self, source: Json, place: str) -> tuple[Mesh, SurfaceMaterial]:
        self._count_triangles(source)
        attributes, indices = self._vertices(source)
        if "normal" not in attributes:
            attributes.pop("tangent", None)  # as the specification asks
        if "JOINTS_2" in source["attributes"]:
            self._document.warn("only the first eight joints of each vertex are used")
        _normalize_weights(attributes)
        mesh = Mesh.build(
            f"{self._document.path}: {place}",
            attributes,
            *_as_list(indices, source.get("mode", 4)),
            self._morphs(source.get("targets", []), len(attributes["position"])),
        )
        material = self._materials.get(source.get("material"))
        if mesh.topology != "triangles" and "normal" not in mesh.attributes:
            material = replace(material, shader="unlit.glsl")
        return mesh, material

    def _count_triangles(self, source: Json) -> None:
        counted = source["attributes"]["POSITION"], source.get("indices")
        counts = [self._document.item("accessors", i)["count"] for i in counted if i is not None]
        self._triangles += max(counts) // 3
        limits.TRIANGLES.check(self._triangles, self._document.path, "decimate it")

    def _vertices(self, source: Json) -> tuple[dict[str, Array], Array]:
        decoded: dict[str, Array] = {}
        indices = None
        draco = extension(source, compression.DRACO)
        if draco is not None and compression.is_installed(compression.DRACO):
            data = self._accessors.view(draco["bufferView"])
            decoded, indices = compression.decode_draco(data, draco["attributes"])
        elif "indices" in source:
            indices = self._accessors.read(source["indices"])[:, 0]
            if indices.dtype.kind != "u":
                raise ValueError("its indices are not unsigned integers")
        attributes = {
            _ATTRIBUTES[name]: self._accessors.read(accessor, decoded.get(name))
            for name, accessor in source["attributes"].items()
            if name in _ATTRIBUTES
        }
        return attributes, np.arange(len(attributes["position"])) if indices is None else indices

    def _morphs(self, targets: list[Json], vertices: int) -> Array | None:
        if not targets:
            return None
        limits.ACCESSOR_VALUES.check(len(targets) * vertices * 9, f"{self._document.path}: morphs")
        morphs = np.zeros((len(targets), vertices, 3, 3), np.float32)
        for morph, target in zip(morphs, targets, strict=True):
            for name, accessor in target.items():
                if name in _MORPHED:
                    offsets = self._accessors.read(accessor).reshape(vertices, 3)
                    morph[:, _MORPHED.index(name)] = offsets
                else:
                    self._document.warn(f"morph targets for {name} are not supported")
        if not np.isfinite(morphs).all():
            raise ValueError("a morph target is not finite")
        return morphs


def _normalize_weights(attributes: dict[str, Array]) -> None:
    sets = [f"weights{index}" for index in "01" if f"joints{index}" in attributes]
    if not sets:
        return
    weights = {name: attributes[name].astype(np.float32) for name in sets}
    total = np.sum([each.sum(axis=1) for each in weights.values()], axis=0)
    unweighted = ~(total > 0)
    weights["weights0"][unweighted], total[unweighted] = (1, 0, 0, 0), 1
    attributes.update({name: each / total[:, None] for name, each in weights.items()})


def _as_list(indices: Array, mode: int) -> tuple[Array, Topology]:
    """Unrolls loops, strips and fans."""
    steps = np.arange(len(indices) - 2)
    match mode:
        case 0:
            return indices, "points"
        case 1:
            return indices[: len(indices) // 2 * 2], "lines"
        case 2:
            return np.column_stack([indices, np.roll(indices, -1)]), "lines"
        case 3:
            return np.column_stack([indices[:-1], indices[1:]]), "lines"
        case 4:
            return indices[: len(indices) // 3 * 3], "triangles"
        case 5:
            corners = [steps, steps + 1 + steps % 2, steps + 2 - steps % 2]
            return indices[np.column_stack(corners)], "triangles"
        case 6:
            return indices[np.column_stack([steps + 1, steps + 2, 0 * steps])], "triangles"
    raise ValueError(f"{mode} is not a primitive mode")
