"""Wavefront OBJ. trimesh builds the meshes, from text that is first put in the form it gets right.

Left to itself it counts negative indices from the end of the file, misreads a group whose faces
differ in form, and passes over indices that are out of range.
"""

import io
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from renderer.assets.images import linear_from_srgb
from renderer.assets.mesh import Mesh, Topology
from renderer.assets.model import Model, Nodes, Part
from renderer.assets.mtl import MaterialLibrary
from renderer.assets.trimeshes import flip_v, triangle_mesh
from renderer.support import limits
from renderer.support.errors import InputError
from renderer.support.files import read_text

_WIDTHS = {"v": 3, "vt": 2, "vn": 3}


class _Statements:
    """An OBJ's vertices, and its faces as triangles with absolute indices, by group."""

    def __init__(self, path: Path, materials: MaterialLibrary) -> None:
        self.vertices: dict[str, list[list[float]]] = {kind: [] for kind in _WIDTHS}
        self.faces: dict[tuple[str, str, int, bool], list[str]] = defaultdict(list)
        self.strokes: dict[tuple[str, str, Topology], list[int]] = defaultdict(list)
        self._materials = materials
        self._name = self._material = ""
        text = read_text(path, limits.FILE_BYTES).replace("\\\n", " ")
        for number, line in enumerate(text.split("\n"), 1):
            if words := line.partition("#")[0].split():
                try:
                    self._read(words[0], words[1:])
                except ValueError as error:
                    raise InputError(
                        f"{path}:{number}: cannot read '{line.strip()[:60]}' ({error}); "
                        "mend the line or export the model again"
                    ) from None

    def _read(self, keyword: str, words: list[str]) -> None:
        if keyword in _WIDTHS:
            values = [float(word) for word in words] + [0.0] * (keyword == "vt")
            if len(values) < _WIDTHS[keyword]:
                raise ValueError("too few numbers")
            colored = keyword == "v" and len(values) >= 6
            self.vertices[keyword].append(values[: 6 if colored else _WIDTHS[keyword]])
        elif keyword == "f":
            self._face([self._corner(word) for word in words])
        elif keyword in ("l", "p"):
            points = [self._index("v", word.partition("/")[0]) - 1 for word in words]
            if keyword == "l":
                segments = np.repeat(points, 2)[1:-1].tolist()
                self.strokes[self._name, self._material, "lines"] += segments
            else:
                self.strokes[self._name, self._material, "points"] += points
        elif keyword in ("o", "g"):
            self._name = " ".join(words)
        elif keyword == "usemtl":
            self._material = " ".join(words)
        elif keyword == "mtllib":
            self._materials.read(words)
        elif keyword in ("curv", "surf"):
            self._materials.warn("curves and free-form surfaces are left out; export polygons")

    def _face(self, corners: list[str]) -> None:
        forms = {(corner.count("/"), "//" in corner) for corner in corners}
        if len(corners) < 3 or len(forms) > 1:
            raise ValueError("a face needs three or more corners of one form")
        group = self.faces[self._name, self._material, *forms.pop()]
        group += [
            f"f {corners[0]} {corners[i]} {corners[i + 1]}" for i in range(1, len(corners) - 1)
        ]

    def _corner(self, word: str) -> str:
        indices = zip(_WIDTHS, word.rstrip("/").split("/"), strict=False)
        return "/".join(
            str(self._index(kind, i)) if i or kind == "v" else "" for kind, i in indices
        )

    def _index(self, kind: str, word: str) -> int:
        index, count = int(word), len(self.vertices[kind])
        if not 0 < abs(index) <= count:
            raise ValueError(f"it uses {kind} {index}, but {count} come before it")
        return index if index > 0 else count + index + 1


def load_obj(path: Path) -> Model:
    materials = MaterialLibrary(path)
    statements = _Statements(path, materials)
    points = statements.vertices["v"]
    if not points:
        raise InputError(f"{path}: it holds no vertices; is it an OBJ file?")
    if not statements.faces and not statements.strokes:
        statements.strokes["", "", "points"] = list(range(len(points)))

    pieces = list(zip(statements.faces, _triangle_meshes(path, statements), strict=True))
    meshes = [(name, material, mesh) for (name, material, *_), mesh in pieces]
    for (name, material, topology), indices in statements.strokes.items():
        attributes = {"position": np.array([point[:3] for point in points])}
        stroke = Mesh.build(str(path), attributes, np.array(indices), topology)
        meshes.append((name, material, stroke))
    nodes = {name: index for index, name in enumerate(dict.fromkeys(name for name, *_ in meshes))}
    parts = [Part(nodes[name], mesh, materials.get(used, mesh)) for name, used, mesh in meshes]
    return Model(
        Nodes.flat(list(nodes)),
        parts,
        files=frozenset(materials.files),
        warnings=tuple(materials.warnings),
    )


def _triangle_meshes(path: Path, statements: _Statements) -> list[Mesh]:
    if not statements.faces:
        return []
    from trimesh.exchange.obj import load_obj as parse

    colored = any(len(point) == 6 for point in statements.vertices["v"])
    lines = []
    for kind, rows in statements.vertices.items():
        padding = [1.0] * 3 if colored and kind == "v" else []
        lines += [" ".join([kind, *map(repr, (row + padding)[:6])]) for row in rows]
    for index, faces in enumerate(statements.faces.values()):
        lines += [f"o {index}", *faces]
    shapes = parse(io.StringIO("\n".join(lines)), skip_materials=True, split_objects=True)
    return [_mesh(path, shapes["geometry"][str(index)]) for index in range(len(statements.faces))]


def _mesh(path: Path, shape: dict[str, Any]) -> Mesh:
    attributes = {"position": shape["vertices"]}
    if "vertex_normals" in shape:
        attributes["normal"] = shape["vertex_normals"]
    if "vertex_colors" in shape:
        colors = np.abs(shape["vertex_colors"])
        attributes["color"] = linear_from_srgb(colors / (255 if colors.max() > 1 else 1))
    if shape["visual"] is not None:
        attributes["uv0"] = flip_v(shape["visual"].uv)
    return triangle_mesh(str(path), attributes, shape["faces"])
