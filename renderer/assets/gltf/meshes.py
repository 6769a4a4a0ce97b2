"""glTF primitives as meshes."""

from collections.abc import Iterable
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from renderer.assets.gltf import compression
from renderer.assets.gltf.accessors import Accessors, normalized
from renderer.assets.gltf.container import Json
from renderer.assets.gltf.document import GltfFile, extension, name_of
from renderer.assets.gltf.materials import GltfMaterials, UvSets
from renderer.assets.material import SurfaceMaterial
from renderer.assets.mesh import Mesh, Topology
from renderer.support import limits
from renderer.support.errors import InputError
from renderer.support.geometry import Array, Floats, Ints

VARIANTS = "KHR_materials_variants"
_ATTRIBUTES = {
    "position": "POSITION",
    "normal": "NORMAL",
    "tangent": "TANGENT",
    "color": "COLOR_0",
    "joints0": "JOINTS_0",
    "weights0": "WEIGHTS_0",
    "joints1": "JOINTS_1",
    "weights1": "WEIGHTS_1",
}
_MORPHED = ("POSITION", "NORMAL", "TANGENT")
_POINTS, _LINES, _LINE_LOOP, _LINE_STRIP, _TRIANGLES, _TRIANGLE_STRIP, _TRIANGLE_FAN = range(7)
_FEWEST_CORNERS = {_POINTS: 1, _LINES: 2, _LINE_LOOP: 2, _LINE_STRIP: 2}


class Primitive(NamedTuple):
    mesh: Mesh
    material: SurfaceMaterial
    variants: dict[str, tuple[Mesh, SurfaceMaterial]]
    """By name. The mesh differs only where the material needs other UV sets."""


def variant_names(document: GltfFile) -> list[str]:
    variants = (extension(document.root, VARIANTS) or {}).get("variants", [])
    names: list[str] = []
    for index, each in enumerate(variants):
        name = name_of(each, f"variant{index}") if isinstance(each, dict) else str(each)
        names.append(f"{name} ({index})" if name in names else name)
    return names


class Meshes:
    def __init__(self, document: GltfFile, accessors: Accessors) -> None:
        self._document = document
        self._accessors = accessors
        self.materials = GltfMaterials(document, accessors)
        self._variants = dict(enumerate(variant_names(document)))
        self._meshes: dict[int, list[Primitive]] = {}

    def check_size(self, indices: Iterable[int]) -> None:
        """Refuse meshes that are too large together, from the counts that the JSON declares."""
        triangles = morph_values = 0
        for index in indices:
            with self._document.reading(f"meshes[{index}]"):
                for source in self._document.item("meshes", index).get("primitives", []):
                    corners, vertices = self._counts(source)
                    is_strip = source.get("mode") in (_TRIANGLE_STRIP, _TRIANGLE_FAN)
                    # Three points or ends of lines take about the memory of a triangle.
                    triangles += max(corners - 2, 0) if is_strip else corners // 3
                    morph_values += len(source.get("targets", [])) * min(corners, vertices) * 9
        limits.TRIANGLES.check(triangles, self._document.path, "decimate it")
        limits.ACCESSOR_VALUES.check(morph_values, f"{self._document.path}: its morph targets")

    def get(self, index: int) -> list[Primitive]:
        source = self._document.item("meshes", index)
        if index not in self._meshes:
            self._meshes[index] = []
            for number, primitive in enumerate(source.get("primitives", [])):
                place = f"meshes[{index}].primitives[{number}]"
                with self._document.reading(place):
                    if self._counts(primitive)[0] < _FEWEST_CORNERS.get(primitive.get("mode"), 3):
                        self._document.warnings.add(
                            "primitives with nothing to draw are left out: {}", place
                        )
                    else:
                        self._meshes[index].append(self._primitive(primitive, place))
        return self._meshes[index]

    def _counts(self, source: Json) -> tuple[int, int]:
        """Return how many corners a primitive draws, and how many vertices they come from."""
        position = source.get("attributes", {}).get("POSITION")
        vertices = 0 if position is None else self._accessors.count(position)
        is_indexed = vertices and "indices" in source
        return self._accessors.count(source["indices"]) if is_indexed else vertices, vertices

    def _primitive(self, source: Json, place: str) -> Primitive:
        mesh_with = cache(partial(self._mesh, source, place))

        def with_material(index: int | None) -> tuple[Mesh, SurfaceMaterial]:
            material, uv_sets = self.materials.get(index)
            mesh = mesh_with(uv_sets)
            if mesh.topology != "triangles" and "normal" not in mesh.attributes:
                material = material.changed(shader="unlit.glsl")
            return mesh, material

        variants: dict[str, tuple[Mesh, SurfaceMaterial]] = {}
        try:
            for mapping in (extension(source, VARIANTS) or {}).get("mappings", []):
                for index in mapping["variants"]:
                    variants.setdefault(self._variants[index], with_material(mapping["material"]))
        except (InputError, LookupError, TypeError, AttributeError):
            self._document.warnings.add("faulty material variants are left out of {}", place)
        return Primitive(*with_material(source.get("material")), variants)

    def _mesh(self, source: Json, place: str, uv_sets: UvSets) -> Mesh:
        given, mode = source["attributes"], source.get("mode", _TRIANGLES)
        decoded: dict[str, Array] = {}
        rows = None
        if draco := compression.packing(source, compression.DRACO):
            data = self._accessors.view(draco["bufferView"])
            decoded, faces = compression.decode_draco(data, draco["attributes"])
            indices, mode = (faces, _TRIANGLES) if faces is not None else (None, mode)
        else:
            indices, rows = self._indices(source)

        names = {**_ATTRIBUTES, **{f"uv{i}": f"TEXCOORD_{n}" for i, n in enumerate(uv_sets)}}
        attributes = {
            ours: self._accessors.read(given[name], decoded.get(name), rows)
            for ours, name in names.items()
            if name in given
        }
        if "normal" not in attributes:
            attributes.pop("tangent", None)  # as the specification asks
        if "color" in attributes:
            attributes["color"] = normalized(attributes["color"])  # writers forget the flag
        if "COLOR_1" in given:
            self._document.warnings.add("only the first set of vertex colours is used")
        if "JOINTS_2" in given:
            self._document.warnings.add("only the first eight joints of each vertex are used")
        _tidy_influences(attributes)
        vertices = len(attributes["position"])
        return Mesh.build(
            f"{self._document.path}: {place}",
            attributes,
            *_as_list(np.arange(vertices) if indices is None else indices, mode),
            self._morphs(source.get("targets", []), vertices, rows),
        )

    def _indices(self, source: Json) -> tuple[Ints | None, Ints | None]:
        """Return a primitive's indices, and the accessor rows that they refer to (None for all).

        Many primitives may share one large set of vertices. Each keeps only those that it uses.
        """
        if "indices" not in source:
            return None, None
        indices = self._accessors.read(source["indices"])[:, 0]
        vertices = self._counts(source)[1]
        if indices.dtype.kind == "f":
            raise ValueError("its indices are not integers")
        if len(indices) >= vertices:
            return indices, None
        rows, indices = np.unique(indices, return_inverse=True)
        if rows[0] < 0 or rows[-1] >= vertices:
            raise ValueError(f"it uses vertices {rows[0]} to {rows[-1]}, but there are {vertices}")
        return indices, rows

    def _morphs(self, targets: list[Json], vertices: int, rows: Ints | None) -> Floats | None:
        if not targets:
            return None
        morphs = np.zeros((len(targets), vertices, 3, 3), np.float32)
        for morph, target in zip(morphs, targets, strict=True):
            for name, accessor in target.items():
                if name in _MORPHED:
                    offsets = self._accessors.read(accessor, rows=rows)[:, :3]
                    morph[:, _MORPHED.index(name)] = offsets.reshape(vertices, 3)
                else:
                    self._document.warnings.add("morph targets are left out for {}", name)
        if not np.isfinite(morphs[:, :, 0]).all():
            raise ValueError("a morph target is not finite")
        return np.nan_to_num(morphs, copy=False, posinf=0, neginf=0)  # normals of collapsed faces


def _tidy_influences(attributes: dict[str, Array]) -> None:
    """Make each vertex's weights sum to 1, and its unused joints 0, whatever the writer left."""
    sets = [index for index in "01" if f"joints{index}" in attributes]
    if not sets:
        return
    weights = {index: attributes[f"weights{index}"].astype(np.float32) for index in sets}
    total = np.sum([each.sum(axis=1) for each in weights.values()], axis=0)
    unweighted = ~(total > 0)
    weights["0"][unweighted], total[unweighted] = (1, 0, 0, 0), 1
    for index, each in weights.items():
        attributes[f"weights{index}"] = each / total[:, None]
        attributes[f"joints{index}"] = np.where(each != 0, attributes[f"joints{index}"], 0)


def _as_list(indices: Ints, mode: int) -> tuple[Ints, Topology]:
    """Return the indices of a loop, strip or fan as separate lines or triangles."""
    if mode == _POINTS:
        return indices, "points"
    if mode == _LINES:
        return indices[: len(indices) // 2 * 2], "lines"
    if mode == _LINE_LOOP:
        return np.column_stack([indices, np.roll(indices, -1)]), "lines"
    if mode == _LINE_STRIP:
        return np.column_stack([indices[:-1], indices[1:]]), "lines"
    if mode == _TRIANGLES:
        return indices[: len(indices) // 3 * 3], "triangles"
    steps = np.arange(len(indices) - 2)
    if mode == _TRIANGLE_STRIP:
        corners = [steps, steps + 1 + steps % 2, steps + 2 - steps % 2]
        return indices[np.column_stack(corners)], "triangles"
    if mode == _TRIANGLE_FAN:
        return indices[np.column_stack([steps + 1, steps + 2, 0 * steps])], "triangles"
    raise ValueError(f"{mode} is not a primitive mode")
